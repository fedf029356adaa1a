"""The user's own scenarios."""

import datetime as dt

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Sparse
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.columns import Columns, group
from yieldtree.tasks.warehouse.statements import Warehouse

PROBABILITY_TOLERANCE = 0.0101  # 300 scenarios of 0.0033 are rounded, not wrong


def scenarios(warehouse: Warehouse, catalogue: Catalogue) -> dict[str, dict[dt.date | None, Fan]]:
    """For each network that has any, fans over the whole horizon: by date, or None for all."""
    networks = {catalogue.schedules[each.name].number: each for each in catalogue.networks}
    catalogue.definitions.restore(warehouse)
    warehouse.run("queries/warehouse/read/user_fans")
    warehouse.run(
        "queries/warehouse/read/define/fans",
        as_of=catalogue.as_of,
        networks=list(networks),
        tolerance=PROBABILITY_TOLERANCE,
    )
    paths = warehouse.arrays("queries/warehouse/read/scenarios")
    found: dict[str, dict[dt.date | None, Fan]] = {}
    for fan, number, date, total in warehouse.rows("queries/warehouse/read/fans"):
        network, rows = networks[number], group(paths, "fan", fan)
        found.setdefault(network.name, {})[date] = _fan(rows, total, network)
    return found


def _fan(rows: Columns, total: float, network: Network) -> Fan:
    probability = np.zeros(rows["path"].max(initial=-1) + 1)
    probability[rows["path"]] = rows["probability"]
    if (without_demand := total - probability.sum()) > 1e-9:
        probability = np.append(probability, without_demand)

    def matrix(name: str) -> Sparse:
        shape = len(probability), network.intervals * network.products
        cells = sparse.csr_array((rows[name], (rows["path"], rows["place"])), shape=shape)
        cells.eliminate_zeros()
        return cells

    return Fan(
        probability=probability / probability.sum(),
        demand=matrix("demand"),
        stages=network.intervals,
        cancellations=matrix("cancellations") if rows["counted"].any() else None,
    )
