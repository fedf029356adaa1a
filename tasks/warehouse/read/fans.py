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
    warehouse.define(
        "fans",
        as_of=catalogue.as_of,
        networks=list(networks),
        tolerance=PROBABILITY_TOLERANCE,
    )
    paths = warehouse.arrays("queries/warehouse/read/scenarios")
    found: dict[str, dict[dt.date | None, Fan]] = {}
    for fan, number, date, total in warehouse.rows("queries/warehouse/read/fans"):
        network, rows = networks[number], group(paths, "fan", fan)
        found.setdefault(network.name, {})[date] = _fan(rows, total, network)
    for network in catalogue.networks:
        if network.longest_offset and (own := found.get(network.name)):
            found[network.name] = _by_date_of_seats(network, own, catalogue)
    return found


def _by_date_of_seats(
    network: Network, given: dict[dt.date | None, Fan], catalogue: Catalogue
) -> dict[dt.date | None, Fan]:
    """Re-key the fans from the itinerary's date to the date on which it takes each seat."""
    fans: dict[dt.date | None, Fan] = {None: given[None]} if None in given else {}
    offsets, on_sale = np.unique(network.day_offset).tolist(), catalogue.on_sale(network)
    for date in on_sale:
        begun = {offset: date - dt.timedelta(days=offset) for offset in offsets}
        if not any(day in given for day in begun.values()):
            continue
        parts = {o: fan for o, day in begun.items() if (fan := given.get(day, given.get(None)))}
        fans[date] = _side_by_side(network, parts)
        if lacking := [day for o, day in begun.items() if o not in parts and day in on_sale]:
            catalogue.schedules[network.name].coverage.report(
                "scenarios_lacking",
                f"{date} runs on scenarios, but {min(lacking)}, with which it shares seats, has "
                "none. No demand from that date is expected on its seats.",
            )
    return fans


def _side_by_side(network: Network, parts: dict[int, Fan]) -> Fan:
    """Join the fans of several day offsets, pairing their paths by cumulative probability."""
    edges = np.unique(
        np.concatenate([[0], *(f.probability.cumsum() for f in parts.values())]).round(9)
    )
    middles = (edges[1:] + edges[:-1]) / 2

    def joined(name: str) -> Sparse | None:
        tables = [
            table[np.searchsorted(fan.probability.cumsum()[:-1], middles)]
            @ sparse.diags_array(np.tile(1.0 * (network.day_offset == offset), fan.stages))
            for offset, fan in parts.items()
            if (table := getattr(fan, name)) is not None
        ]
        return sparse.csr_array(sum(tables)).sorted_indices() if tables else None

    return Fan(np.diff(edges), joined("demand"), network.intervals, joined("cancellations"))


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
