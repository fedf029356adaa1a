"""Finding the networks: legs linked by itineraries."""

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Codes, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.columns import group
from yieldtree.tasks.warehouse.statements import Warehouse
from yieldtree.tasks.warehouse.timetable import time_in, weekdays_in

DEFAULT_DCPS = (360, 270, 180, 120, 90, 70, 56, 42, 35, 28, 21, 17, 14, 10, 7, 5, 3, 1, 0)


def read_dcps(warehouse: Warehouse) -> Ints:
    stored = [days for (days,) in warehouse.rows("queries/warehouse/read/dcps")]
    return np.array(stored or DEFAULT_DCPS, dtype=np.int64)


def link_networks(warehouse: Warehouse) -> None:
    """Define the timetable, routes, fares and networks, even from tables that fail their checks.

    They last as long as the connection. Call it again once a reference table has changed.
    """
    ((checksum, linked),) = warehouse.rows("queries/warehouse/read/link_checksums")
    if checksum != linked:
        _define_timetable(warehouse)
        for name in ("routes", "listed_fares", "networks"):
            warehouse.run(f"queries/warehouse/read/define/{name}", checksum=checksum)


def _define_timetable(warehouse: Warehouse) -> None:
    ((weeks, clocks),) = warehouse.rows("queries/warehouse/read/timetable_texts")
    times = {text: time for text in clocks if (time := time_in(text))}
    warehouse.run(
        "queries/warehouse/read/define/timetable",
        weekday_texts=weeks,
        weekdays=[weekdays_in(text) for text in weeks],
        time_texts=list(times),
        minutes=[time.minutes for time in times.values()],
        days=[time.days for time in times.values()],
    )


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
    """The first leg, with a plus if there are more: most changes of schedule leave it alone."""
    name = str(legs[0])
    while legs[0] != legs[-1] and name in all_legs:
        name += "+"
    return name
