"""A solved date in real bookings at real fares, and what is published of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from yieldtree.tasks.controls.derive import oversold_alerts
from yieldtree.tasks.controls.leg_overrides import unpriced_denials
from yieldtree.tasks.controls.marginal import MarginalFares
from yieldtree.tasks.controls.outlook import expected_inventory, plan_outlook
from yieldtree.tasks.controls.recapture import RecapturedFares
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.overrides import Ruling
from yieldtree.tasks.domain.result import Result
from yieldtree.tasks.forecast.checks.quality import forecast_by_leg
from yieldtree.tasks.forecast.update.regimes import regime_demand
from yieldtree.tasks.model.problem import Problem, Solution, expected_bookings
from yieldtree.tasks.planning.draft import Draft
from yieldtree.tasks.planning.planner import DemandTree
from yieldtree.tasks.scheduling.drift import expected_pace


@dataclass(frozen=True, eq=False)
class Plan:
    demand: DemandTree
    problem: Problem  # as solved
    solution: Solution
    controls: Controls  # after overrides
    marginal: MarginalFares | None
    alerts: tuple[Alert, ...]
    rulings: Sequence[Ruling] = ()
    recaptured: RecapturedFares | None = None

    @property
    def expected_revenue(self) -> float:
        """What the bookings still to come add, after their refunds and denied boardings."""
        return round(self.solution.revenue + self.problem.cost_in_hand, 6) + 0.0

    @property
    def sales_forecast(self) -> Forecast:
        """The forecast by the class bought, if all classes that are worth selling are open."""
        if self.marginal is None:
            return self.demand.forecast
        forecast, wanted = self.marginal.forecast, self.problem.net_value >= 0
        mean = self.marginal.real(forecast.mean * wanted)
        return replace(forecast, scale=forecast.scale * wanted, mean=mean)


def finish(
    draft: Draft,
    demand: DemandTree,
    controls: Controls,
    alerts: tuple[Alert, ...] = (),
    rulings: Sequence[Ruling] = (),
) -> Plan:
    """The plan, with the full `demand`. The draft's own leaves out what overrides will refuse."""
    departure = demand.departure
    alerts = demand.forecast.alerts + oversold_alerts(departure, controls) + alerts
    problem, solution = draft.problem, draft.real_solution
    if departure.overrides:
        flying = expected_inventory(problem, solution)[-1] * (1 - problem.attrition.no_show)
        denials = unpriced_denials(departure, problem.uses @ flying)
        solution = replace(solution, revenue=solution.revenue - denials)
    marginal, recaptured = draft.valuation.marginal, draft.valuation.recaptured
    return Plan(demand, problem, solution, controls, marginal, alerts, rulings, recaptured)


def summarise(plan: Plan) -> Result:
    """The controls, with all that is published beside them for people and for the drift rule."""
    demand, problem, solution = plan.demand, plan.problem, plan.solution
    departure, fan, forecast = demand.departure, demand.fan, demand.forecast
    outlook = plan_outlook(departure.network, problem, solution)
    return Result(
        departure=departure,
        controls=plan.controls,
        outlook=outlook,
        demand_to_come=forecast.mean.sum(axis=0),
        forecast=forecast_by_leg(
            departure, fan, forecast, expected_bookings(problem, solution).sum(axis=0)
        ),
        regimes=regime_demand(departure, forecast),
        buy_down=plan.marginal.buy_down() if plan.marginal else None,
        pace=expected_pace(
            departure, fan, plan.sales_forecast, plan.controls, outlook.inventory[1]
        ),
        tree=problem.tree,
        cluster=demand.cluster,
        fan_scenarios=fan.scenarios,
        method=solution.method,
        gap=solution.gap,
        expected_revenue=plan.expected_revenue,
        cost_in_hand=problem.cost_in_hand,
        solve_seconds=solution.seconds,
        alerts=plan.alerts,
        rulings=tuple(plan.rulings),
        diversion=plan.recaptured.diversion() if plan.recaptured else None,
    )
