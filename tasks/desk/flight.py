"""One leg on one date: its classes, itineraries and revenue under the published controls, today."""

import datetime as dt
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from yieldtree.tasks.desk.changes import Event, events
from yieldtree.tasks.desk.classes import FareClass, fare_classes
from yieldtree.tasks.desk.counts import as_counts, held_seats
from yieldtree.tasks.desk.entries import Entry, Finding
from yieldtree.tasks.desk.overrides import list_overrides
from yieldtree.tasks.desk.queue import Queue
from yieldtree.tasks.desk.reference import YEAR, Reference
from yieldtree.tasks.desk.requests import require_code
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.reporting.causes import Availability, availability, cheapest_open
from yieldtree.tasks.reporting.departures import Record, compartment_details
from yieldtree.tasks.reporting.make_up import Step, make_up
from yieldtree.tasks.reporting.offers import product_key, read_products
from yieldtree.tasks.reporting.verdicts import Standing, standings
from yieldtree.tasks.warehouse.connection import Warehouse


@dataclass(frozen=True)
class Itinerary:
    code: str
    date: dt.date  # its own
    legs: list[str]
    booked: int
    revenue: float  # the leg's share of it
    demand: float  # to come, when solved
    cheapest: Availability | None  # the open product with the lowest fare
    by_pos: dict[str, list[Availability]]  # the dearest first


@dataclass(frozen=True, eq=False)
class Flight:
    leg: str
    date: dt.date
    solve: Record
    entry: Entry
    findings: list[Finding]  # its own, and the alerts that concern it
    cabins: list[Record]  # the largest first, with what their charts need
    classes: list[FareClass]
    itineraries: list[Itinerary]  # the most revenue in view first
    booked_revenue: float
    expected_revenue: float  # to come, when solved
    make_up: list[Step]  # of its forecast
    standings: list[Standing]  # of the overrides and rules in its controls
    overrides: dict[str, Record]  # all that there are, by key
    events: list[Event]  # the latest first

    @property
    def unpublished(self) -> list[Record]:
        """The overrides and rules, added or ended since the last run, that may concern it."""
        return [row for row in self.overrides.values() if row["needs_a_run"] and self._may_use(row)]

    def _may_use(self, row: Record) -> bool:
        first, last = row["departure_date"] or dt.date.min, row["until"] or dt.date.max
        return any(
            row["itinerary"] in (None, each.code)
            and row["leg"] in (None, *each.legs)
            and first <= date <= last
            and str(date.isoweekday()) in (row["weekdays"] or "1234567")
            for each in self.itineraries
            for date in (self.date, each.date)
        )

    @classmethod
    def read(
        cls,
        warehouse: Warehouse,
        reference: Reference,
        leg: str,
        date: dt.date,
        queue: Queue | None = None,
    ) -> Self:
        """The `queue` of all dates on sale is read here unless it is at hand."""
        solve = _solve(warehouse, reference, leg, date)
        keys = solve | {"leg": leg, "departure": date, "year": YEAR, "longest": reference.longest}
        if queue is None or not solve["is_current"]:
            queue = Queue.read(warehouse, reference, None if solve["is_current"] else date)
        entry = queue.flights[leg, date]
        products = _products(warehouse, reference, keys)
        sales = [product["sale"] for product in products if product["sale"]]
        cabins = _cabins(warehouse, queue, keys, sales)
        overrides = list_overrides(warehouse, past=True)
        names = [sale.product.name for sale in sales]
        applied = {n for (n,) in warehouse.rows("queries/desk/applied", products=names, **keys)}
        own = [row for row in overrides if row["override_id"] in applied]
        return cls(
            leg,
            date,
            solve,
            entry,
            queue.findings(entry),
            cabins,
            [each for cabin in cabins for each in fare_classes(cabin, products)],
            _itineraries(products, reference),
            sum(product["booked_revenue"] for product in products),
            solve["expected_revenue"] * warehouse.value("queries/desk/revenue_share", **keys),
            make_up(warehouse, solve["solve_id"]).get(leg, []),
            standings([sale.product for sale in sales]),
            {row["key"]: row for row in overrides},
            events(warehouse.records("queries/desk/editions", **keys), own),
        )


def _solve(warehouse: Warehouse, reference: Reference, leg: str, date: dt.date) -> Record:
    if solves := warehouse.records("queries/desk/flight", leg=leg, departure=date):
        return solves[0]
    require_code("leg", leg, reference.routes["leg"].unique().to_pylist())
    raise InputError(
        f"No controls are published for {leg} on {date}: it does not fly then, or is not on sale. "
        f"The dates on sale lie between {reference.first} and {reference.last}."
    )


def _products(warehouse: Warehouse, reference: Reference, keys: Record) -> list[Record]:
    """Those on sale or with bookings. One that began on a date without controls has no `sale`."""
    leg, date = keys["leg"], keys["departure"]
    held, selling_day = held_seats(warehouse, reference, keys), keys["today"] + dt.timedelta(days=1)
    offers = read_products(warehouse, date, selling_day, as_counts(held), leg=leg)
    sales = {each.key: availability(each, reference.control) for each in offers}
    here: dict[object, Counter[str]] = defaultdict(Counter)
    for row in held:
        if (row["leg"], row["seat_date"]) == (leg, date):
            here[product_key(row)].update({x: row[x] for x in ("seats", "seats_paid", "paid")})
    products = []
    for row in warehouse.records("queries/desk/products", **keys):
        own = here[product_key(row)]
        revenue = row["share"] * (own["paid"] + row["fare"] * (own["seats"] - own["seats_paid"]))
        row |= {"booked_now": round(own["seats"]), "booked_revenue": revenue}
        if row["offered"] or row["booked_now"]:
            products.append(row | {"sale": sales.get(product_key(row))})
    return products


def _cabins(
    warehouse: Warehouse, queue: Queue, keys: Record, sales: list[Availability]
) -> list[Record]:
    leg, date = keys["leg"], keys["departure"]
    details = {row["compartment"]: row for row in compartment_details(warehouse, keys, leg)}
    for row in warehouse.records("queries/desk/curves", **keys):
        year = "this_year" if row["seat_date"] == date else "last_year"
        details.get(row["compartment"], {})[year] = row["days_before"], row["net"]
    seats = [x for sale in sales for x in sale.product.seats if (x.leg, x.seat_date) == (leg, date)]
    prices = {seat.compartment: seat.bid_price for seat in seats if seat.bid_price < math.inf}
    return [
        row | details[row["compartment"]] | {"bid_price": prices.get(row["compartment"])}
        for row in queue.cabins_of(leg, date)
    ]


def _itineraries(products: list[Record], reference: Reference) -> list[Itinerary]:
    found = []
    for (date, code), group in groupby(products, lambda p: (p["departure_date"], p["itinerary"])):
        own = list(group)
        sales = [product["sale"] for product in own if product["sale"]]
        by_pos = defaultdict(list)
        for sale in reversed(sales):
            by_pos[sale.product.pos].append(sale)
        itinerary = Itinerary(
            code,
            date,
            [leg for leg, _ in reference.legs_of[code]],
            sum(product["booked_now"] for product in own),
            sum(product["booked_revenue"] for product in own),
            sum(product["demand_to_come"] for product in own),
            cheapest_open(sales),
            dict(sorted(by_pos.items())),
        )
        to_come = sum(p["demand_to_come"] * p["fare"] * p["share"] for p in own)
        found.append((itinerary.revenue + to_come, itinerary))
    return [itinerary for _, itinerary in sorted(found, key=lambda pair: -pair[0])]
