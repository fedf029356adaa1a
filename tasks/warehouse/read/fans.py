"""The user's own scenarios."""

import datetime as dt

import numpy as np
import pyarrow as pa
from scipy import sparse

from yieldtree.tasks.domain.arrays import Sparse
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.numbering import (
    Columns,
    day_table,
    network_tables,
    product_table,
    split,
)
from yieldtree.tasks.warehouse.statements import Warehouse

PROBABILITY_TOLERANCE = 0.0101  # 300 scenarios of 0.0033 are rounded, not wrong


def scenarios(warehouse: Warehouse, catalogue: Catalogue) -> dict[str, dict[dt.date | None, Fan]]:
    """For each network that has any, fans over the whole horizon: by date, or None for all."""
    networks = catalogue.networks
    with warehouse.registered(
        products=product_table(networks), days=day_table(catalogue.dcps), **network_tables(networks)
    ):
        warehouse.run("queries/warehouse/read/user_fans")
        listed = warehouse.arrow(
            "queries/warehouse/read/fans", as_of=catalogue.as_of, tolerance=PROBABILITY_TOLERANCE
        )
        numbered = listed.append_column("fan", pa.array(np.arange(len(listed))))
        with warehouse.registered(fans=numbered):
            paths = split(warehouse.arrays("queries/warehouse/read/scenarios"), "fan", len(listed))
    found: dict[str, dict[dt.date | None, Fan]] = {}
    for fan, rows in zip(listed.to_pylist(), paths, strict=True):
        network = networks[fan["network"]]
        found.setdefault(network.name, {})[fan["departure_date"]] = _fan(
            rows, fan["total"], network
        )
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
