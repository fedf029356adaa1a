"""Finding the networks: legs linked by itineraries."""

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Codes, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.columns import group
from yieldtree.tasks.warehouse.statements import Warehouse

DEFAULT_DCPS = (360, 270, 180, 120, 90, 70, 56, 42, 35, 28, 21, 17, 14, 10, 7, 5, 3, 1, 0)


def read_dcps(warehouse: Warehouse) -> Ints:
    stored = [days for (days,) in warehouse.rows("queries/warehouse/read/dcps")]
    return np.array(stored or DEFAULT_DCPS, dtype=np.int64)


def read_networks(warehouse: Warehouse, dcps: Ints) -> dict[int, Network]:
    """The networks that have products, by their rising numbers."""
    compartments, products, uses = (
        warehouse.arrays(f"queries/warehouse/read/{name}")
        for name in ("compartments", "products", "uses")
    )
    all_legs, networks = set(compartments["leg"]), {}
    for number in np.unique(products["network"]).tolist():
        seats, sold, used = (
            group(columns, "network", number) for columns in (compartments, products, uses)
        )
        networks[number] = Network(
            name=_key(seats["leg"], all_legs),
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
            families=sold["family"] if any(sold["family"]) else None,
            day_offsets=sold["day_offset"].astype(np.int64) if sold["day_offset"].any() else None,
        )
    return networks


def _key(legs: Codes, all_legs: set[str]) -> str:
    """The network's name: its first leg, with a plus if it has more.

    Most schedule changes leave that name unchanged.
    """
    name = str(legs[0])
    while legs[0] != legs[-1] and name in all_legs:
        name += "+"
    return name
