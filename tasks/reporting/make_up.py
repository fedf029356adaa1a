"""How a leg's forecast is made up: the view `forecast_factors`, for every page."""

from collections import defaultdict
from typing import NamedTuple

from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.warehouse.connection import Warehouse

_LABELS = {
    "usual": "A usual date",
    "weekday": "Weekday",
    "season": "Season",
    "pace": "Recent pace",
    "event": "Event",
    "bookings": "Its own bookings",
    "prices": "Fares",
    "analyst": "Overrides",
}


class Step(NamedTuple):
    label: str
    factor: float | None  # None for the first, which is a number of requests
    requests: float  # to come, after this step


def make_up(warehouse: Warehouse, solve_id: int) -> dict[str, list[Step]]:
    """By leg. A solve on the user's own scenarios, or of an older release, has none."""
    steps: dict[str, list[Step]] = defaultdict(list)
    for leg, factor, value in warehouse.rows("queries/reporting/make_up", solve_id=solve_id):
        label, own = _LABELS.get(factor, factor.capitalize()), steps[leg]
        own.append(
            Step(label, value, own[-1].requests * value) if own else Step(label, None, value)
        )
    return dict(steps)


def describe_make_up(steps: list[Step]) -> str:
    """Without the factors that round to 1."""
    moves = [
        f"{step.label.lower()} {step.factor:.2f}"
        for step in steps
        if step.factor is not None and round(step.factor, 2) != 1
    ]
    forecast = f"{counted(steps[-1].requests, 'request')} to come when solved"
    if not moves:
        return f"{forecast}, as on a usual date."
    return f"{forecast}: {steps[0].requests:,.0f} on a usual date, times {', '.join(moves)}."
