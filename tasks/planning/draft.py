"""One date, solved: the programme on the tree prices the network, and each leg prices its seats."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.controls.derive import PricedSeats
from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.controls.proration import ProratedFares
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem, Solution, expected_bookings
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.planning.planner import DemandTree
from yieldtree.tasks.planning.valuation import Valuation
from yieldtree.tasks.settings import Settings


@dataclass(frozen=True, eq=False)
class Draft:
    demand: DemandTree
    valuation: Valuation
    fares: PeriodFares  # as solved: the valuation's, or this date's part of them
    problem: Problem
    solution: Solution
    seats: PricedSeats

    @classmethod
    def of(
        cls,
        demand: DemandTree,
        valuation: Valuation,
        fares: PeriodFares,
        settings: Settings,
        seconds: dict[str, float],
    ) -> Self:
        with timed(seconds, "solve"):
            problem = programme(valuation, fares, demand.tree, settings)
            solution = solve(problem, settings.model)
        with timed(seconds, "controls"):
            seats = PricedSeats.of(
                demand.departure,
                valuation.cabins,
                fares,
                demand.fan,
                valuation.forecast,
                problem,
                solution,
            )
        return cls(demand, valuation, fares, problem, solution, seats)

    @cached_property
    def real_solution(self) -> Solution:
        """With the classes that customers buy, and this date's share of what they pay."""
        problem, solved, real = self.problem, self.solution, self.valuation.real
        if self.fares is real:
            return solved
        marginal = self.valuation.marginal
        solution = marginal.real_solution(problem, solved) if marginal else solved
        share = self.fares.share if isinstance(self.fares, ProratedFares) else 1.0
        paid = share * real.periods.mean_by_stage(real.net)
        costs = np.vdot(expected_bookings(problem, solved), problem.net_value) - solved.revenue
        takings = np.vdot(expected_bookings(problem, solution), paid)
        return replace(solution, revenue=float(takings - costs))


def programme(valuation: Valuation, fares: PeriodFares, tree: Tree, settings: Settings) -> Problem:
    """The date's problem: the shared `tree` scaled to it, with each stage's mean fares."""
    cabins, by_stage = valuation.cabins, fares.periods.mean_by_stage
    fare, refund, attrition = by_stage(fares.fare), by_stage(fares.refund), cabins.attrition
    is_a_loss = fare < refund * (1 - attrition.survival_new)  # a marginal or prorated fare
    tree = tree.scaled(valuation.forecast.scale * ~is_a_loss)
    if tree.cancellations is not None:  # the programme takes the counts in place of the rates
        attrition = replace(Attrition.none(*fare.shape), no_show=attrition.no_show)
    return Problem(
        tree=_rounded(tree, settings.seed) if settings.model.integer else tree,
        fare=fare,
        refund=refund,
        uses=cabins.uses,
        capacity=cabins.capacity,
        booked=cabins.booked,
        attrition=attrition,
        denied_boarding_cost=cabins.denied_boarding_cost,
        overbooking_cap=cabins.overbooking_cap,
    )


def _rounded(tree: Tree, seed: int) -> Tree:
    """Whole demand with the same mean: rounding to the nearest would lose the thin products."""
    demand = tree.demand.copy()
    demand.data = np.floor(demand.data + np.random.default_rng(seed).random(demand.nnz))
    return replace(tree, demand=demand)
