"""The bookings in hand today around one solve's date, straight from the records."""

import datetime as dt
from collections import defaultdict

from yieldtree.tasks.desk.reference import Reference
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.offers import CabinKey, Counts, ProductKey, product_key
from yieldtree.tasks.warehouse.connection import Warehouse


def held_seats(warehouse: Warehouse, reference: Reference, solve: Record) -> list[Record]:
    """By leg compartment and product, on every date that shares an itinerary with the solve's."""
    date, reach = solve["departure_date"], dt.timedelta(reference.longest)
    dates = {"first": date - reach, "last": date + reach, "longest": reference.longest}
    return warehouse.records("queries/desk/held", **solve | dates)


def as_counts(held: list[Record]) -> Counts:
    cabins: dict[CabinKey, float] = defaultdict(float)
    products: dict[ProductKey, int] = defaultdict(int)
    for row in held:
        cabins[row["seat_date"], row["leg"], row["compartment"]] += row["seats"]
        products[product_key(row)] = max(products[product_key(row)], round(row["seats"]))
    return Counts({key: round(seats) for key, seats in cabins.items()}, products)
