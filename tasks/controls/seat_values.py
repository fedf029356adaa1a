"""What a seat is worth, by day and by bookings held: one dynamic programme per leg compartment.

With V(n) the revenue to come from n net bookings, and time running back from departure,

    dV(n) = sum over products of rate * max(value - (V(n) - V(n + 1)), 0)
            + hazard * n * (V(n - 1) - V(n)),

starting from minus the expected cost of denied boardings. Demand that varies more than Poisson's
is met by averaging over a few levels of demand.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from yieldtree.tasks.arrays import Floats, Ints, compiled
from yieldtree.tasks.controls.legs import LegView
from yieldtree.tasks.model.problem import Problem

GRID = 512  # points at which the gain from selling is tabulated
EVENTS_PER_STEP = 0.8  # under 1 keeps the scheme monotone
NEGLIGIBLE_SPREAD = 0.05
# The means of the standard normal between its 10%, 35%, 65% and 90% quantiles.
LEVEL_SCORES = np.array([-1.755, -0.780, 0.0, 0.780, 1.755])
LEVEL_WEIGHTS = np.array([0.10, 0.25, 0.30, 0.25, 0.10])


@dataclass(frozen=True, eq=False)
class SeatValues:
    """The cost of one more seat at departure. Infinite at and beyond `limit` net bookings."""

    by_day: Floats  # (selling days, R, net bookings) at midday
    at_next_dcp: Floats  # (R, net bookings)
    limit: Ints  # (R,)


def seat_values(problem: Problem, legs: LegView, days: int) -> SeatValues:
    """Seat values for the `days` selling days up to the next DCP."""
    limit = most_bookings(problem, legs.show_rate[0])
    values = np.full((days + 1, len(limit), max(limit.max(), 1)), np.inf)
    for r in np.flatnonzero(limit):
        own = slice(legs.starts[r], legs.starts[r + 1])
        top = max(legs.value[:, own].max(initial=0), 1e-9)
        gains, requests = _gains(
            np.ascontiguousarray(legs.value[:, own]),
            np.ascontiguousarray(legs.demand[:, legs.product[own]]),
            top,
        )
        show_rate = np.ascontiguousarray(legs.show_rate[:, r])
        final = denied_boarding_risk(problem, r, limit[r], show_rate[-1]) * show_rate[-1]
        values[:, r, : limit[r]] = sum(
            weight * _integrate(gains * level, requests * level, top, show_rate, final, days)
            for level, weight in zip(*_demand_levels(legs.level_spread[r]), strict=True)
        )
    # Rounding errors must not make a fuller compartment cheaper, or shut out a fare of zero.
    values = np.maximum.accumulate(np.maximum(values, 0).round(6), axis=2)
    return SeatValues(values[:-1], values[-1], limit)


def most_bookings(problem: Problem, show_rate: Floats) -> Ints:
    """(R,) the booking limit, or the net bookings that overfill the compartment for certain."""
    overfull = (problem.capacity + 4 * np.sqrt(problem.capacity * (1 - show_rate))) / show_rate
    limit: Floats = np.minimum(problem.booking_limit, np.ceil(overfull))
    return limit.astype(np.int64)


def denied_boarding_risk(problem: Problem, r: int, limit: int, show_rate: float) -> Floats:
    """(limit,) the expected cost of one more passenger when n others show at this rate."""
    risk = np.zeros(limit)
    if problem.overbooks[r]:
        seats = int(problem.capacity[r])
        full = special.bdtrc(seats - 1, np.arange(seats, limit), show_rate)
        risk[seats:] = problem.denied_boarding_cost[r] * full
    return risk


def _demand_levels(spread: float) -> tuple[Floats, Floats]:
    """Lognormal factors of mean 1 with about this coefficient of variation, and their weights."""
    if spread < NEGLIGIBLE_SPREAD:
        return np.ones(1), np.ones(1)
    levels = np.exp(np.sqrt(np.log1p(spread**2)) * LEVEL_SCORES / 0.96)
    return levels / (LEVEL_WEIGHTS @ levels), LEVEL_WEIGHTS


@compiled
def _gains(value: Floats, demand: Floats, top: float) -> tuple[Floats, Floats]:
    """Per stage, sum(demand * max(value - price, 0)) for prices from 0 to `top`; and the demand."""
    stages, width = len(value), top / (GRID - 1)
    gains, requests = np.zeros((stages, GRID + 1)), np.zeros(stages)
    for stage in range(stages):
        mass = np.zeros(GRID + 1)
        for use in range(value.shape[1]):
            if value[stage, use] > 0:
                place = value[stage, use] / width
                point = int(place)
                mass[point] += demand[stage, use] * (point + 1 - place)
                mass[point + 1] += demand[stage, use] * (place - point)
        for point in range(GRID - 1, -1, -1):
            requests[stage] += mass[point + 1]
            gains[stage, point] = gains[stage, point + 1] + requests[stage] * width
    return gains, requests


@compiled
def _integrate(
    gains: Floats, requests: Floats, top: float, show_rate: Floats, final: Floats, days: int
) -> Floats:
    """(days + 1, n) V(n) - V(n + 1) per seat at departure: each midday, then at the next DCP."""
    states = len(final)
    cost, trial, slope = final.copy(), np.empty(states), np.empty(states)
    table = np.empty((days + 1, states))
    for stage in range(len(gains) - 1, -1, -1):
        shows = show_rate[stage + 1]
        hazard = np.log(shows / show_rate[stage])
        mean_shows = np.sqrt(shows * show_rate[stage])
        steps = int((requests[stage] / mean_shows + hazard * states) / EVENTS_PER_STEP) + 1
        per_day = 2 * (steps // (2 * days) + 1)
        if stage == 0:
            steps = per_day * days
            for n in range(states):
                table[days, n] = cost[n] / shows
        leave = hazard / steps
        for step in range(1, steps + 1):
            # Heun's method: a plain Euler step would understate the variance of demand.
            arrive = shows / mean_shows / steps
            _slope(cost, gains[stage], (GRID - 1) / (top * shows), arrive, leave, slope)
            for n in range(states):
                trial[n] = cost[n] + slope[n]
            shows *= np.exp(-leave)
            arrive = shows / mean_shows / steps
            _slope(trial, gains[stage], (GRID - 1) / (top * shows), arrive, leave, slope)
            for n in range(states):
                cost[n] = 0.5 * (cost[n] + trial[n] + slope[n])
            if stage == 0 and step % per_day == per_day // 2:
                for n in range(states):
                    table[days - 1 - step // per_day, n] = cost[n] / shows
    return table


@compiled
def _slope(
    cost: Floats, gains: Floats, to_grid: float, arrive: float, leave: float, slope: Floats
) -> None:
    """One step's change in V(n) - V(n + 1). Nothing sells in the state after the last."""
    gain_above = 0.0
    for n in range(len(cost) - 1, -1, -1):
        place = min(max(cost[n] * to_grid, 0.0), GRID - 1.0)
        point = int(place)
        gain = gains[point] + (place - point) * (gains[point + 1] - gains[point])
        cancelled = n * cost[max(n - 1, 0)] - (n + 1) * cost[n]
        slope[n] = arrive * (gain - gain_above) + leave * cancelled
        gain_above = gain
