"""The dynamic programme of one leg compartment, solved backward over its scenario tree.

With V(n) the revenue to come from n net bookings, one more costs V(n) - V(n + 1). Let c(n) be that
cost per seat taken at departure, and G(c) = sum over products of rate x max(value - c, 0) the gain
from selling. At a node of the tree, and with time running back from departure,

    dc(n) = G(c(n)) - G(c(n + 1)) + hazard x n x (c(n - 1) - c(n)),

starting from the expected cost of a denied boarding. Where the tree branches, c is the mean of the
children's. Groups book and cancel in lumps, so their terms reach from n to n + size and n - size.
All groups are taken to have one size, which gives the demand its true variance.

On the days whose prices are published, a day's cancellations follow its sales: the records do not
tell when in the day they come, and a seat that is freed later cannot be sold today.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import compiled, compiled_part

GRID = 1024  # points at which the gain from selling is tabulated
EVENTS_PER_STAGE = 0.8  # under 1 keeps the scheme monotone
STEP_IN_DEVIATIONS = 0.25  # longest time step, in standard deviations of the events to come
_DEGREES = 5  # of Student's t, which stands for the normal so that no branch is ever ruled out

# In a span of time: bookings asked for by each seat of demand; and for each booking held, the
# cancellations of single bookings and of groups.
Rates: TypeAlias = tuple[float, float, float]


class LegProgramme(NamedTuple):
    """U products in B fare bands, over the periods to departure, on a tree of N nodes."""

    value: Floats  # (periods, uses of the network) per seat at departure
    demand: Floats  # (periods, P) expected seats at departure asked for
    in_groups: Floats  # (periods, P) the share of that demand
    first_use: int
    product: Ints  # (U,)
    band: Ints  # (U,)
    held_in_groups: Floats  # (periods,) the share of the net bookings
    group_size: int
    show_rate: Floats  # (periods + 1,) of the bookings held at each edge
    states: Ints  # (periods + 1,) falling, as fewer bookings fill the compartment
    final_cost: Floats  # (states[-1],) c(n) at departure
    stage: Ints  # (periods,)
    first: Ints  # (stages + 1,) this field and the next three are as in `LegTree`
    parent: Ints
    probability: Floats
    factor: Floats


@compiled
def solve_leg(leg: LegProgramme, days: Ints, next_solve: int) -> tuple[Floats, Floats]:
    """The seat costs c(n), given each of the C nodes of the first stage.

    Each published period is cut into equal parts, as many as its entry in `days`. Returns (C,
    parts, n) costs in the middle of each part, and (C, n) costs at the period edge `next_solve`.
    """
    states, periods, top = leg.states, len(leg.stage), 1e-9
    for period in range(periods):
        for value in leg.value[period, leg.first_use : leg.first_use + len(leg.product)]:
            top = max(top, value)
    by_day = np.zeros((leg.first[1], days.sum(), states[0]))
    at_next_solve, branch = np.zeros((leg.first[1], states[0])), np.arange(len(leg.parent))
    for node in range(leg.first[1], len(branch)):
        branch[node] = branch[leg.parent[node]]
    costs = np.zeros((len(leg.parent), states[0]))
    later = np.zeros(len(leg.parent))  # events from each node to departure
    gains, work = np.empty((4, GRID)), np.empty((7, states[0] + 2 * leg.group_size))
    requests = 0.0
    for node in range(leg.first[-2], leg.first[-1]):
        costs[node].fill(1e-12)  # clear of denormal numbers, which are slow
        _add(costs[node], leg.final_cost, 1.0)
    for period in range(periods - 1, -1, -1):
        stage, published = leg.stage[period], days[period] if period < len(days) else 0
        first_day, rates = days[:period].sum(), _rates(leg, period)
        tabulated = np.zeros(leg.factor.shape[1])
        for node in range(leg.first[stage], leg.first[stage + 1]):
            cost = costs[node, : states[period]]
            cost[states[period + 1] :] = cost[states[period + 1] - 1]
            if period + 1 == next_solve:
                _add(at_next_solve[node], cost, 1.0)
            scale = _multiple(leg.factor[node], tabulated)
            if scale == 0:
                tabulated, scale = leg.factor[node], 1.0
                requests = _tabulate_gains(leg, period, tabulated, top, gains)
            own = scale * rates[0], rates[1], rates[2]
            later[node] += _events(own, requests, len(cost))
            longest = max(STEP_IN_DEVIATIONS * np.sqrt(later[node]), EVENTS_PER_STAGE)
            weight = leg.probability[node] / leg.probability[branch[node]]
            for part in range(max(3 * published, 1)):
                moving = _part_of_day(own, published, part) if published else own
                events = _events(moving, requests, len(cost))
                steps = int(np.ceil(events / longest))
                for _ in range(steps):
                    stages = int(events / steps / EVENTS_PER_STAGE) + 2
                    _step(cost, gains, top, moving, steps, stages, leg.group_size, work)
                if part % 3 == 1:
                    _add(by_day[branch[node], first_day + published - 1 - part // 3], cost, weight)
            if period and leg.stage[period - 1] < stage:
                above = leg.parent[node]
                share = leg.probability[node] / leg.probability[above]
                _add(costs[above], cost, share)
                later[above] += share * later[node]
    return by_day, at_next_solve


@compiled
def mean_over_branches(leg: LegProgramme, days: Ints, costs: Floats, booked: float) -> Floats:
    """(days, n) posterior mean of the (C, days, n) `costs` over the branches, given n bookings.

    In each branch, the bookings of the first stage are taken as normal around their fluid path
    from those `booked` now. Later days weigh the branches as they stand today.
    """
    branches, _, count = costs.shape
    price, total = np.zeros((days.sum(), count)), np.empty(count)
    held, variance, day = np.full(branches, booked), np.ones(branches), 0
    for period in range(len(days)):
        learns = branches > 1 and leg.stage[period] == 0
        kept = (leg.show_rate[period] / leg.show_rate[period + 1]) ** (1 / days[period])
        for _ in range(days[period]):
            total.fill(0.0)
            today = price[day]
            for c in range(branches):
                chance = leg.probability[c] / np.sqrt(variance[c]) if learns else leg.probability[c]
                precision, middle, own = learns / (_DEGREES * variance[c]), held[c], costs[c, day]
                for n in range(count):
                    surprise = 1 + (n - middle) * (n - middle) * precision
                    weight = chance / (surprise * surprise * surprise)  # (_DEGREES + 1) / 2 times
                    today[n] += weight * own[n]
                    total[n] += weight
            for n in range(count):
                today[n] /= total[n]
            for c in range(branches if learns else 0):
                sold, spread = _sales(leg, period, leg.factor[c], today, held[c], days[period])
                lumpiness = 1 + leg.held_in_groups[period] * (leg.group_size - 1)
                variance[c] += spread + held[c] * (1 - kept) * lumpiness
                held[c] = held[c] * kept + sold
            day += 1
    return price


@compiled_part
def _sales(
    leg: LegProgramme, period: int, factor: Floats, price: Floats, held: float, days: int
) -> tuple[float, float]:
    """Mean and variance of one day's bookings at the price of the next seat."""
    mean = variance = 0.0
    for use in range(len(leg.band) if held < len(price) else 0):
        if leg.value[period, leg.first_use + use] >= price[int(held)]:
            p = leg.product[use]
            seats = leg.demand[period, p] * factor[leg.band[use]] / leg.show_rate[period] / days
            mean += seats
            variance += seats * (1 + leg.in_groups[period, p] * (leg.group_size - 1))
    return mean, variance


