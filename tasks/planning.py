"""The chain for one departure: fan, tree, forecast, programme, controls.

The nightly run and the backtest both go through it.
"""

from collections import OrderedDict
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.controls.derive import derive_controls, oversold_alerts
from yieldtree.tasks.controls.leg_overrides import (
    apply_class_authorizations,
    authorised_seats,
    unpriced_denials,
)
from yieldtree.tasks.controls.marginal import Marginal
from yieldtree.tasks.controls.outlook import expected_inventory, plan_outlook
from yieldtree.tasks.controls.overrides import apply_overrides
from yieldtree.tasks.controls.periods import PeriodValues
from yieldtree.tasks.controls.shared_seats import DatePrices, Offer
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure, demand_factor
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import DemandSource, Forecast
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.result import Result
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.forecast.quality import forecast_by_leg
from yieldtree.tasks.forecast.regimes import regime_demand
from yieldtree.tasks.model.problem import Problem, Solution, expected_bookings
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.scenarios.construction import build_tree
from yieldtree.tasks.scheduling.drift import expected_pace
from yieldtree.tasks.settings import Settings

REMEMBERED_PLANS = 32


@dataclass(frozen=True, eq=False)
class DemandTree:
    """A departure with its demand to come."""

    departure: Departure
    forecast: Forecast  # after overrides; its `scale` makes the fan and tree this departure's
    cluster: int
    fan: Fan  # as shared by the day cluster and root DCP
    tree: Tree  # likewise


@dataclass(frozen=True, eq=False)
class Draft:
    """A departure solved as independent demand on one date, at marginal and prorated fares."""

    demand: DemandTree
    marginal: Marginal | None
    priced: Departure  # at those fares
    problem: Problem
    solution: Solution
    controls: Controls
    net_value: Floats  # (stages, P) this date's share of what a real booking brings
    whole_fare: Floats  # (P,) the adjusted fare before proration
    costs: Floats  # of the products that have other days: see `protection_levels`


@dataclass(frozen=True, eq=False)
class Plan:
    """A solved departure, in real bookings at real fares."""

    demand: DemandTree
    problem: Problem  # as solved
    solution: Solution
    controls: Controls  # after overrides
    marginal: Marginal | None
    alerts: tuple[Alert, ...]

    @property
    def expected_revenue(self) -> float:
        """What the bookings still to come add, after their refunds and denied boardings."""
        return round(self.solution.revenue + self.problem.cost_in_hand, 6) + 0.0

    @property
    def sales_forecast(self) -> Forecast:
        """With families, of the classes bought while all that are worth selling are open."""
        if self.marginal is None:
            return self.demand.forecast
        forecast, wanted = self.marginal.forecast, self.problem.net_value >= 0
        mean = self.marginal.real(forecast.mean * wanted)
        return replace(forecast, scale=forecast.scale * wanted, mean=mean)


