"""The legs of a whole service, such as a train, for the commands that take a leg."""

import datetime as dt

from yieldtree.tasks.warehouse.clocks import EPOCH
from yieldtree.tasks.warehouse.services import Timetable
from yieldtree.tasks.warehouse.statements import Warehouse


def legs_named(warehouse: Warehouse, code: str) -> list[str]:
    """The legs of the flight or train of this number. Any other code is a leg's, known or not."""
    timetable = Timetable.read(warehouse.rows)
    if code in timetable.legs or code not in timetable.numbers:
        return [code]
    return list(dict.fromkeys(leg.route[0][0] for leg in timetable.numbers[code]))


def legs_of_run(warehouse: Warehouse, code: str, date: dt.date) -> list[tuple[str, dt.date]]:
    """The same for the run that starts on a date, in order, each leg with its own date.

    Empty if the service does not start on that date.
    """
    timetable, day = Timetable.read(warehouse.rows), (date - EPOCH).days
    if code in timetable.legs or code not in timetable.numbers:
        return [(code, date)]
    # A run whose first leg goes on from an earlier one is the tail of another day's.
    runs = timetable.runs(code)
    tails = {
        run.route[1][0]
        for run in runs
        if len(run.route) == 2 and day >= run.route[1][1] and run.days >> day - run.route[1][1] & 1
    }
    own = [run for run in runs if day >= 0 and run.days >> day & 1]
    is_round_trip = {run.route[0][0] for run in own} <= tails and any(
        run.market[0] == run.market[1] for run in own
    )
    starts = [run for run in own if is_round_trip or run.route[0][0] not in tails]
    whole = min(starts, key=lambda run: (-len(run.route), run.departs or 0), default=None)
    return [(leg, date + dt.timedelta(offset)) for leg, offset in whole.route] if whole else []
