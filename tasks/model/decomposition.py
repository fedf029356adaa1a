"""The compact form, solved by pricing out its capacity rows.

At given duals y the programme falls apart by variable: accept a demand if its value exceeds the
cost of its seats. That gives an upper bound for any y. Any plan, cut back until it fits, gives a
lower bound. A primal-dual iteration improves both until they are within `model.gap`.

The iteration is PDHG with reflection, Halpern's anchor and restarts, in diagonally scaled steps.
"""

import itertools
import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.errors import InputError, SolverFailedError, TimeLimitError
from yieldtree.tasks.model.compact import CompactForm, Optimum
from yieldtree.tasks.model.decomposition_rows import (
    CapacityRows,
    least_share,
    seat_costs,
    seats_taken,
)
from yieldtree.tasks.settings.model import ModelSettings

FIRST_ROUND, GROWTH, GROWING_ROUNDS = 12, 1.12, 50  # iterations between restarts
LEAST_ROUNDS = 3  # where little is contested, the gap closes before the prices settle
FIRST_BALANCE = 0.3  # of the plan's steps against the prices'
SETTLED_MARGIN, SETTLED_STEP = 0.1, 0.03  # see `_Programme.steps`
ROUNDING = 1e-9  # seats
WORK_PER_CALL = 10**8  # entries visited between two looks at the clock


def decompose(form: CompactForm, settings: ModelSettings) -> Optimum:
    """A feasible plan and duals whose revenue and bound are within `settings.gap`."""
    if form.problem.tree.cancellations is not None:
        raise InputError("The decomposition needs cancellation rates. Set model.method=cvxpy.")
    deadline = time.perf_counter() + settings.time_limit
    programme = _Programme(form, CapacityRows.of(form))
    x, duals = programme.start()
    plan, revenue, prices, bound = x, -np.inf, duals, np.inf
    margin, balance = programme.margin(duals), FIRST_BALANCE

    for rounds in itertools.count(1):
        length = round(FIRST_ROUND * GROWTH ** min(rounds - 1, GROWING_ROUNDS))
        steps = programme.steps(x, margin, balance)
        x, duals, moved = programme.iterate(x, duals, steps, length, deadline)
        balance = min(max(balance * math.sqrt(moved), 1e-3), 1e2)

        margin, new_bound, fitted, new_revenue = programme.assess(x, duals)
        if new_bound <= bound:
            prices, bound = duals, new_bound
        if new_revenue >= revenue:
            plan, revenue = fitted, new_revenue
        if not math.isfinite(new_bound + new_revenue):
            raise SolverFailedError("The decomposition broke down. Set model.method=cvxpy.")
        gap = programme.gap(revenue, bound)
        if gap <= settings.gap and (rounds >= LEAST_ROUNDS or gap == 0):
            break
        if time.perf_counter() > deadline:
            raise TimeLimitError(
                f"The decomposition stopped at its limit of {settings.time_limit:g} s with a gap "
                f"of {gap:.3%}. Raise model.time_limit or model.gap, or lower tree.leaves."
            )
    return Optimum(plan, programme.with_full_limits_priced(prices), revenue, gap)