@dataclass(eq=False)
class Planner:
    """Serves the departures of one network, and builds each fan and tree once."""

    source: DemandSource
    settings: Settings
    seconds: dict[str, float] = field(default_factory=dict)  # by step
    _fans: dict[tuple[int, int], Fan] = field(default_factory=dict)
    _trees: dict[tuple[int, int], Tree] = field(default_factory=dict)
    _plans: OrderedDict[tuple[object, ...], Plan] = field(default_factory=OrderedDict)

    def fan(self, departure: Departure) -> Fan:
        key = self.source.cluster(departure), departure.dcp
        if key not in self._fans:
            with timed(self.seconds, "fan"):
                self._fans[key] = self.source.fan(*key)
        return self._fans[key]

    def forecast(self, departure: Departure) -> Forecast:
        """After the analyst's factors, and without the products that are not offered."""
        with timed(self.seconds, "forecast"):
            forecast = self.source.forecast(departure)
        factor = demand_factor(departure) * departure.offered
        if departure.network.longest_offset:
            factor = factor * (departure.network.day_offset < departure.horizon[:-1, None])
            forecast = replace(forecast, attrition=forecast.attrition.of(~departure.has_begun))
        return replace(forecast, scale=forecast.scale * factor, mean=forecast.mean * factor)

    def offer(self, departure: Departure) -> Offer:
        return make_offer(departure, self.fan(departure), self.forecast(departure), self.settings)

    def tree(self, departure: Departure) -> Tree:
        fan, key = self.fan(departure), (self.source.cluster(departure), departure.dcp)
        if key not in self._trees:
            with timed(self.seconds, "tree"):
                self._trees[key] = network_tree(departure.network, fan, self.settings)
        return self._trees[key]

    def demand_tree(self, departure: Departure) -> DemandTree:
        fan, forecast = self.fan(departure), self.forecast(departure)
        if forecast.path_weights is None:
            tree = self.tree(departure)
        else:
            with timed(self.seconds, "tree"):
                fan = fan.reweighed(forecast.path_weights)
                tree = network_tree(departure.network, fan, self.settings)
        return DemandTree(departure, forecast, self.source.cluster(departure), fan, tree)

    def plan(self, departure: Departure) -> Plan:
        """Simulated policies that have sold and closed the same so far share one solve."""
        state = _state(departure)
        if state not in self._plans:
            demand = self.demand_tree(departure)
            self._plans[state] = plan_departure(demand, self.settings, self.seconds)
            if len(self._plans) > REMEMBERED_PLANS:
                self._plans.popitem(last=False)
        self._plans.move_to_end(state)
        return self._plans[state]


def network_tree(network: Network, fan: Fan, settings: Settings) -> Tree:
    """Paths are compared by fare-weighted demand per leg: product by product it is mostly noise."""
    shape = settings.tree.for_paths(fan.demand.nnz / fan.scenarios)
    # Lost products are mostly dear ones: keeping only the fare-weighted mean would add seats.
    totals = network.by_class, network.uses
    return build_tree(fan, shape, network.uses.multiply(network.typical_fare).tocsr(), totals)


def plan_departure(demand: DemandTree, settings: Settings, seconds: dict[str, float]) -> Plan:
    """Solve the programme on the tree, and derive the controls. `seconds` gets each step's time."""
    return finish(draft(demand, settings, seconds), seconds)


def make_offer(departure: Departure, fan: Fan, forecast: Forecast, settings: Settings) -> Offer:
    _, departure, forecast = _as_independent(departure, forecast, settings)
    problem = departure_problem(departure, None, forecast, settings)
    departure = replace(departure, capacity=problem.capacity)
    return Offer.of(departure, fan, forecast, problem, settings.seed)


def draft(
    demand: DemandTree,
    settings: Settings,
    seconds: dict[str, float],
    prices: DatePrices | None = None,
) -> Draft:
    """`prices` prorate the fares of itineraries over several days."""
    with timed(seconds, "solve"):
        marginal, departure, forecast = _as_independent(demand.departure, demand.forecast, settings)
        share, whole_fare = np.ones(1), None
        if prices:
            problem = departure_problem(departure, None, forecast, settings)
            whole_fare = PeriodValues.of(departure, problem).adjusted[0]
            departure, share = prices.prorated(departure, problem)
        problem = real = departure_problem(departure, demand.tree, forecast, settings)
        solution = solve(problem, settings.model)
    with timed(seconds, "controls"):
        controls, costs = derive_controls(departure, demand.fan, forecast, problem, solution)
        if marginal or prices:
            real = departure_problem(demand.departure, None, demand.forecast, settings)
    whole_fare = controls.adjusted_fare if whole_fare is None else whole_fare
    value = share * real.net_value
    return Draft(demand, marginal, departure, problem, solution, controls, value, whole_fare, costs)