@compiled_part
def _rates(leg: LegProgramme, period: int) -> Rates:
    before, after = leg.show_rate[period], leg.show_rate[period + 1]
    hazard, in_groups = np.log(after / before), leg.held_in_groups[period]
    return (
        1 / np.sqrt(before * after),
        hazard * (1 - in_groups),
        hazard * in_groups / leg.group_size,
    )


@compiled_part
def _part_of_day(rates: Rates, days: int, part: int) -> Rates:
    """Going back, a day has three parts: its cancellations, and then each half of its sales."""
    if part % 3:
        return rates[0] / days / 2, 0.0, 0.0
    return 0.0, rates[1] / days, rates[2] / days


@compiled_part
def _events(rates: Rates, requests: float, states: int) -> float:
    """The most sales and cancellations that any state expects."""
    return rates[0] * requests + states * (rates[1] + rates[2])


@compiled_part
def _multiple(factor: Floats, of: Floats) -> float:
    """The scalar s with `factor` = s x `of`, or 0 if none. Such nodes share a table of gains."""
    scale = factor[0] / of[0] if of[0] > 0 else 0.0
    for band in range(len(factor)):
        if abs(factor[band] - scale * of[band]) > 1e-9:
            return 0.0
    return scale


@compiled_part
def _tabulate_gains(
    leg: LegProgramme, period: int, factor: Floats, top: float, gains: Floats
) -> float:
    """Fill `gains` with the requests that pay more than each price from 0 to `top`, and what they
    pay: of single bookings, then of groups. Return the number of all requests."""
    width, size = top / (GRID - 1), leg.group_size
    gains.fill(0.0)
    for use, p in enumerate(leg.product):
        demand = leg.demand[period, p] * factor[leg.band[use]]
        # Rounded down, or plentiful demand would lift the price above its own fare.
        point = int(max(leg.value[period, leg.first_use + use], 0.0) / width + 1e-9)
        in_groups = leg.in_groups[period, p] if size > 1 else 0.0
        if point:
            gains[0, point - 1] += demand * (1 - in_groups)
            gains[2, point - 1] += demand * in_groups / size
    for kind in range(0, 4 if size > 1 else 2, 2):
        dearer = paid = 0.0
        for point in range(GRID - 2, -1, -1):
            dearer += gains[kind, point]
            paid += gains[kind, point] * (point + 1) * width
            gains[kind, point], gains[kind + 1, point] = dearer, paid
    return gains[0, 0] + gains[2, 0]