@dataclass(frozen=True, eq=False)
class _Programme:
    """A compact form with what the iteration needs to know about it."""

    form: CompactForm
    rows: CapacityRows

    @cached_property
    def highest(self) -> Floats:
        """(L, K) no dual exceeds the expected cost of denying a boarding."""
        return np.outer(self.form.end_probability, self.form.problem.limits.penalty)

    @cached_property
    def full(self) -> Bools:
        """(K,) hard limits without a seat left. Any high price proves that nothing fits."""
        hard = np.isinf(self.form.problem.limits.penalty)
        return np.asarray(hard & (self.form.room <= ROUNDING).all(axis=0))

    @cached_property
    def upper(self) -> Floats:
        """(V,) the demand, or 0 where its value is not positive or it needs a full compartment."""
        wanted = self.form.upper * (self.form.value > 0)
        if not self.full.any():
            return wanted
        return wanted * least_share(self.rows, np.tile(1.0 - self.full, (len(self.form.ends), 1)))

    @cached_property
    def data(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The values, upper bounds, rooms and dual bounds, packed for the compiled loops."""
        return self.form.value, self.upper, self.form.room, self.highest

    @cached_property
    def typical(self) -> tuple[Floats, Floats]:
        """The scales of the steps: (L, K) typical duals, and (V,) each variable's cost at them.

        A typical dual is the mean fare per seat. It is 0 on a row that cannot bind, or that the
        bookings in hand exceed already.
        """
        form = self.form
        probability = np.repeat(form.end_probability[:, None], self.rows.limits, axis=1)
        seats = np.maximum(self.cost(probability), 1e-300)
        demand = seats_taken(self.rows, self.upper)
        worth = seats_taken(self.rows, self.upper * form.value / seats)
        fare = (form.end_probability @ worth) / np.maximum(form.end_probability @ demand, ROUNDING)
        duals = probability * fare * ((demand > form.room) & (form.room >= 0))
        return duals, self.cost(duals) + 1e-9 * np.abs(form.value) + 1e-100

    def cost(self, duals: Floats) -> Floats:
        return seat_costs(self.rows, duals, np.empty(self.rows.variables))

    def margin(self, duals: Floats) -> Floats:
        """(V,) value less the cost of the seats."""
        return self.form.value - self.cost(duals)

    def start(self) -> tuple[Floats, Floats]:
        """Nothing sold, and prices only where bookings in hand already exceed a soft limit."""
        return np.zeros(self.rows.variables), np.where(self.form.room < 0, self.highest, 0.0)

    def steps(self, x: Floats, margin: Floats, balance: float) -> tuple[Floats, Floats]:
        """(V,) and (L, K) steps that meet Pock and Chambolle's condition for convergence.

        Most demand is plainly worth taking or refusing. Such settled variables get short steps,
        which leaves room for longer ones in the prices.
        """
        return _steps(self.rows, x, self.upper, margin, *self.typical, balance)

    def iterate(
        self, x: Floats, duals: Floats, steps: tuple[Floats, Floats], length: int, deadline: float
    ) -> tuple[Floats, Floats, float]:
        """One round: the new plan and duals, and the distance the plan moved over the duals'."""
        start, running, result = (x, duals), (x.copy(), duals.copy()), (x.copy(), duals.copy())
        stride = max(WORK_PER_CALL // (len(self.rows.cell) + duals.size), 1)
        for first in range(0, length, stride):
            _iterate(
                self.rows,
                self.data,
                steps,
                start,
                running,
                result,
                first,
                min(first + stride, length),
            )
            if time.perf_counter() > deadline:
                break
        plan_moved = _travelled(result[0], x, steps[0])
        duals_moved = _travelled(result[1].ravel(), duals.ravel(), steps[1].ravel())
        return *result, plan_moved / duals_moved if plan_moved and duals_moved else 1.0

    def assess(self, x: Floats, duals: Floats) -> tuple[Floats, float, Floats, float]:
        """The margins and the bound at the duals; the plan cut back to fit, and its revenue."""
        margin, bound = _bound(self.rows, self.data, duals)
        fitted, revenue = _fitted(self.rows, self.data, x)
        return margin, self.form.constant + bound, fitted, self.form.constant + revenue

    @cached_property
    def revenue_without_sales(self) -> float:
        short = self.form.room < 0
        return self.form.constant - float(self.highest[short] @ -self.form.room[short])

    def gap(self, revenue: float, bound: float) -> float:
        """Relative to the revenue, kept between 1% and 100% of what sales can add to it.

        Refunds and denied boardings of the bookings in hand can cancel the sales, or dwarf them.
        """
        if bound - revenue <= 1e-12 * (abs(self.revenue_without_sales) + abs(bound)):
            return 0.0
        sales = bound - self.revenue_without_sales
        return (bound - revenue) / max(min(abs(revenue), sales), 0.01 * sales, 1e-100)

    def with_full_limits_priced(self, duals: Floats) -> Floats:
        """The duals, with a full compartment priced at the best margin that it shuts out."""
        if not self.full.any():
            return duals
        rows = self.rows
        limit = rows.cell % rows.limits
        shut = np.flatnonzero(self.full[limit])
        variable = rows.variable[shut]
        seats = self.cost(np.outer(self.form.end_probability, self.full))[variable]
        price = np.zeros(rows.limits)
        np.maximum.at(price, limit[shut], self.margin(duals)[variable] / seats)
        return duals + np.outer(self.form.end_probability, price)


@compiled
def _steps(
    rows: CapacityRows,
    x: Floats,
    upper: Floats,
    margin: Floats,
    duals: Floats,
    cost: Floats,
    balance: float,
) -> tuple[Floats, Floats]:
    """A variable's `reach` is the seats that it moves in a step if its margin equals its `cost`."""
    reach, step = np.empty(len(x)), np.empty(len(x))
    for each in range(len(x)):
        clear = SETTLED_MARGIN * cost[each]
        taken = (x[each] >= upper[each]) & (margin[each] > clear)
        refused = (x[each] <= 0) & (margin[each] < -clear)
        reach[each] = balance * upper[each] * (SETTLED_STEP if taken | refused else 1.0)
        step[each] = reach[each] / cost[each]
    dual_step = seats_taken(rows, reach)
    for e in range(len(duals)):
        for k in range(rows.limits):
            dual_step[e, k] = duals[e, k] / max(dual_step[e, k], 1e-100)
    return step, dual_step


@compiled
def _bound(
    rows: CapacityRows, data: tuple[Floats, Floats, Floats, Floats], duals: Floats
) -> tuple[Floats, float]:
    """No plan earns more than the seats at these prices, plus every positive margin."""
    value, upper, room, _ = data
    margin, bound = seat_costs(rows, duals, np.empty(len(value))), 0.0
    for v in range(len(value)):
        margin[v] = value[v] - margin[v]
        bound += upper[v] * max(margin[v], 0.0)
    for e in range(len(room)):
        for k in range(rows.limits):
            bound += duals[e, k] * room[e, k]
    return margin, bound


@compiled
def _fitted(
    rows: CapacityRows, data: tuple[Floats, Floats, Floats, Floats], x: Floats
) -> tuple[Floats, float]:
    """The plan, scaled down wherever it exceeds a hard limit, and its revenue."""
    value, _, room, highest = data
    share, revenue = seats_taken(rows, x), 0.0
    for e in range(len(room)):
        for k in range(rows.limits):
            exceeds = np.isinf(highest[e, k]) and share[e, k] > room[e, k]
            share[e, k] = room[e, k] / share[e, k] if exceeds else 1.0
    fitted = least_share(rows, share)
    for v in range(len(x)):
        fitted[v] *= x[v]
        revenue += value[v] * fitted[v]
    taken = seats_taken(rows, fitted)
    for e in range(len(room)):
        for k in range(rows.limits):
            if np.isfinite(highest[e, k]):
                revenue -= highest[e, k] * max(taken[e, k] - room[e, k], 0.0)
    return fitted, revenue


@compiled
def _travelled(now: Floats, before: Floats, step: Floats) -> float:
    """The distance between two iterates, in the norm that the steps scale."""
    total = 0.0
    for each in range(len(now)):
        total += (now[each] - before[each]) ** 2 / max(step[each], 1e-300)
    return float(np.sqrt(total))


@compiled
def _iterate(
    rows: CapacityRows,
    data: tuple[Floats, Floats, Floats, Floats],
    steps: tuple[Floats, Floats],
    start: tuple[Floats, Floats],
    running: tuple[Floats, Floats],
    result: tuple[Floats, Floats],
    first: int,
    end: int,
) -> None:
    """Iterations `first` to `end` of a round. Each pair is (plan, duals).

    `result` takes a projected step from `running`, which is then reflected in it and drawn back
    towards `start` with a weight that fades.
    """
    value, upper, room, highest = data
    (x_step, y_step), (x_start, y_start), (x, y), (new_x, new_y) = steps, start, running, result
    work = np.empty(len(x))
    for iteration in range(first, end):
        pull = 1 / (iteration + 2)
        cost = seat_costs(rows, y, work)
        for v in range(len(x)):
            new_x[v] = min(max(x[v] + x_step[v] * (value[v] - cost[v]), 0.0), upper[v])
        for v in range(len(x)):
            work[v] = 2 * new_x[v] - x[v]
            x[v] = work[v] + pull * (x_start[v] - work[v])
        taken = seats_taken(rows, work)
        for e in range(len(room)):
            for k in range(rows.limits):
                raised = y[e, k] + y_step[e, k] * (taken[e, k] - room[e, k])
                new_y[e, k] = min(max(raised, 0.0), highest[e, k])
                reflected = 2 * new_y[e, k] - y[e, k]
                y[e, k] = reflected + pull * (y_start[e, k] - reflected)