def finish(solved: Draft, seconds: dict[str, float], elsewhere: Floats | float = 0.0) -> Plan:
    """Turn back to real bookings and fares, and apply the overrides."""
    demand, marginal, problem = solved.demand, solved.marginal, solved.problem
    controls, solution = solved.controls, solved.solution
    with timed(seconds, "controls"):
        if marginal:
            levels = marginal.real_levels(problem, controls.protection_level)
            controls = replace(controls, protection_level=levels)
            solution = marginal.real_solution(problem, solution)
        if marginal or demand.departure.network.longest_offset:
            gained = np.vdot(expected_bookings(problem, solution), solved.net_value)
            planned = np.vdot(expected_bookings(problem, solved.solution), problem.net_value)
            solution = replace(solution, revenue=solution.revenue + float(gained) - float(planned))
        if demand.departure.overrides:
            flying = expected_inventory(problem, solution)[-1] * (1 - problem.attrition.no_show)
            denials = unpriced_denials(demand.departure, problem.uses @ flying)
            solution = replace(solution, revenue=solution.revenue - denials)
        controls, on_legs = apply_class_authorizations(demand.departure, controls)
        controls, on_products = apply_overrides(demand.departure, controls, elsewhere)
    alerts = demand.forecast.alerts + oversold_alerts(demand.departure, controls)
    return Plan(demand, problem, solution, controls, marginal, alerts + on_legs + on_products)


def _as_independent(
    departure: Departure, forecast: Forecast, settings: Settings
) -> tuple[Marginal | None, Departure, Forecast]:
    if forecast.sell_up is None:
        return None, departure, forecast
    real = departure_problem(departure, None, forecast, settings)
    marginal = Marginal.of(departure, forecast, real, settings)
    return marginal, marginal.departure, marginal.forecast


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
        forecast=forecast_by_leg(departure, fan, forecast),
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
    )


def departure_problem(
    departure: Departure, tree: Tree | None, forecast: Forecast, settings: Settings
) -> Problem:
    """On the shared `tree`, scaled to this departure; without one, on a path without demand."""
    fare, refund = departure.fares.by_stage(departure.horizon)
    if tree is None:
        stages = np.arange(departure.stages + 1)
        nothing = sparse.csr_array((len(stages), departure.network.products))
        tree = Tree(stages - 1, stages, np.ones(len(stages)), nothing)
    is_a_loss = fare < refund * (1 - forecast.attrition.survival_new)  # a marginal or prorated fare
    tree = tree.scaled(forecast.scale * ~is_a_loss)
    attrition = forecast.attrition
    if tree.cancellations is not None:  # the programme takes the counts in place of the rates
        attrition = replace(Attrition.none(*fare.shape), no_show=attrition.no_show)
    capacity, denied_boarding_cost = authorised_seats(departure)
    return Problem(
        tree=_rounded(tree, settings.seed) if settings.model.integer else tree,
        uses=departure.network.uses,
        capacity=capacity,
        booked=departure.booked,
        fare=fare,
        refund=refund,
        attrition=attrition,
        denied_boarding_cost=denied_boarding_cost,
        overbooking_cap=settings.model.overbooking_cap,
    )


def _rounded(tree: Tree, seed: int) -> Tree:
    """Whole demand with the same mean: rounding to the nearest would lose the thin products."""
    demand = tree.demand.copy()
    demand.data = np.floor(demand.data + np.random.default_rng(seed).random(demand.nnz))
    return replace(tree, demand=demand)


def _state(departure: Departure) -> tuple[object, ...]:
    sold, closures = departure.so_far.bookings, departure.so_far.closures
    arrays = (
        *(
            departure.capacity,
            departure.denied_boarding_cost,
            departure.booked,
            sold.indices,
            sold.data,
        ),
        *vars(departure.so_far.cancellations).values(),
        *(closures.scope, closures.first_day, closures.last_day),
    )
    return (departure.date, departure.days_before, *(array.tobytes() for array in arrays))