@compiled_part
def _step(
    cost: Floats,
    gains: Floats,
    top: float,
    rates: Rates,
    steps: int,
    stages: int,
    size: int,
    work: Floats,
) -> None:
    """Take `cost` back by 1 / `steps` of the span of `rates`, with the open products fixed.

    This is the second-order Runge-Kutta method that keeps c monotone: Euler stages, then a mean
    with the start. Euler's alone would understate the variance of demand.
    """
    count, to_grid, time = len(cost), (GRID - 1) / top, 1 / (steps * (stages - 1))
    rates = rates[0] * time, rates[1] * time, rates[2] * time
    for kind in range(0, 4 if size > 1 else 2, 2):
        sold, paid = work[kind], work[kind + 1]
        for n in range(count):
            point = np.uint32(min(max(cost[n] * to_grid, 0.0), GRID - 1.0))
            sold[n], paid[n] = rates[0] * gains[kind, point], rates[0] * gains[kind + 1, point]
        sold[count:], paid[count:] = 0.0, 0.0  # nothing sells beyond the last state
    now, then = work[4], work[5]  # each with `size` states before and after
    now[count + size :], then[count + size :] = 0.0, 0.0
    own = now[size:]
    for n in range(count):
        own[n] = cost[n]
    for _ in range(stages):
        now[:size] = now[size]
        _move(now[size - 1 :], now[size:], work[0], work[1], rates[1], 1, then[size : size + count])
        if size > 1:
            _move(now, then[size:], work[2], work[3], rates[2], size, work[6, :count])
            _copy(then[size:], work[6, :count])
        now, then = then, now
    own = now[size:]
    for n in range(count):
        cost[n] += (own[n] - cost[n]) * (1 - 1 / stages)


@compiled_part
def _copy(target: Floats, source: Floats) -> None:
    for n in range(len(source)):
        target[n] = source[n]


@compiled_part
def _move(
    below: Floats, start: Floats, sold: Floats, paid: Floats, leave: float, size: int, end: Floats
) -> None:
    """One Euler stage of the bookings that come and go `size` seats at once."""
    here, above = below[size:], below[2 * size :]
    sold_above, paid_above = sold[size:], paid[size:]
    for n in range(len(end)):
        gain = paid[n] - sold[n] * here[n] - (paid_above[n] - sold_above[n] * above[n])
        held = max(np.float64(np.int32(n)) - (size - 1) / 2, 0.0)
        end[n] = start[n] + gain + leave * held * (below[n] - here[n])


@compiled_part
def _add(total: Floats, cost: Floats, weight: float) -> None:
    """Add `weight` x `cost` to `total`, repeating the last cost where `total` has more states."""
    for n in range(len(cost)):
        total[n] += weight * cost[n]
    beyond = total[len(cost) :]
    for n in range(len(beyond)):
        beyond[n] += weight * cost[-1]
