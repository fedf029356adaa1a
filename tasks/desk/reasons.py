"""Why a leg compartment needs an analyst: it is unusual for its kind, and something can be done.

Each check gives the revenue at stake for all rows of the query `cabins` at once, and NaN where it
does not apply. That is the seats concerned times a fare: a ranking, and no forecast of a gain. Its
words use only figures that the flight's page shows.

A flight's kind is the same leg and weekday of the eight weeks before, as many days before
departure.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from yieldtree.tasks.desk.surprise import FEWEST_PEERS, Cabins
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.settings.desk import DeskSettings

NEARLY_FULL = 0.9  # of the capacity

_RARE = 0.001  # the chance of a count so far from the usual
_UNCOMMON = 0.004  # the same, where the flight is also nearly full or heading for empty seats
_FEWEST_SEATS, _SMALLEST_SHARE = 4, 0.05  # of the capacity: a smaller gap is not worth a look
_DAYS_TO_ACT = 2
_SMALLER = 0.9  # of the usual capacity


@dataclass(frozen=True)
class Check:
    kind: str
    direction: str  # flights that go the same way may have one cause
    at_stake: Callable[[Cabins, DeskSettings], Any]
    words: Callable[[Cabins], str]


def expected_passengers(c: Cabins) -> Any:
    """The plan's load plus today's deviation from the plan, up to the capacity."""
    moved = c.expected_load + c.booked_now - c.planned
    return np.clip(moved, 0, np.maximum(c.expected_load, c.capacity))


def _gap(c: Cabins, count: str, side: str, chance: float) -> Any:
    """The seats by which a count lies above or below the usual, where that stands out."""
    gap = (c[f"{count}_now"] - c[f"{count}_usual"]) * (1 if side == "high" else -1)
    is_large = gap >= np.maximum(_SMALLEST_SHARE * c.capacity, _FEWEST_SEATS)
    return gap.where(is_large & (c[f"{count}_{side}"] < chance) & (c.days_before >= _DAYS_TO_ACT))


def _fast(count: str, chance: float = _RARE) -> Callable[[Cabins, DeskSettings], Any]:
    """More sales call for higher fares, unless the flight will stay empty all the same."""

    def at_stake(c: Cabins, settings: DeskSettings) -> Any:
        gap = _gap(c, count, "high", chance)
        return (gap * c.mean_fare).where(c.passengers + gap >= settings.low_load * c.capacity)

    return at_stake


def _slow(count: str, side: str) -> Callable[[Cabins, DeskSettings], Any]:
    """Fewer sales call for lower fares, unless the flight is nearly full."""

    def at_stake(c: Cabins, _: DeskSettings) -> Any:
        gap = _gap(c, count, side, _RARE)
        return (gap * c.mean_fare).where(c.booked_now < NEARLY_FULL * c.capacity)

    return at_stake


def _booked_words(c: Cabins) -> str:
    usual = "is usual" if c.peers >= FEWEST_PEERS else "was planned"
    return (
        f"{c.booked_now:,} booked on {counted(c.capacity, 'seat')} with "
        f"{counted(c.days_before, 'day')} to go, where {c.booked_usual:,.0f} {usual}."
    )


def _count_words(count: str, what: str) -> Callable[[Cabins], str]:
    def words(c: Cabins) -> str:
        now, usual = c[f"{count}_now"], c[f"{count}_usual"]
        return f"{counted(now, 'seat')} {what}, where {usual:,.0f} is usual."

    return words


def _refused(c: Cabins) -> Any:
    """The demand of the solve, less what was to have booked since, beyond the seats left."""
    to_come = c.demand - np.maximum(c.planned - c.booked, 0)
    return to_come - np.maximum(c.authorized - c.booked_now, 0)


def _selling_out(c: Cabins, _: DeskSettings) -> Any:
    is_early = _gap(c, "booked", "high", _UNCOMMON).notna()
    is_full = c.booked_now >= np.minimum(NEARLY_FULL * c.capacity, c.authorized)
    return (_refused(c) * c.low_fare).where(is_early & is_full & (_refused(c) >= 1))


def _demand_words(c: Cabins) -> str:
    left = counted(max(c.authorized - c.booked_now, 0), "authorised seat")
    return f"The solve expected {counted(c.demand, 'more request')}, with {left} left now."


def _empty_seats(c: Cabins, settings: DeskSettings) -> Any:
    gap = _gap(c, "booked", "low", _UNCOMMON)
    return (gap * c.mean_fare).where(c.passengers < settings.low_load * c.capacity)


def _empty_seats_words(c: Cabins) -> str:
    return f"{_booked_words(c)} It is heading for {counted(c.passengers, 'passenger')}."


def _group(c: Cabins, _: DeskSettings) -> Any:
    seats = c.groups_booked_now + c.groups_cancelled_now
    return (seats * c.mean_fare).where(seats > c.usual_groups.fillna(0))


def _group_words(c: Cabins) -> str:
    moves = {"booked": c.groups_booked_now, "cancelled": c.groups_cancelled_now}
    done = [f"{verb} {counted(seats, 'seat')}" for verb, seats in moves.items() if seats]
    return f"Groups {' and '.join(done)} in the last week."


def _fewer_seats(c: Cabins, _: DeskSettings) -> Any:
    lacking = np.minimum(c.usual_capacity, c.booked + c.demand) - c.capacity
    return (lacking * c.mean_fare).where(
        (c.capacity <= _SMALLER * c.usual_capacity) & (lacking >= 1)
    )


def _fewer_seats_words(c: Cabins) -> str:
    return (
        f"{counted(c.capacity, 'seat')} in place of {c.usual_capacity:,}, with {c.booked_now:,} "
        f"booked. {_demand_words(c)}"
    )


def _denied_boardings(c: Cabins, _: DeskSettings) -> Any:
    """An excess of a passenger or two is what overbooking plans for, and is not listed."""
    beyond = c.booked_now - np.maximum(c.authorized, c.capacity)
    too_many = np.maximum(c.passengers - c.capacity, beyond)
    return (too_many * c.top_fare).where(too_many >= np.maximum(np.sqrt(c.capacity) / 3, 2))


def _denied_boardings_words(c: Cabins) -> str:
    return (
        f"{c.booked_now:,} booked on {counted(c.capacity, 'seat')}, with {c.authorized:,} "
        f"authorised and {counted(c.passengers, 'passenger')} expected."
    )


CHECKS = (
    Check("denied_boardings", "seats", _denied_boardings, _denied_boardings_words),
    Check("fewer_seats", "seats", _fewer_seats, _fewer_seats_words),
    Check("group", "group", _group, _group_words),
    Check("selling_out", "fast", _selling_out, lambda c: f"{_booked_words(c)} {_demand_words(c)}"),
    Check("empty_seats", "slow", _empty_seats, _empty_seats_words),
    Check("pace", "fast", _fast("booked"), _booked_words),
    Check("pace", "slow", _slow("booked", "low"), _booked_words),
    Check("pace", "fast", _fast("week_sales"), _count_words("week_sales", "sold in a week")),
    Check("pace", "slow", _slow("week_sales", "low"), _count_words("week_sales", "sold in a week")),
    Check(
        "pace",
        "slow",
        _slow("week_losses", "high"),
        _count_words("week_losses", "cancelled in a week"),
    ),
    Check("pickup", "fast", _fast("day_sales"), _count_words("day_sales", "sold in a day")),
)
FAULT, SHIFT = "fault", "pace_shift"  # the run's own alerts, and the one of them that is no fault
TITLES = {
    "denied_boardings": "Denied boardings",
    "fewer_seats": "Fewer seats",
    "selling_out": "Selling out",
    "empty_seats": "Empty seats",
    "pace": "Pace",
    "pickup": "Pickup",
    "group": "Group",
    SHIFT: "Pace shift",
    FAULT: "Alert",
}
OVERNIGHT = {"pickup"}  # news again on each day that it applies
