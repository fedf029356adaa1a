"""The price of one journey for a party, at the latest count of bookings or at a given one."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.offers import Product, control_in_force, read_products
from yieldtree.tasks.warehouse.connection import Warehouse

COLUMNS = "departure_date", "itinerary", "pos", "compartment", "fare_class", "fare", "seats"


def open_fares(
    warehouse: Warehouse,
    departure: dt.date,
    itinerary: str,
    party: int,
    booked: int | Mapping[str, int],
    class_booked: Mapping[str, int],
) -> list[Record]:
    """Like the view's rows, each with the cheapest class that has seats for the whole party.

    `booked` is by "LEG/COMPARTMENT" or by leg, or is one number for every leg. `class_booked` is
    the product's own bookings by class, which only booking limits look at.
    """
    selling_day = warehouse.value("queries/reporting/selling_day") or dt.date.min
    products = read_products(warehouse, departure, selling_day, itinerary=itinerary)
    if not products or departure < selling_day:
        raise InputError(f"No controls are published for {itinerary!r} on sale for {departure}.")
    loads = _loads(products, booked)
    _check_counts("party", {"": party}, {""}, least=1)
    _check_counts("class_booked", class_booked, {product.fare_class for product in products})
    control = control_in_force(warehouse)
    rows: dict[tuple[str, str], Record] = {}
    for product in products:  # the cheapest first
        offer = replace(
            product,
            booked=class_booked.get(product.fare_class, product.booked),
            seats=[
                replace(seat, booked=loads.get((seat.leg, seat.compartment), seat.booked))
                for seat in product.seats
            ],
        )
        key = product.pos, _cabin(product)
        values = departure, itinerary, *key, None, None, 0
        row = rows.setdefault(key, dict(zip(COLUMNS, values, strict=True)))
        if not row["seats"] and (seats := offer.seats_left(control)) >= party:
            row |= {"fare_class": product.fare_class, "fare": product.fare, "seats": seats}
    return [rows[key] for key in sorted(rows)]


def _cabin(product: Product) -> str:
    """A class that sits in different compartments on different legs names both."""
    names = sorted({seat.compartment for seat in product.seats if seat.solve_id})
    return "+".join(names[:1] + names[1:][-1:])


def _loads(products: list[Product], booked: int | Mapping[str, int]) -> dict[tuple[str, str], int]:
    """By leg and compartment. A bare leg must have only one."""
    places = {
        (seat.leg, seat.compartment) for each in products for seat in each.seats if seat.solve_id
    }
    legs = [leg for leg, _ in places]
    names = {f"{leg}/{compartment}": (leg, compartment) for leg, compartment in places}
    names |= {leg: (leg, compartment) for leg, compartment in places if legs.count(leg) == 1}
    given = booked if isinstance(booked, Mapping) else dict.fromkeys(legs, booked)
    _check_counts("booked", given, set(names))
    return {names[name]: count for name, count in given.items()}


def _check_counts(what: str, counts: Mapping[str, int], known: set[str], least: int = 0) -> None:
    for name, count in counts.items():
        if name not in known:
            raise InputError(f"{what}: name {' or '.join(sorted(known))}, not {name!r}.")
        if not hasattr(count, "__index__") or count < least:
            raise InputError(f"{what}: {count!r} is not a whole number of {least} or more.")
