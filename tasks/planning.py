"""The chain for one departure. The nightly run and the backtest both go through it."""

from dataclasses import dataclass, replace

import numpy as np

from yieldtree.tasks.controls.derive import derive_controls, oversold_alerts
from yieldtree.tasks.controls.overrides import apply_overrides
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure, demand_factor
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem, Solution
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.scenarios.construction import build_tree
from yieldtree.tasks.settings import Settings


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

    @property
    def expected_revenue(self) -> float:
        """What the bookings still to come add, after their refunds and denied boardings."""
        return round(self.solution.revenue + self.problem.cost_in_hand, 6) + 0.0


def shared_tree(network: Network, fan: Fan, settings: Settings) -> Tree:
    """Paths are compared by fare-weighted demand per leg: product by product it is mostly noise."""
    return build_tree(fan, settings.tree, network.uses.multiply(network.typical_fare).tocsr())


def plan_departure(
    departure: Departure, fan: Fan, tree: Tree, forecast: Forecast, settings: Settings
) -> Plan:
    """Solve one departure on its cluster's tree, and derive its controls."""
    forecast = on_sale(departure, forecast)
    problem = departure_problem(departure, tree.scaled(forecast.scale), forecast, settings)
    solution = solve(problem, settings.model)
    controls = derive_controls(departure, fan, forecast, problem, solution)
    controls, override_alerts = apply_overrides(departure, controls)
    alerts = forecast.alerts + oversold_alerts(departure, controls) + override_alerts
    return Plan(departure, fan, forecast, problem, solution, controls, alerts)


def on_sale(departure: Departure, forecast: Forecast) -> Forecast:
    """The forecast after the analyst's factors, without the products that are not offered."""
    factor = demand_factor(departure) * departure.offered
    return replace(forecast, scale=forecast.scale * factor, mean=forecast.mean * factor)


def departure_problem(
    departure: Departure, tree: Tree, forecast: Forecast, settings: Settings
) -> Problem:
    fare, refund = departure.fares.by_stage(departure.horizon)
    attrition = forecast.attrition
    if tree.cancellations is not None:  # the programme takes the counts in place of the rates
        attrition = replace(Attrition.none(*fare.shape), no_show=attrition.no_show)
    return Problem(
        tree=_rounded(tree, settings.seed) if settings.model.integer else tree,
        uses=departure.network.uses,
        capacity=departure.capacity,
        booked=departure.booked,
        fare=fare,
        refund=refund,
        attrition=attrition,
        denied_boarding_cost=departure.denied_boarding_cost,
        overbooking_cap=settings.model.overbooking_cap,
    )


def _rounded(tree: Tree, seed: int) -> Tree:
    """Whole demand with the same mean: rounding to the nearest would lose the thin products."""
    demand = tree.demand.copy()
    demand.data = np.floor(demand.data + np.random.default_rng(seed).random(demand.nnz))
    return replace(tree, demand=demand)
