"""The days on which the legs of an itinerary connect, by the timetable."""

import datetime as dt
from collections import defaultdict
from typing import Any

import pyarrow as pa

from yieldtree.tasks.warehouse.clocks import DAY, EPOCH
from yieldtree.tasks.warehouse.restrictions import Restrictions
from yieldtree.tasks.warehouse.services import Change, Timetable, earlier
from yieldtree.tasks.warehouse.timetable import Rows

_QUERIES = "queries/warehouse/read"
_STEPS = pa.schema({"leg_before": pa.string(), "leg": pa.string(), "later": pa.int32()})


def route_arguments(rows: Rows) -> dict[str, Any]:
    """Arguments of definitions/routes.sql: the days between legs whose offset is left blank.

    If that differs between timetable periods, use the period that the bookings have reached.
    Loading another season then moves no booking of the current one.
    """
    pairs = rows(f"{_QUERIES}/blank_offsets")
    timetable = Timetable.read(rows) if pairs else None
    choices = {pair: first_connections(timetable, *pair) for pair in pairs if timetable}
    today = 0
    if any(len(days) > 1 for days in choices.values()):
        today = ((rows(f"{_QUERIES}/last_recorded")[0][0] or EPOCH) - EPOCH).days
    steps = [
        {"leg_before": before, "leg": leg, "later": max(_next_in_force(days, max(today, 0)), 0)}
        for (before, leg), days in choices.items()
        if days
    ]
    return {"timed_steps": pa.Table.from_pylist(steps, _STEPS)}


def first_connections(timetable: Timetable, before: str, leg: str) -> dict[int, int]:
    """The first connection from `before` to `leg`. Empty without times.

    Maps the days between the two departures to the set of days on which that holds.
    """
    pairs = [
        (first, second)
        for first in timetable.legs.get(before, ())
        for second in timetable.legs.get(leg, ())
        if first.arrives is not None and second.departs is not None
        if None in (first.stations[-1], second.stations[0])
        or first.stations[-1] == second.stations[0]
    ]
    found: dict[int, int] = defaultdict(int)
    taken = 0
    for later, _, days in sorted(each for pair in pairs for each in timetable.first_changes(*pair)):
        if days & ~taken:
            found[later] |= days & ~taken
            taken |= days
    if pairs and not found:  # they never meet
        return {min(first.days_until(second) for first, second in pairs): 0}
    return dict(found)


def changes_between(timetable: Timetable, before: str, leg: str, later: int) -> list[Change]:
    return [
        change
        for first in timetable.legs.get(before, ())
        for second in timetable.legs.get(leg, ())
        for change in timetable.changes(first, second, later)
    ]


def impossible_days(rows: Rows, most_wait: float) -> dict[str, int]:
    """By built itinerary, the dates on which that period's times or restrictions forbid it."""
    steps = [step for step in rows(f"{_QUERIES}/changes_of_leg") if step[3] == "built"]
    restrictions = Restrictions(rows(f"{_QUERIES}/restrictions"))
    if not (steps or restrictions):
        return {}
    timetable = Timetable.read(rows)
    found: dict[str, int] = defaultdict(int)
    for itinerary, route in rows(f"{_QUERIES}/built_routes") if restrictions else ():
        if days := restrictions.barred_on(route, timetable):
            found[itinerary] = days
    for before, leg, later, _, itineraries in steps:
        days = 0
        for change in changes_between(timetable, before, leg, later):
            if not 0 <= (change.wait or 0) <= max(most_wait, DAY - 1):
                days |= change.days
        for itinerary, offset in itineraries if days else ():
            found[itinerary] |= earlier(days, offset)
    return dict(found)


def first_date(days: int) -> dt.date:
    return EPOCH + dt.timedelta((days & -days).bit_length() - 1)


def _next_in_force(choices: dict[int, int], today: int) -> int:
    """The offset that holds on most days of the next week of flying; if none is left, the last."""
    coming = {later: days >> today + 1 for later, days in choices.items() if days >> today + 1}
    if not coming:
        return max(choices, key=lambda later: choices[later].bit_length())
    week = 0b1111111 * min(days & -days for days in coming.values())
    return max(coming, key=lambda later: ((coming[later] & week).bit_count(), -later))
