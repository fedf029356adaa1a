"""The chain for one departure. The nightly run and the backtest both go through it."""

from dataclasses import dataclass

from yieldtree.tasks.alerts import Alert
from yieldtree.tasks.controls.controls import Controls
from yieldtree.tasks.demand.forecast import Forecast
from yieldtree.tasks.departure import Departure
from yieldtree.tasks.model.problem import Problem, Solution
from yieldtree.tasks.trees.fan import Fan


@dataclass(frozen=True, eq=False)
class Plan:
    """A solved departure."""

    departure: Departure
    fan: Fan  # as shared by the cluster: `forecast.scale` makes it this departure's
    forecast: Forecast  # after overrides
    problem: Problem
    solution: Solution
    controls: Controls  # after overrides
    alerts: tuple[Alert, ...]
