"""An override or rule for a whole service is one for each of its legs."""

import datetime as dt

from yieldtree.tasks.desk.reference import run_day
from yieldtree.tasks.desk.requests import Instruction, Rule
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.services import legs_of_runs
from yieldtree.tasks.warehouse.timetable import weekdays_in, weekdays_later, written_weekdays


def by_leg(warehouse: Warehouse, request: Instruction | Rule) -> list[Instruction | Rule]:
    """A service's dates are those on which it starts, so a leg after midnight has later ones."""
    if not request.leg:
        return [request]
    if isinstance(request, Rule):
        period = request.first_date or run_day(warehouse), request.last_date
    else:
        period = request.departure, request.until or request.departure
    legs = legs_of_runs(warehouse, request.leg, *period)
    return [_moved(request, leg, days) for leg, days in legs.items()]


def _moved(request: Instruction | Rule, leg: str, days: int) -> Instruction | Rule:
    changes: dict[str, object] = {"leg": leg}
    for name, value in request:
        if isinstance(value, dt.date) and value.year < dt.MAXYEAR:
            changes[name] = value + dt.timedelta(days)
        elif name == "weekdays" and (weekdays := weekdays_in(value or "")):
            changes[name] = written_weekdays(weekdays_later(weekdays, days))
    return request.model_copy(update=changes)
