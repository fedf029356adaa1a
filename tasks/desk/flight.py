"""One leg on one date: its classes, itineraries and revenue under the published controls, today."""

import datetime as dt
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from yieldtree.tasks.desk.changes import Event, events
from yieldtree.tasks.desk.classes import FareClass, fare_classes
from yieldtree.tasks.desk.overrides import list_overrides
from yieldtree.tasks.desk.queue import Entry, Queue, Reason
from yieldtree.tasks.desk.reference import YEAR, Reference
from yieldtree.tasks.desk.requests import require_code
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.selling import Offer, Seat
from yieldtree.tasks.reporting.departures import Record, compartment_details
from yieldtree.tasks.warehouse.connection import Warehouse


@dataclass(frozen=True)
class Itinerary:
    code: str
    date: dt.date  # its own
    legs: list[str]
    booked: int
    revenue: float  # the leg's share of it
    demand: float  # to come, when solved
    cheapest: Record | None  # the open product with the lowest fare
    products: list[Record]


@dataclass(frozen=True, eq=False)
class Flight:
    leg: str
    date: dt.date
    solve: Record
    entry: Entry
    reasons: list[Reason]
    cabins: list[Record]  # the largest first, with what their charts need
    classes: list[FareClass]
    itineraries: list[Itinerary]  # the most revenue in view first
    booked_revenue: float
    expected_revenue: float  # to come, when solved
    overrides: list[Record]
    events: list[Event]  # the latest first

    @classmethod
    def read(cls, warehouse: Warehouse, reference: Reference, leg: str, date: dt.date) -> Self:
        solve = _solve(warehouse, reference, leg, date)
        keys = solve | {"leg": leg, "departure": date, "year": YEAR, "longest": reference.longest}
        queue = Queue.read(warehouse, reference, date)
        entry = next(e for e in queue.entries if (e.name, e.date, e.is_leg) == (leg, date, True))
        seats = warehouse.records("queries/desk/seats", **keys)
        products = warehouse.records("queries/desk/products", **keys)
        _add_availability(products, seats, reference)
        cabins = [row for row in seats if (row["leg"], row["departure_date"]) == (leg, date)]
        _add_charts(warehouse, cabins, keys)
        names = [product["name"] for product in products]
        applied = warehouse.records("queries/desk/applied", products=names, **keys)
        overrides = _concerning(list_overrides(warehouse, past=True), leg, date, products)
        return cls(
            leg,
            date,
            solve,
            entry,
            queue.reasons(entry),
            cabins,
            [each for cabin in cabins for each in fare_classes(cabin, products, applied)],
            _itineraries(products, reference),
            sum(product["booked_revenue"] for product in products),
            solve["expected_revenue"] * warehouse.value("queries/desk/revenue_share", **keys),
            overrides,
            events(warehouse.records("queries/desk/editions", **keys), overrides),
        )


def _solve(warehouse: Warehouse, reference: Reference, leg: str, date: dt.date) -> Record:
    if solves := warehouse.records("queries/desk/flight", leg=leg, departure=date):
        return solves[0]
    require_code("leg", leg, reference.routes["leg"].unique().to_pylist())
    raise InputError(
        f"No controls are published for {leg} on {date}: it does not fly then, or is not on sale. "
        f"The dates on sale lie between {reference.first} and {reference.last}."
    )


def _add_availability(products: list[Record], cabins: list[Record], reference: Reference) -> None:
    """Under the booking limits at today's bookings, and with the sum of today's bid prices."""
    seats = {}
    for row in cabins:
        booked, prices = row["booked_now"], row.pop("selling_prices")
        for code, limit in zip(row["fare_classes"], row["authorizations"], strict=True):
            seat = Seat(booked, row["authorized"], limit, prices)
            seats[row["leg"], row["departure_date"], code] = seat
    for product in products:
        date, code = product["departure_date"], product["fare_class"]
        taken = [
            seats.get((leg, date + dt.timedelta(days), code), Seat())
            for leg, days in reference.legs_of[product["itinerary"]]
        ]
        limit, fare = product["protection_level"], product["adjusted_fare"]
        offer = Offer(product["offered"], product["booked_now"], limit, fare, taken)
        product["available"] = offer.seats_left("levels")
        cost = offer.displacement_cost
        product["cost"] = cost if math.isfinite(cost) else None
        product["name"] = "{itinerary}/{fare_class}/{pos}".format_map(product)


def _add_charts(warehouse: Warehouse, cabins: list[Record], keys: Record) -> None:
    details = {row["compartment"]: row for row in compartment_details(warehouse, keys, keys["leg"])}
    curves: dict[str, Record] = defaultdict(dict)
    for row in warehouse.records("queries/desk/curves", **keys):
        year = "this_year" if row["seat_date"] == keys["departure"] else "last_year"
        curves[row["compartment"]][year] = row["days_before"], row["net"]
    for cabin in cabins:
        cabin |= details[cabin["compartment"]] | curves[cabin["compartment"]]


def _itineraries(products: list[Record], reference: Reference) -> list[Itinerary]:
    found = []
    for (date, code), group in groupby(products, lambda p: (p["departure_date"], p["itinerary"])):
        own = list(group)
        itinerary = Itinerary(
            code,
            date,
            [leg for leg, _ in reference.legs_of[code]],
            sum(product["booked_now"] for product in own),
            sum(product["booked_revenue"] for product in own),
            sum(product["demand_to_come"] for product in own),
            next((product for product in own if product["available"]), None),
            own,
        )
        to_come = sum(p["demand_to_come"] * p["fare"] * p["share"] for p in own)
        found.append((itinerary.revenue + to_come, itinerary))
    return [itinerary for _, itinerary in sorted(found, key=lambda pair: -pair[0])]


def _concerning(
    overrides: list[Record], leg: str, date: dt.date, products: list[Record]
) -> list[Record]:
    def covers(row: Record, product: Record) -> bool:
        day = date if row["leg"] else product["departure_date"]
        keys = ("itinerary", "fare_class", "pos")
        is_dated = row["departure_date"] <= day <= row["until"]
        return is_dated and all(row[key] in (None, "", product[key]) for key in keys)

    earliest = min((product["departure_date"] for product in products), default=date)
    near = [row for row in overrides if row["departure_date"] <= date and row["until"] >= earliest]
    return [r for r in near if r["leg"] in (None, leg) and any(covers(r, p) for p in products)]
