"""What a seat is worth, by day and by bookings held: one dynamic programme per leg compartment.

With V(n) the revenue to come from n net bookings, and time running back from departure,

    dV(n) = sum over products of rate * max(value - (V(n) - V(n + 1)), 0)
            + hazard * n * (V(n - 1) - V(n)),

starting from minus the expected cost of denied boardings. Demand that varies more than Poisson's
is met by averaging over a few levels of demand, and cancellations that vary more than the
binomial's by averaging over neighbouring n.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from yieldtree.tasks.controls.legs import LEAST_SHOW_RATE, LegView
from yieldtree.tasks.domain.arrays import Floats, Ints, compiled
from yieldtree.tasks.model.problem import Problem

GRID = 1024  # points at which the gain from selling is tabulated
EVENTS_PER_STEP = 0.8  # under 1 keeps the scheme monotone
NEGLIGIBLE_SPREAD = 0.05
VAST = 2000  # seats
# The means of the standard normal between its 10%, 35%, 65% and 90% quantiles.
LEVEL_SCORES = np.array([-1.755, -0.780, 0.0, 0.780, 1.755])
LEVEL_WEIGHTS = np.array([0.10, 0.25, 0.30, 0.25, 0.10])


@dataclass(frozen=True, eq=False)
class SeatValues:
    """The cost of one more seat at departure. Infinite where nothing more may be sold."""

    by_day: Floats  # (selling days, R, net bookings) at midday
    at_next_solve: Floats  # (R, net bookings)


def seat_values(problem: Problem, legs: LegView) -> SeatValues:
    """Seat values for the selling days whose bid prices are published."""
    periods = legs.periods
    days = periods.days[: periods.published]
    states = most_bookings(problem, legs.show_rate)
    limit = states[0]
    values = np.full((days.sum() + 1, len(limit), max(limit.max(), 1)), np.inf)
    spread = _spread_of_shows(problem, legs.show_rate[0])
    # The work grows with the square of the seats: spare it where they only mean "no limit".
    reach = problem.uses @ (problem.booked + 2 * legs.demand.sum(axis=0) / LEAST_SHOW_RATE)
    unfillable = problem.capacity > reach + VAST
    values[:, unfillable[:, None] & (np.arange(values.shape[2]) < problem.capacity[:, None])] = 0
    for r in np.flatnonzero(limit * ~unfillable).tolist():
        own = slice(legs.starts[r], legs.starts[r + 1])
        top = max(legs.value[:, own].max(initial=0), 1e-9)
        gains, requests = _gains(
            np.ascontiguousarray(legs.value[:, own]),
            np.ascontiguousarray(legs.demand[:, legs.product[own]]),
            top,
        )
        show_rate = legs.show_rate[:, r].copy()
        final = denied_boarding_risk(problem, r, states[-1, r], show_rate[-1]) * show_rate[-1]
        leg = (top, show_rate, states[:, r].copy(), final, days, periods.until_next_solve)
        table = sum(
            weight * _integrate(gains * level, requests * level, *leg)
            for level, weight in zip(*_demand_levels(legs.level_spread[r]), strict=True)
        )
        if spread[r] > 0:
            table = ndimage.gaussian_filter1d(table, spread[r], axis=1, mode="nearest")
        values[:, r, : limit[r]] = table
    # Rounding errors must not make a fuller compartment cheaper, or shut out a fare that ties.
    values = np.maximum.accumulate(np.maximum(values.round(6) - 1e-6, 0), axis=2)
    return SeatValues(values[:-1], values[-1])


def most_bookings(problem: Problem, show_rate: Floats) -> Ints:
    """(..., R) the booking limit, or net bookings that overfill the compartment for certain."""
    overfull = (problem.capacity + 4 * np.sqrt(problem.capacity * (1 - show_rate)) + 2) / show_rate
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


def _spread_of_shows(problem: Problem, show_rate: Floats) -> Floats:
    """(R,) in net bookings, the standard deviation that group cancellations add."""
    binomial = (problem.uses @ problem.booked) * (1 - show_rate) / show_rate
    spread: Floats = np.sqrt(max(problem.attrition.dispersion - 1, 0) * binomial)
    return spread * problem.overbooks  # a hard limit counts the bookings themselves


def _demand_levels(spread: float) -> tuple[Floats, Floats]:
    """Lognormal factors of mean 1 with about this coefficient of variation, and their weights."""
    if spread < NEGLIGIBLE_SPREAD:
        return np.ones(1), np.ones(1)
    levels = np.exp(np.sqrt(np.log1p(spread**2)) * LEVEL_SCORES / 0.96)
    return levels / (LEVEL_WEIGHTS @ levels), LEVEL_WEIGHTS


@compiled
def _gains(value: Floats, demand: Floats, top: float) -> tuple[Floats, Floats]:
    """Per period, sum(demand * max(value - price, 0)) for prices from 0 to `top`; and demand."""
    periods, width = len(value), top / (GRID - 1)
    gains, requests = np.zeros((periods, GRID + 1)), np.zeros(periods)
    for period in range(periods):
        mass = np.zeros(GRID + 1)
        for use in range(value.shape[1]):
            # Rounded down, or plentiful demand would lift the price above its own fare.
            mass[int(value[period, use] / width + 1e-9)] += demand[period, use]
        for point in range(GRID - 1, -1, -1):
            requests[period] += mass[point + 1]
            gains[period, point] = gains[period, point + 1] + requests[period] * width
    return gains, requests


@compiled
def _integrate(
    gains: Floats,
    requests: Floats,
    top: float,
    show_rate: Floats,
    states: Ints,
    final: Floats,
    days: Ints,
    next_solve: int,
) -> Floats:
    """V(n) - V(n + 1) per seat at departure: a row for each midday of the first periods, which
    have these `days`, and one for the edge `next_solve`.

    `states` (periods + 1,) falls towards departure, as fewer bookings fill the compartment.
    """
    table, whole = np.empty((days.sum() + 1, states[0])), np.empty(states[0])
    scratch, row = np.empty((3, states[0] + 1)), days.sum()
    whole[: len(final)] = final + 1e-12  # clear of denormal numbers, which are slow
    for period in range(len(gains) - 1, -1, -1):
        count, shows = states[period], show_rate[period + 1]
        whole[states[period + 1] : count] = whole[states[period + 1] - 1]
        cost, trial, slope, gain = whole[:count], scratch[0, :count], scratch[1], scratch[2]
        hazard = np.log(shows / show_rate[period])
        mean_shows = np.sqrt(shows * show_rate[period])
        steps = int((requests[period] / mean_shows + hazard * count) / EVENTS_PER_STEP) + 1
        per_day = 0
        if period < len(days):
            per_day = 2 * (steps // (2 * days[period]) + 1)
            steps = per_day * days[period]
        if period + 1 == next_solve:
            _record(cost, shows, table[-1])
        leave = hazard / steps
        for step in range(1, steps + 1):
            # Heun's method: a plain Euler step would understate the variance of demand.
            _gain(cost, gains[period], (GRID - 1) / (top * shows), gain)
            _slope(cost, gain, shows / mean_shows / steps, leave, slope)
            for n in range(count):
                trial[n] = cost[n] + slope[n]
            shows *= np.exp(-leave)
            _gain(trial, gains[period], (GRID - 1) / (top * shows), gain)
            _slope(trial, gain, shows / mean_shows / steps, leave, slope)
            for n in range(count):
                cost[n] = 0.5 * (cost[n] + trial[n] + slope[n])
            if per_day and step % per_day == per_day // 2:
                row -= 1
                _record(cost, shows, table[row])
    return table


@compiled
def _record(cost: Floats, shows: float, row: Floats) -> None:
    """Beyond the last state the compartment is overfull for certain, and the cost stays."""
    for n in range(len(row)):
        row[n] = cost[min(n, len(cost) - 1)] / shows


@compiled
def _gain(cost: Floats, gains: Floats, to_grid: float, gain: Floats) -> None:
    """Look up each state's gain from selling. Nothing sells in the state after the last."""
    for n in range(len(cost)):
        place = min(max(cost[n] * to_grid, 0.0), GRID - 1.0)
        point = np.uint32(place)
        gain[n] = gains[point] + (place - point) * (gains[point + np.uint32(1)] - gains[point])
    gain[len(cost)] = 0.0


@compiled
def _slope(cost: Floats, gain: Floats, arrive: float, leave: float, slope: Floats) -> None:
    """One step's change in V(n) - V(n + 1)."""
    slope[0] = arrive * (gain[0] - gain[1]) - leave * cost[0]
    for n in range(len(cost) - 1):
        cancelled = (n + 1) * cost[n] - (n + 2) * cost[n + 1]
        slope[n + 1] = arrive * (gain[n + 1] - gain[n + 2]) + leave * cancelled
