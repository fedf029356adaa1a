"""The legs of a whole service, such as a train, for the commands that take a leg."""

import datetime as dt
from itertools import islice

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.services import Route, Service, Timetable, days_between, each_day
from yieldtree.tasks.warehouse.statements import Warehouse

_MOST_DAYS = 400  # of a period, on which its runs are looked at


def legs_named(warehouse: Warehouse, code: str) -> list[str]:
    """The legs of a flight or train number. Any other code is returned as a leg, known or not."""
    timetable = Timetable.read(warehouse.rows)
    if code in timetable.legs or code not in timetable.numbers:
        return [code]
    return list(dict.fromkeys(leg.route[0][0] for leg in timetable.numbers[code]))


def legs_of_runs(
    warehouse: Warehouse, code: str, first: dt.date | None, last: dt.date | None
) -> dict[str, int]:
    """Like `legs_named`, for the runs that start in a period: each leg with its day offset."""
    timetable = Timetable.read(warehouse.rows)
    if code in timetable.legs or code not in timetable.numbers:
        return {code: 0}
    days = 0
    for leg in timetable.numbers[code]:
        days |= leg.days & days_between(first, last)
    runs, found = timetable.runs(code), dict[str, int]()
    for day in islice(each_day(days), _MOST_DAYS):
        for name, later in _whole_run(runs, day):
            found.setdefault(name, later)
    if not found:
        dates = f"on {first}" if first == last else "on those dates"
        raise InputError(f"No run of the service {code} starts {dates}.")
    return found


def _whole_run(runs: list[Service], day: int) -> Route:
    # A run whose first leg goes on from an earlier one is the tail of another day's.
    tails = {
        run.route[1][0]
        for run in runs
        if len(run.route) == 2 and (start := day - run.route[1][1]) >= 0 and run.days >> start & 1
    }
    own = [run for run in runs if run.days >> day & 1]
    is_round_trip = {run.route[0][0] for run in own} <= tails and any(
        run.market[0] == run.market[1] for run in own
    )
    starts = [run for run in own if is_round_trip or run.route[0][0] not in tails]
    whole = min(starts, key=lambda run: (-len(run.route), run.departs or 0), default=None)
    return whole.route if whole else ()
