"""A market's day: the itineraries from one origin to one destination, side by side."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

from yieldtree.tasks.desk.counts import as_counts, held_seats
from yieldtree.tasks.desk.entries import Entry
from yieldtree.tasks.desk.queue import Queue
from yieldtree.tasks.desk.reference import Market, Reference
from yieldtree.tasks.reporting.causes import Availability, availability, cheapest_open
from yieldtree.tasks.reporting.offers import Counts, Product, read_products
from yieldtree.tasks.warehouse.connection import Warehouse

_DAY = 24 * 60  # minutes


@dataclass(frozen=True)
class Journey:
    itinerary: str
    departs: int | None  # minutes from the midnight of its date, if the timetable has times
    arrives: int | None
    flights: list[Entry]  # in the order flown, with the passengers of all markets
    booked: int  # on this itinerary
    demand: float  # to come, when solved
    cheapest: Availability | None

    @property
    def fullest(self) -> Entry:
        """At departure, by the plan."""
        return max(self.flights, key=lambda flight: flight.passengers / max(flight.capacity, 1))

    @property
    def times(self) -> str:
        return "\N{EN DASH}".join(_clock(x) for x in (self.departs, self.arrives) if x is not None)


def market_day(warehouse: Warehouse, queue: Queue, market: Market, date: dt.date) -> list[Journey]:
    """Those whose legs are all on sale, in the order of departure."""
    reference, journeys = queue.reference, []
    for itinerary, products in _products(warehouse, reference, market, date):
        legs = [(leg, date + dt.timedelta(days)) for leg, days in reference.legs_of[itinerary]]
        if not all(leg in queue.flights for leg in legs):
            continue
        departs, arrives = _times(warehouse, *legs[0])[0], _times(warehouse, *legs[-1])[1]
        journeys.append(
            Journey(
                itinerary,
                departs,
                None if arrives is None else arrives + _DAY * (legs[-1][1] - date).days,
                [queue.flights[leg] for leg in legs],
                sum(product.booked for product in products),
                sum(product.demand_to_come for product in products),
                cheapest_open(availability(each, reference.control) for each in products),
            )
        )
    return sorted(journeys, key=lambda x: (x.departs is None, x.departs, x.itinerary))


def _products(
    warehouse: Warehouse, reference: Reference, market: Market, date: dt.date
) -> Iterator[tuple[str, list[Product]]]:
    """By itinerary, at today's bookings."""
    counts: dict[int, Counts] = {}
    for itinerary in reference.markets[market]:
        keys = {"departure": date, "itinerary": itinerary}
        for solve in warehouse.records("queries/reporting/explain/solve", **keys):
            if (number := solve["solve_id"]) not in counts:
                counts[number] = as_counts(held_seats(warehouse, reference, solve))
            day = solve["today"] + dt.timedelta(days=1)
            yield (
                itinerary,
                read_products(warehouse, date, day, counts[number], itinerary=itinerary),
            )


def _times(warehouse: Warehouse, leg: str, date: dt.date) -> tuple[int | None, int | None]:
    rows = warehouse.rows("queries/desk/times", leg=leg, departure=date)
    return (rows[0][0], rows[0][1]) if rows else (None, None)


def _clock(minutes: int) -> str:
    days, minutes = divmod(minutes, _DAY)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f"{days:+}" if days else "")
