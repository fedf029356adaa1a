"""Why a leg compartment needs an analyst: the rules of the morning queue.

A rule gives the revenue at stake for all rows of the query `cabins` at once, and NaN where it does
not apply. That is the seats concerned times a fare: a ranking, and no forecast of a gain. Counts
are taken to vary twice as much as Poisson's, and must stand out from that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.settings.desk import DeskSettings

Cabins: TypeAlias = Any  # a DataFrame, or for the words one row of it

_DISPERSION = 2
_DEVIATIONS = 2.5
_FEWEST_SEATS = 4
_NEARLY_FULL, _EARLY_DAYS = 0.9, 7
_PACE_SHARE = 0.05  # of the capacity


@dataclass(frozen=True)
class Rule:
    title: str
    at_stake: Callable[[Cabins, DeskSettings], Any]
    words: Callable[[Cabins], str]


def _stands_out(gap: Any, count: Any) -> Any:
    return gap >= np.maximum(_DEVIATIONS * np.sqrt(_DISPERSION * count), _FEWEST_SEATS)


def _selling_out(c: Cabins, _: DeskSettings) -> Any:
    is_closed = (c.booked_now >= c.authorized) & (c.days_before >= 2)
    is_early = (c.booked_now >= _NEARLY_FULL * c.capacity) & (c.days_before >= _EARLY_DAYS)
    return (c.refused * c.low_fare).where((is_closed | is_early) & (c.refused >= 1))


def _selling_out_words(c: Cabins) -> str:
    return (
        f"{c.booked_now:,} booked on {counted(c.capacity, 'seat')} with "
        f"{counted(c.days_before, 'day')} to go. Demand exceeds the seats by about "
        f"{c.refused:,.0f}."
    )


def _passengers(c: Cabins) -> Any:
    """The plan's, moved by how far bookings have left that plan since."""
    return np.maximum(c.expected_load + np.where(c.is_own_plan, c.booked_now - c.planned, 0), 0)


def _empty_seats(c: Cabins, settings: DeskSettings) -> Any:
    short = settings.low_load * c.capacity - _passengers(c)
    return (short * c.low_fare).where(short >= 1)


def _empty_seats_words(c: Cabins) -> str:
    passengers = float(_passengers(c))
    return (
        f"Heading for {passengers / c.capacity:.0%} full, with "
        f"{counted(c.capacity - passengers, 'seat')} empty."
    )


def _pace(c: Cabins, _: DeskSettings) -> Any:
    gap, moves = abs(c.booked_now - c.planned), abs(c.planned - c.planned_from) + 1
    return (gap * c.mean_fare).where(_stands_out(gap, moves) & (gap >= _PACE_SHARE * c.capacity))


def _pace_words(c: Cabins) -> str:
    return (
        f"{_ahead(c.booked_now - c.planned)} the plan of {c.planned_on.day} {c.planned_on:%b}: "
        f"{c.booked_now:,} booked against {c.planned:,.0f}."
    )


def _last_year(c: Cabins, _: DeskSettings) -> Any:
    gap, both = abs(c.booked_now - c.booked_last_year), c.booked_now + c.booked_last_year
    return (gap * c.mean_fare).where(_stands_out(gap, both) & (gap >= _PACE_SHARE * c.capacity))


def _last_year_words(c: Cabins) -> str:
    return (
        f"{_ahead(c.booked_now - c.booked_last_year)} the same weekday last year: "
        f"{c.booked_now:,} booked against {c.booked_last_year:,.0f}."
    )


def _ahead(seats: float) -> str:
    return f"{counted(abs(seats), 'seat')} {'ahead of' if seats > 0 else 'behind'}"


def _usual_pickup(c: Cabins) -> Any:
    """The mean of the week before, or the plan's if that is more: demand rises towards the end."""
    return np.fmax(c.daily_sales - c.daily_losses, c.planned_pickup)


def _pickup(c: Cabins, _: DeskSettings) -> Any:
    usual = _usual_pickup(c)
    gap, moves = abs(c.pickup - usual), np.maximum(usual, 0) + 2 * c.daily_losses + 1
    return (gap * c.mean_fare).where(_stands_out(gap, moves))


def _pickup_words(c: Cabins) -> str:
    return f"Net bookings moved by {c.pickup:+,.0f} in a day; {_usual_pickup(c):+,.1f} is usual."


def _group(c: Cabins, _: DeskSettings) -> Any:
    seats = c.groups_booked + c.groups_cancelled
    return (seats * c.mean_fare).where(seats > 0)


def _group_words(c: Cabins) -> str:
    moves = {"booked": c.groups_booked, "cancelled": c.groups_cancelled}
    done = [f"{verb} {counted(seats, 'seat')}" for verb, seats in moves.items() if seats]
    return f"Groups {' and '.join(done)} in the last seven days."


def _controls(c: Cabins, _: DeskSettings) -> Any:
    repriced = abs(c.shadow_price - c.former_price) >= np.maximum(c.mean_fare / 2, 0.01)
    return (np.maximum(c.planned_sales, 1) * c.mean_fare).where(repriced | (c.classes_moved >= 2))


def _controls_words(c: Cabins) -> str:
    moves = [f"{verb} {c[verb]}" for verb in ("closed", "opened") if c[verb]]
    price = f"moved a seat's value from {c.former_price:,.0f} to {c.shadow_price:,.0f}"
    return f"The last solve {', and '.join([*moves, price])}."


def _too_many(c: Cabins) -> Any:
    beyond = c.booked_now - np.maximum(c.authorized, c.capacity)
    return np.maximum(c.expected_load - c.capacity, beyond)


def _denied_boardings(c: Cabins, _: DeskSettings) -> Any:
    return (_too_many(c) * c.top_fare).where(_too_many(c) >= 1)


def _denied_boardings_words(c: Cabins) -> str:
    return (
        f"{c.booked_now:,} booked on {counted(c.capacity, 'seat')}, with {c.authorized:,} "
        f"authorised: about {_too_many(c):,.0f} too many."
    )


RULES = {
    "denied_boardings": Rule("Denied boardings", _denied_boardings, _denied_boardings_words),
    "selling_out": Rule("Selling out", _selling_out, _selling_out_words),
    "empty_seats": Rule("Empty seats", _empty_seats, _empty_seats_words),
    "pace": Rule("Pace", _pace, _pace_words),
    "last_year": Rule("Last year", _last_year, _last_year_words),
    "pickup": Rule("Pickup", _pickup, _pickup_words),
    "group": Rule("Group", _group, _group_words),
    "controls": Rule("Controls", _controls, _controls_words),
}
FAULT = "fault"  # the kind of the run's own alerts
TITLES = {kind: rule.title for kind, rule in RULES.items()} | {FAULT: "Data fault"}
OVERNIGHT = {"pickup", "controls"}  # news again on each day that they apply
