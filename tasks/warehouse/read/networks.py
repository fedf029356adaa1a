"""Finding the networks: legs linked by itineraries."""

import datetime as dt

import numpy as np
import pyarrow as pa
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from yieldtree.tasks.domain.arrays import Codes, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.numbering import code_table, split
from yieldtree.tasks.warehouse.statements import Warehouse

DEFAULT_DCPS = (360, 270, 180, 120, 90, 70, 56, 42, 35, 28, 21, 17, 14, 10, 7, 5, 3, 1, 0)


def read_dcps(warehouse: Warehouse) -> Ints:
    stored = [days for (days,) in warehouse.rows("queries/warehouse/read/dcps")]
    return np.array(stored or DEFAULT_DCPS, dtype=np.int64)


def link_networks(warehouse: Warehouse) -> None:
    """Define `network_legs` and `network_itineraries`, even if the tables would fail their checks.

    They last as long as the connection. Call it again once `legs` or `itineraries` has changed.
    """
    warehouse.run("queries/warehouse/read/define/networks")


def linked_tables(warehouse: Warehouse) -> dict[str, pa.Table]:
    """`network_legs` and `network_itineraries`, even for tables that would fail their checks."""
    links = warehouse.rows("queries/warehouse/read/links")
    legs, leg = np.unique(np.array([row[0] for row in links], dtype=object), return_inverse=True)
    first_leg: dict[str, int] = {}
    partner = [
        number if itinerary is None else first_leg.setdefault(itinerary, number)
        for number, (_, itinerary) in zip(leg.tolist(), links, strict=True)
    ]
    graph = sparse.coo_array((np.ones(len(leg)), (leg, partner)), shape=(len(legs), len(legs)))
    network = connected_components(graph, directed=False)[1]
    return {
        "network_legs": pa.table({"network": network, "leg": pa.array(legs, pa.string())}),
        "network_itineraries": pa.table(
            {
                "network": network[list(first_leg.values())],
                "itinerary": pa.array(list(first_leg), pa.string()),
            }
        ),
    }


def read_networks(warehouse: Warehouse, as_of: dt.date) -> list[Network]:
    """The networks that have products, in the order of their first legs."""
    linked = linked_tables(warehouse)
    count = len(linked["network_legs"]["network"].unique())
    with warehouse.registered(**linked):
        compartments = split(
            warehouse.arrays("queries/warehouse/read/compartments"), "network", count
        )
        products = split(
            warehouse.arrays("queries/warehouse/read/products", as_of=as_of), "network", count
        )
    with warehouse.registered(
        compartments=code_table(
            "compartment_number",
            **{name: [part[name] for part in compartments] for name in ("leg", "compartment")},
        ),
        products=code_table(
            "product",
            **{name: [part[name] for part in products] for name in ("itinerary", "fare_class")},
        ),
    ):
        uses = split(warehouse.arrays("queries/warehouse/read/uses"), "network", count)
    dcps = read_dcps(warehouse)
    all_legs = set(linked["network_legs"]["leg"].to_pylist())
    return [
        Network(
            name=_name(seats["leg"], all_legs),
            leg=seats["leg"],
            compartment=seats["compartment"],
            itinerary=sold["itinerary"],
            fare_class=sold["fare_class"],
            pos=sold["pos"],
            uses=sparse.csr_array(
                (np.ones(len(used["product"])), (used["compartment_number"], used["product"])),
                shape=(len(seats["leg"]), len(sold["itinerary"])),
            ),
            typical_fare=sold["typical_fare"],
            dcps=dcps,
        )
        for seats, sold, used in zip(compartments, products, uses, strict=True)
        if len(sold["itinerary"])
    ]


def _name(legs: Codes, all_legs: set[str]) -> str:
    """The first leg, with a plus if there are more: most changes of schedule leave it alone."""
    name = str(legs[0])
    while legs[0] != legs[-1] and name in all_legs:
        name += "+"
    return name
