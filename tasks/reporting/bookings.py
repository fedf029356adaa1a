"""The bookings in hand now, read from the inputs as a run would. A solve's may be weeks old."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.offers import CabinKey, Counts, ProductKey, product_key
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

    @cached_property
    def cabins(self) -> dict[CabinKey, int]:
        both = zip(self.compartments, self.seats.tolist(), strict=True)
        return {(self._departure.date, *place): round(seats) for place, seats in both}

    @cached_property
    def products(self) -> dict[ProductKey, int]:
        """Also of those that began on an earlier date."""
        departure, network = self._departure, self._departure.network
        return {
            (
                departure.date - dt.timedelta(int(network.day_offset[p])),
                *(network.itinerary[p], network.fare_class[p], network.pos[p]),
            ): round(departure.booked[p])
            for p in np.flatnonzero(departure.booked).tolist()
        }

    def curves(self) -> tuple[list[int], Floats]:
        """The days of the DCPs passed and the day itself, and (R, days) net bookings on each."""
        departure = self._departure
        network, cancelled = departure.network, departure.so_far.cancellations
        steps = departure.so_far.bookings.toarray().astype(float).reshape(-1, network.products)
        np.subtract.at(steps, (cancelled.cancelled_in, cancelled.product), cancelled.seats)
        passed = np.count_nonzero(network.dcps > departure.days_before)
        net = np.vstack([steps.cumsum(axis=0)[:passed], departure.booked])
        return [*network.dcps[:passed].tolist(), departure.days_before], network.uses @ net.T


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
) -> dict[int, Counts]:
    """Put `booked_now` beside each `booked`, and say on which day it was counted.

    Give the counts for the solves with `details`.
    """
    # A flight date that the inputs no longer list keeps the count and the day of its solve.
    for row in (*solves, *changes):
        row |= {"booked_now": row["booked"], "counted_on": row["as_of"]}
    for row in (row for detail in details.values() for row in detail["compartments"]):
        row["booked_now"] = row["booked"]
    cabins: dict[CabinKey, int] = {}  # of all dates, since a journey may take seats on several
    counts = {}
    for solve, now in present_bookings(warehouse, solves, settings):
        solve |= {"booked_now": round(now.seats.sum()), "counted_on": now.day}
        cabins |= now.cabins
        for change in changes:
            if change["solve_id"] == solve["solve_id"]:
                change |= {
                    "booked_now": now.products.get(product_key(change), 0),
                    "counted_on": now.day,
                }
        if detail := details.get(solve["solve_id"]):
            counts[solve["solve_id"]] = Counts(cabins, now.products)
            detail["booked_days"], net = now.curves()
            curves = dict(zip(now.compartments, net.tolist(), strict=True))
            for row in detail["compartments"]:
                place = row["leg"], row["compartment"]
                booked = cabins.get((solve["departure_date"], *place), 0)
                row |= {"bookings": curves.get(place), "booked_now": booked}
    return counts
