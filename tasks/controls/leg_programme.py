"""The dynamic programme of one leg compartment, solved backward over its scenario tree.

With V(n) the revenue to come from n net bookings, the cost of a seat is c(n) = V(n) - V(n + 1).
At a node of the tree, and with time running back from departure,

    dV(n) = sum over products of rate x max(value - c(n), 0)  +  hazard x n x c(n - 1),

starting from minus the expected cost of denied boardings. Where the tree branches, V is the mean
of the children's. A group takes the seats n, n + 1, ... at once, and frees n - 1, n - 2, ... when
it cancels, so its terms are those above averaged over the neighbouring n. All groups are
taken to have one size, which gives the demand its true variance.
"""

from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, compiled, compiled_part

GRID = 1024  # points at which the gain from selling is tabulated
EVENTS_PER_STEP = 0.8  # under 1 keeps the scheme monotone
_DEGREES = 5  # of Student's t, which stands for the normal so that no branch is ever ruled out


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
    first: Ints  # (stages + 1,) these four as in `LegTree`
    parent: Ints
    probability: Floats
    factor: Floats


@compiled
def solve_leg(leg: LegProgramme, days: Ints, next_solve: int) -> tuple[Floats, Floats]:
    """c(n) per seat at departure, given each of the C nodes of the first stage.

    (C, days, n) in the middle of so many equal `days` of each of the first periods, and
    (C, n) at the edge `next_solve`.
    """
    states, periods, top = leg.states, len(leg.stage), 1e-9
    for period in range(periods):
        for value in leg.value[period, leg.first_use : leg.first_use + len(leg.product)]:
            top = max(top, value)
    by_day = np.zeros((leg.first[1], days.sum(), states[0]))
    at_next_solve, branch = np.zeros((leg.first[1], states[0])), np.arange(len(leg.parent))
    for node in range(leg.first[1], len(branch)):
        branch[node] = branch[leg.parent[node]]
    costs, gains = np.zeros((len(leg.parent), states[0])), np.empty((2, GRID + 1))
    requests = 0.0
    for node in range(leg.first[-2], leg.first[-1]):
        costs[node].fill(1e-12)  # clear of denormal numbers, which are slow
        _add(costs[node], leg.final_cost, 1.0)
    for period in range(periods - 1, -1, -1):
        stage, published = leg.stage[period], days[period] if period < len(days) else 0
        first_day = days[:period].sum()
        tabulated = np.zeros(leg.factor.shape[1])
        for node in range(leg.first[stage], leg.first[stage + 1]):
            cost = costs[node, : states[period]]
            cost[states[period + 1] :] = cost[states[period + 1] - 1]
            if period + 1 == next_solve:
                _add(at_next_solve[node], cost, 1 / leg.show_rate[period + 1])
            scale = _multiple(leg.factor[node], tabulated)
            if scale == 0:
                tabulated, scale = leg.factor[node], 1.0
                requests = _tabulate_gains(leg, period, tabulated, top, gains)
            table = by_day[branch[node], first_day : first_day + published]
            weight = leg.probability[node] / leg.probability[branch[node]]
            _integrate(leg, period, cost, gains, scale, requests, top, table, weight)
            if period and leg.stage[period - 1] < stage:
                above = leg.parent[node]
                _add(costs[above], cost, leg.probability[node] / leg.probability[above])
    return by_day, at_next_solve


