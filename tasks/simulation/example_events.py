"""Events that an analyst should find, planted in a simulated airline's records."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from yieldtree.tasks.simulation.example_family import LEG
from yieldtree.tasks.simulation.example_history import Example

Tables = dict[str, pd.DataFrame]


class Planted(NamedTuple):
    kind: str
    leg: str
    date: dt.date | None  # None if it concerns all dates on sale

    def __str__(self) -> str:
        return f"{self.kind} on {self.leg}{f', {self.date}' if self.date else ''}"


class _Flight(NamedTuple):
    leg: str
    date: pd.Timestamp
    today: pd.Timestamp


def with_events(example: Example, seed: int) -> tuple[Example, list[Planted]]:
    """One of each kind, each on another leg. The example is the hub with its low-cost route."""
    random, tables = np.random.default_rng([seed, 2]), example.tables
    today, dates = pd.Timestamp(example.as_of), tables["departures"].departure_date
    on_sale = dates[(dates - today).dt.days.between(4, 35)]
    hub = random.permutation(sorted(set(tables["legs"].leg) - {LEG})).tolist()
    planted = []
    for (kind, plant), leg in zip(_EVENTS.items(), [LEG, *hub], strict=False):
        flight = _Flight(leg, on_sale.iloc[random.integers(len(on_sale))], today)
        tables = tables | plant(tables, flight, random)
        is_dated = plant not in (_lost_feed, _slump)
        planted.append(Planted(kind, leg, flight.date.date() if is_dated else None))
    return Example(example.as_of, tables, example.requests), planted


def _lost_feed(tables: Tables, flight: _Flight, random: np.random.Generator) -> Tables:
    """Nothing has arrived for three to five days."""
    bookings, last = tables["bookings"], flight.today - pd.Timedelta(days=random.integers(3, 6))
    return {"bookings": bookings[(bookings.itinerary != flight.leg) | (bookings.booked_on <= last)]}


def _slump(tables: Tables, flight: _Flight, random: np.random.Generator) -> Tables:
    """For three weeks, the leg has sold 30 to 60% of what it would have."""
    bookings, routes = tables["bookings"], tables["itineraries"]
    is_hit = bookings.itinerary.isin(routes.itinerary[routes.leg == flight.leg])
    is_hit &= bookings.booked_on > flight.today - pd.Timedelta(days=21)
    return {
        "bookings": bookings[~is_hit | (random.random(len(bookings)) < random.uniform(0.3, 0.6))]
    }


def _group(tables: Tables, flight: _Flight, random: np.random.Generator) -> Tables:
    """One booking of 12 to 25 seats, last night."""
    return _booked(tables, flight, np.zeros(1, int), int(random.integers(12, 26)))


def _surge(tables: Tables, flight: _Flight, random: np.random.Generator) -> Tables:
    """Over the last three days, single bookings for a further 20 to 35% of the seats."""
    count = round(_cabin(tables, flight).capacity.item() * random.uniform(0.2, 0.35))
    return _booked(tables, flight, random.integers(0, 3, count), 1)


def _smaller_aircraft(tables: Tables, flight: _Flight, random: np.random.Generator) -> Tables:
    """With 60 to 80% of the economy seats."""
    cabin = _cabin(tables, flight)
    seats = round(cabin.capacity.item() * random.uniform(0.6, 0.8))
    changed = cabin.assign(capacity=seats, departure_date=flight.date)
    return {"legs": pd.concat([tables["legs"], changed], ignore_index=True)}


def _cabin(tables: Tables, flight: _Flight) -> pd.DataFrame:
    legs = tables["legs"]
    return legs[legs.leg == flight.leg].nlargest(1, "capacity")


def _booked(tables: Tables, flight: _Flight, days_ago: np.ndarray, seats: int) -> Tables:
    new = pd.DataFrame({"booked_on": flight.today - pd.to_timedelta(days_ago, "D")})
    new = new.assign(departure_date=flight.date, itinerary=flight.leg, fare_class="B", pos="WEB")
    bookings = pd.concat(
        [tables["bookings"], new.assign(seats=seats, no_show=0)], ignore_index=True
    )
    return {"bookings": bookings.assign(seats=bookings.seats.fillna(1).astype(int))}


_EVENTS: dict[str, Callable[[Tables, _Flight, np.random.Generator], Tables]] = {
    "a lost feed": _lost_feed,
    "a slump": _slump,
    "a group": _group,
    "a surge": _surge,
    "a smaller aircraft": _smaller_aircraft,
}
