"""The bookings in hand now, read from the inputs as a run would. A solve's may be weeks old."""

from collections.abc import Iterator
from functools import cached_property
from itertools import compress

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.batches import revisit


class InHand:
    """One flight date's net bookings by code. A code that the inputs have lost holds none."""

    def __init__(self, departure: Departure) -> None:
        self._departure, network = departure, departure.network
        self.day = departure.as_of
        self.compartments = list(zip(network.leg, network.compartment, strict=True))
        self.seats: Floats = network.uses @ departure.booked  # (R,)

    def compartment(self, leg: str, compartment: str) -> int:
        return round(self._by_compartment.get((leg, compartment), 0))

    def product(self, itinerary: str, fare_class: str, pos: str) -> int:
        return round(self._by_product.get((itinerary, fare_class, pos), 0))

    def curves(self) -> tuple[list[int], Floats]:
        """The days of the DCPs passed and the day itself, and (R, days) net bookings on each."""
        departure = self._departure
        network, cancelled = departure.network, departure.so_far.cancellations
        steps = departure.so_far.bookings.toarray().astype(float).reshape(-1, network.products)
        np.subtract.at(steps, (cancelled.cancelled_in, cancelled.product), cancelled.seats)
        passed = np.count_nonzero(network.dcps > departure.days_before)
        net = np.vstack([steps.cumsum(axis=0)[:passed], departure.booked])
        return [*network.dcps[:passed].tolist(), departure.days_before], network.uses @ net.T

    @cached_property
    def _by_compartment(self) -> dict[tuple[str, str], float]:
        return dict(zip(self.compartments, self.seats.tolist(), strict=True))

    @cached_property
    def _by_product(self) -> dict[tuple[str, str, str], float]:
        network = self._departure.network
        codes = zip(network.itinerary, network.fare_class, network.pos, strict=True)
        both = zip(codes, self._departure.booked.tolist(), strict=True)
        return dict(compress(both, network.is_first))


def present_bookings(
    warehouse: Warehouse, solves: list[Record], settings: LoadSettings
) -> Iterator[tuple[Record, InHand]]:
    """On the last day that the feeds reach, or that of the latest run if it is later.

    Where the feeds run on past a flight date, as in a replay, the run's day is its present.
    """
    recorded = warehouse.value("queries/warehouse/read/last_recorded")
    by_key = {(solve["network"], solve["departure_date"]): solve for solve in solves}
    days = {
        (network, date): recorded if recorded and s["seen_on"] < recorded < date else s["seen_on"]
        for (network, date), s in by_key.items()
    }
    for departure in revisit(warehouse, days, settings):
        yield by_key[departure.network.name, departure.date], InHand(departure)


def add_bookings(
    warehouse: Warehouse,
    solves: list[Record],
    details: dict[int, Record],
    changes: list[Record],
    settings: LoadSettings,
) -> None:
    """Put `booked_now` beside each `booked`, and say on which day it was counted."""
    # A flight date that the inputs no longer list keeps the count and the day of its solve.
    for row in (*solves, *changes):
        row |= {"booked_now": row["booked"], "counted_on": row["as_of"]}
    for row in (row for detail in details.values() for row in _rows(detail)):
        row["booked_now"] = row["booked"]
    for solve, now in present_bookings(warehouse, solves, settings):
        solve |= {"booked_now": round(now.seats.sum()), "counted_on": now.day}
        for change in changes:
            if change["solve_id"] == solve["solve_id"]:
                booked = now.product(change["itinerary"], change["fare_class"], change["pos"])
                change |= {"booked_now": booked, "counted_on": now.day}
        if detail := details.get(solve["solve_id"]):
            _add_to_detail(detail, now)


def _rows(detail: Record) -> list[Record]:
    products = (product for market in detail["markets"] for product in market["classes"])
    return [*detail["compartments"], *products]


def _add_to_detail(detail: Record, now: InHand) -> None:
    detail["booked_days"], net = now.curves()
    curves = dict(zip(now.compartments, net.tolist(), strict=True))
    for row in detail["compartments"]:
        key = row["leg"], row["compartment"]
        row |= {"bookings": curves.get(key), "booked_now": now.compartment(*key)}
    for market in detail["markets"]:
        for row in market["classes"]:
            row["booked_now"] = now.product(market["itinerary"], row["fare_class"], market["pos"])