@compiled
def mean_over_branches(leg: LegProgramme, days: Ints, costs: Floats, booked: float) -> Floats:
    """(days, n) from the (C, days, n) `costs`, as far as n bookings make each branch likely.

    In each branch, the bookings of the first stage are taken as normal around their fluid path
    from those `booked` now. Later days weigh the branches as they stand today.
    """
    branches, _, count = costs.shape
    price, weight = np.zeros((days.sum(), count)), np.empty(branches)
    held, variance, day = np.full(branches, booked), np.ones(branches), 0
    for period in range(len(days)):
        learns = branches > 1 and leg.stage[period] == 0
        kept = (leg.show_rate[period] / leg.show_rate[period + 1]) ** (1 / days[period])
        for _ in range(days[period]):
            for n in range(count):
                for c in range(branches):
                    surprise = (n - held[c]) ** 2 / variance[c]
                    density = (1 + surprise / _DEGREES) ** -((_DEGREES + 1) // 2)
                    likelihood = density / np.sqrt(variance[c]) if learns else 1.0
                    weight[c] = leg.probability[c] * likelihood
                total = weight.sum()
                for c in range(branches):
                    price[day, n] += weight[c] / total * costs[c, day, n]
            for c in range(branches if learns else 0):
                sold, spread = _sales(leg, period, leg.factor[c], price[day], held[c], days[period])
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
def _multiple(factor: Floats, of: Floats) -> float:
    """The one number that turns `of` into `factor`, or else 0. Nodes often differ only in level."""
    scale = factor[0] / of[0] if of[0] > 0 else 0.0
    for band in range(len(factor)):
        if abs(factor[band] - scale * of[band]) > 1e-9:
            return 0.0
    return scale


@compiled_part
def _tabulate_gains(
    leg: LegProgramme, period: int, factor: Floats, top: float, gains: Floats
) -> float:
    """Fill `gains` with sum(demand x max(value - price, 0)) for prices from 0 to `top`, of single
    bookings and of groups. Return the number of requests."""
    mass, width, whole = np.zeros((2, GRID + 1)), top / (GRID - 1), 0.0
    for use, p in enumerate(leg.product):
        demand = leg.demand[period, p] * factor[leg.band[use]]
        # Rounded down, or plentiful demand would lift the price above its own fare.
        point = int(max(leg.value[period, leg.first_use + use], 0.0) / width + 1e-9)
        in_groups = leg.in_groups[period, p] if leg.group_size > 1 else 0.0
        mass[0, point] += demand * (1 - in_groups)
        mass[1, point] += demand * in_groups
    for kind in range(2 if leg.group_size > 1 else 1):
        dearer = gains[kind, GRID] = 0.0
        for point in range(GRID - 1, -1, -1):
            dearer += mass[kind, point + 1]
            gains[kind, point] = gains[kind, point + 1] + dearer * width
        whole += dearer / (leg.group_size if kind else 1)
    return whole


@compiled_part
def _integrate(
    leg: LegProgramme,
    period: int,
    cost: Floats,
    gains: Floats,
    scale: float,
    requests: float,
    top: float,
    table: Floats,
    weight: float,
) -> None:
    """Take `cost` back through the period, and add it with this weight to each day of `table`."""
    shows, count, days = leg.show_rate[period + 1], len(cost), len(table)
    hazard = np.log(shows / leg.show_rate[period])
    mean_shows = np.sqrt(shows * leg.show_rate[period])
    # A group moves many seats in one event, so groups need few steps.
    size, held_in_groups = leg.group_size, leg.held_in_groups[period]
    events = scale * requests / mean_shows + hazard * count * (1 - held_in_groups * (1 - 1 / size))
    steps = int(events / EVENTS_PER_STEP) + 1
    per_day = 2 * (steps // (2 * days) + 1) if days else 0
    steps = max(steps, per_day * days)
    leave, singles, groups = hazard / steps, gains[0], gains[1]
    trial, change, gain = np.empty(count), np.empty(count + 1), np.zeros(count + size)

    def step_from(cost: Floats, shows: float) -> None:
        """Fill `change` with one step's dV(n). Nothing sells in the state after the last."""
        arrive, to_grid = scale * shows / mean_shows / steps, (GRID - 1) / (top * shows)
        _look_up(cost, singles, to_grid, arrive, change)
        change[count] = 0.0
        each = leave * (1 - held_in_groups)
        for n in range(count):
            change[n + 1] += each * (n + 1) * cost[n]
        if size > 1:
            _look_up(cost, groups, to_grid, arrive / size, gain)
            _add_groups(cost, gain, leave * held_in_groups / size, size, change)

    for step in range(1, steps + 1):
        # Heun's method: a plain Euler step would understate the variance of demand.
        step_from(cost, shows)
        for n in range(count):
            trial[n] = cost[n] + change[n] - change[n + 1]
        shows *= np.exp(-leave)
        step_from(trial, shows)
        for n in range(count):
            cost[n] = 0.5 * (cost[n] + trial[n] + change[n] - change[n + 1])
        if days and step % per_day == per_day // 2:
            _add(table[days - 1 - step // per_day], cost, weight / shows)


@compiled_part
def _add_groups(cost: Floats, gain: Floats, leave: float, size: int, change: Floats) -> None:
    """Running sums over the `size` seats that a group takes from n on, or frees below n."""
    taken, freed = gain[:size].sum(), size * cost[0]
    for n in range(len(cost)):
        freed += cost[n] - cost[max(n - size, 0)]
        change[n] += taken
        change[n + 1] += leave * (n + 1) * freed
        taken += gain[n + size] - gain[n]


@compiled_part
def _look_up(cost: Floats, gains: Floats, to_grid: float, rate: float, gain: Floats) -> None:
    """Each state's gain from selling, by linear interpolation."""
    for n in range(len(cost)):
        place = min(max(cost[n] * to_grid, 0.0), GRID - 1.0)
        point = np.uint32(place)
        low, high = gains[point], gains[point + np.uint32(1)]
        gain[n] = rate * (low + (place - point) * (high - low))


@compiled_part
def _add(total: Floats, cost: Floats, weight: float) -> None:
    """Beyond the last state the compartment is overfull for certain, and the cost stays."""
    for n in range(len(total)):
        total[n] += weight * cost[min(n, len(cost) - 1)]
