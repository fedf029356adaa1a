"""Published products as the selling rule takes them, for every page and for the API."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from yieldtree.tasks.domain.controls import NO_LIMIT
from yieldtree.tasks.domain.overrides import Verdict
from yieldtree.tasks.domain.selling import Control, Offer, Seat, closing_load
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.warehouse.connection import Warehouse

ProductKey = tuple[dt.date, str, str, str]  # the itinerary's date, itinerary, class, point of sale
CabinKey = tuple[dt.date, str, str]  # the leg's date, leg, compartment

_QUERIES = "queries/reporting/offers"


class Counts(NamedTuple):
    """Net bookings. What is not listed has none."""

    cabins: Mapping[CabinKey, int]
    products: Mapping[ProductKey, int]


@dataclass(frozen=True)
class Applied:
    """What one action of an override or rule did to a product in its solve."""

    solve_id: int
    precedence: int
    key: str
    override_id: int | None
    author: str | None
    scope: str
    reason: str
    action: str
    value: float | None
    verdict: Verdict | None  # None in a solve of an older release
    stronger_id: int | None  # of what overruled it
    stronger_scope: str | None
    most_booked: float | None
    closing_load: float | None
    load_leg: str | None


@dataclass(frozen=True, kw_only=True)
class LegSeat(Seat):
    seat_date: dt.date
    day_offset: int
    leg: str
    solve_id: int | None = None  # None if its date has no controls
    compartment: str = ""
    capacity: int = 0
    booked_when_solved: int = 0

    @property
    def name(self) -> str:
        name = f"{self.leg}/{self.compartment}" if self.compartment else self.leg
        return f"{name} on {self.seat_date}" if self.day_offset else name


@dataclass(frozen=True, kw_only=True)
class Product(Offer):
    seats: list[LegSeat]
    solve_id: int
    departure_date: dt.date
    itinerary: str
    fare_class: str
    pos: str
    fare: float
    booked_when_solved: int
    demand_to_come: float
    sell_up: float | None  # the share of its buyers who would buy a dearer class, were it closed
    sell_up_class: str | None
    price_test: int | None
    recapture_cost: float | None  # what a sale takes from the market's other departures
    recapture_by: str | None  # the one that would gain most, were it closed
    recapture_share: float | None  # of its buyers who would take that
    applied: list[Applied]  # the strongest last

    @property
    def key(self) -> ProductKey:
        return self.departure_date, self.itinerary, self.fare_class, self.pos

    @property
    def name(self) -> str:
        return f"{self.itinerary}/{self.fare_class}/{self.pos}"


def product_key(row: Record) -> ProductKey:
    return row["departure_date"], row["itinerary"], row["fare_class"], row["pos"]


def control_in_force(warehouse: Warehouse) -> Control:
    control: Control = warehouse.value("queries/reporting/control")
    return control


def read_products(
    warehouse: Warehouse,
    date: dt.date,
    selling_day: dt.date,
    counts: Counts | None = None,
    *,
    itinerary: str | None = None,
    leg: str | None = None,
    network: str | None = None,
) -> list[Product]:
    """Those of an itinerary on its date; or those with a seat on that date on a leg or a network.

    Each market's cheapest comes first. Without `counts`, bookings are those of the latest run.
    """
    scope = {"itinerary": itinerary, "leg": leg, "network": network}
    rows = warehouse.records(f"{_QUERIES}/products", date=date, **scope)
    if not rows:
        return []
    seats = _seats(warehouse, rows, selling_day, counts)
    applied = _applied(warehouse, rows, {seat["solve_id"] for seat in seats.values()})
    return [_product(row, seats, applied, selling_day, counts) for row in rows]


def _seats(
    warehouse: Warehouse, products: list[Record], selling_day: dt.date, counts: Counts | None
) -> dict[tuple[dt.date, str, str], Record]:
    """By date, leg and class."""
    legs = {each for row in products for each in row["legs"]}
    dates = [row["departure_date"] for row in products]
    given = {"first": min(dates), "last": max(dates) + dt.timedelta(max(days for _, days in legs))}
    found = {}
    for row in warehouse.records(
        f"{_QUERIES}/seats", legs=sorted({leg for leg, _ in legs}), selling_day=selling_day, **given
    ):
        limits = zip(row.pop("fare_classes"), row.pop("authorizations"), strict=True)
        if counts:
            row["booked"] = counts.cabins.get((row["seat_date"], row["leg"], row["compartment"]), 0)
        for code, limit in limits:
            found[row["seat_date"], row["leg"], code] = row | {"class_authorized": limit}
    return found


def _applied(
    warehouse: Warehouse, products: list[Record], solve_ids: set[int]
) -> dict[tuple[object, ...], list[Applied]]:
    """By solve, day offset, itinerary, class and point of sale."""
    found = defaultdict(list)
    itineraries = sorted({row["itinerary"] for row in products})
    for row in warehouse.records(
        f"{_QUERIES}/rulings", solve_ids=sorted(solve_ids), itineraries=itineraries
    ):
        part = [row.pop(name) for name in ("day_offset", "itinerary", "fare_class", "pos")]
        found[row["solve_id"], *part].append(Applied(**row))
    return found


def _product(
    row: Record,
    seats: Mapping[tuple[dt.date, str, str], Record],
    applied: Mapping[tuple[object, ...], list[Applied]],
    selling_day: dt.date,
    counts: Counts | None,
) -> Product:
    date, codes = row["departure_date"], (row["itinerary"], row["fare_class"], row["pos"])
    taken, by_day = [], {}
    for leg, days in row.pop("legs"):
        seat_date = date + dt.timedelta(days)
        seat = seats.get((seat_date, leg, row["fare_class"]), {"seat_date": seat_date, "leg": leg})
        by_day[days] = applied.get((seat.get("solve_id"), days, *codes), [])
        loads = [
            closing_load(each.closing_load, seat["capacity"])
            for each in by_day[days]
            if each.closing_load is not None and each.load_leg in ("", leg)
        ]
        taken.append(LegSeat(**seat, day_offset=days, closing_load=min(loads, default=NO_LIMIT)))
    own = [each for day in by_day.values() for each in day]
    most = min((int(x.most_booked) for x in own if x.most_booked is not None), default=NO_LIMIT)
    row["offered"] &= taken[0].seat_date >= selling_day
    if counts:
        row["booked"] = counts.products.get((date, *codes), 0)
    return Product(**row, seats=taken, most_booked=most, applied=own)
