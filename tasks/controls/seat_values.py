"""What a seat is worth, by day and by bookings held: one dynamic programme per leg compartment."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from yieldtree.tasks.controls.leg_programme import LegProgramme, mean_over_branches, solve_leg
from yieldtree.tasks.controls.legs import LEAST_SHOW_RATE, LegView
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.compiling import compiled

UNLIMITED_MARGIN = 2000  # seats beyond any likely demand, from which a capacity counts as unlimited
_MOMENTS = 250  # parts of each period in `present_seat_values`: short steps keep the tails right
EVENTS_PER_CURVE = 1.0  # sales and cancellations: a curve moves by about a seat with each


@dataclass(frozen=True, eq=False)
class SeatValues:
    """The cost of one more seat at departure. Infinite where nothing more may be sold."""

    curves: Floats  # (curves, R, net bookings) each in the middle of the days that it serves
    curve_days: Ints  # (curves,)
    at_next_solve: Floats  # (R, first-stage nodes of its tree, net bookings)

    def curve_on(self, selling_day: int) -> int:
        return int(np.searchsorted(self.curve_days.cumsum(), selling_day, side="right"))


def seat_values(cabins: Cabins, legs: LegView) -> SeatValues:
    """Seat values for the selling days whose bid prices are published."""
    periods, states = legs.periods, most_bookings(cabins, legs.show_rate)
    days, limit = _curves_needed(cabins, legs, states), states[0]
    branches = max(tree.first[1] for tree in legs.trees)
    values = np.full((days.sum() + branches, len(limit), max(limit.max(), 1)), np.inf)
    spread, booked = _spread_of_shows(cabins, legs), cabins.load
    unfillable = _unfillable(cabins, legs)
    values[:, unfillable[:, None] & (np.arange(values.shape[2]) < cabins.capacity[:, None])] = 0
    for r in np.flatnonzero(limit * ~unfillable).tolist():
        programme = _programme(cabins, legs, r, states[:, r].copy())
        costs, at_next_solve = solve_leg(programme, days, periods.until_next_solve)
        table = np.vstack([mean_over_branches(programme, days, costs, booked[r]), at_next_solve])
        if spread[r] > 0:
            table = _blurred(table, spread[r])
        values[: len(table), r, : limit[r]] = table
    # Rounding errors must not make a fuller compartment cheaper, or shut out a fare that ties.
    values = np.maximum.accumulate(np.maximum(values.round(6) - 1e-6, 0), axis=2)
    spans = [
        np.diff(np.arange(n + 1) * whole // n) for n, whole in zip(days, periods.days, strict=False)
    ]
    at_next_solve = np.ascontiguousarray(values[-branches:].swapaxes(0, 1))
    return SeatValues(values[:-branches], np.concatenate(spans), at_next_solve)


def present_seat_values(cabins: Cabins, legs: LegView, r: int) -> Floats:
    """(net bookings,) of one compartment at this moment, before anything more is learnt."""
    states = most_bookings(cabins, legs.show_rate)[:, r].copy()
    if _unfillable(cabins, legs)[r]:
        return np.zeros(states[0])
    programme = _programme(cabins, legs, r, states)
    moments = np.full(len(programme.stage), _MOMENTS)
    costs, _ = solve_leg(programme, moments, legs.periods.until_next_solve)
    values = programme.probability[: len(costs)] @ costs[:, 0]
    if (spread := _spread_of_shows(cabins, legs)[r]) > 0:
        values = _blurred(values[None], spread)[0]
    return np.maximum(values, 0)


def _unfillable(cabins: Cabins, legs: LegView) -> Bools:
    """(R,) capacities far beyond any demand. Skip their programmes, whose work is quadratic."""
    reach = cabins.uses @ (cabins.booked + 2 * legs.demand.sum(axis=0) / LEAST_SHOW_RATE)
    return cabins.capacity > reach + UNLIMITED_MARGIN


def _curves_needed(cabins: Cabins, legs: LegView, states: Ints) -> Ints:
    """(published periods,) one a day, or fewer while even the busiest compartment is quiet."""
    requests = (cabins.uses @ legs.demand.T).T / legs.show_rate[:-1]
    held = np.minimum(cabins.load + requests.cumsum(axis=0), states[:-1])
    events = (requests + held * np.diff(np.log(legs.show_rate), axis=0)).max(axis=1)
    needed = np.clip(np.ceil(events / EVENTS_PER_CURVE), 1, legs.periods.days)
    return needed[: legs.periods.published].astype(np.int64)


def _programme(cabins: Cabins, legs: LegView, r: int, states: Ints) -> LegProgramme:
    own, tree = slice(legs.starts[r], legs.starts[r + 1]), legs.trees[r]
    show_rate = legs.show_rate[:, r].copy()
    return LegProgramme(
        value=legs.value,
        demand=legs.demand,
        in_groups=legs.in_groups,
        first_use=own.start,
        product=legs.product[own],
        band=legs.band[own],
        held_in_groups=legs.held_in_groups[:, r].copy(),
        group_size=round(legs.group_size),
        show_rate=show_rate,
        states=states,
        final_cost=denied_boarding_risk(cabins, r, states[-1], show_rate[-1]),
        stage=legs.periods.stage,
        **vars(tree),
    )


def most_bookings(cabins: Cabins, show_rate: Floats) -> Ints:
    """(..., R) the booking limit, or net bookings that overfill the compartment for certain."""
    overfull = (cabins.capacity + 4 * np.sqrt(cabins.capacity * (1 - show_rate)) + 2) / show_rate
    limit: Floats = np.minimum(cabins.booking_limit, np.ceil(overfull))
    return limit.astype(np.int64)


def denied_boarding_risk(cabins: Cabins, r: int, limit: int, show_rate: float) -> Floats:
    """(limit,) the expected cost of one more passenger when n others show at this rate."""
    risk = np.zeros(limit)
    if cabins.overbooks[r]:
        seats = int(cabins.capacity[r])
        full = special.bdtrc(seats - 1, np.arange(seats, limit), show_rate)
        risk[seats:] = cabins.denied_boarding_cost[r] * full
    return risk


def _spread_of_shows(cabins: Cabins, legs: LegView) -> Floats:
    """(R,) the standard deviation of show-ups that the leg programme leaves out, in net bookings.

    The programme models binomial and group variance. This adds further overdispersion, and the
    error of the estimated rates, which is common to all bookings.
    """
    attrition, show_rate = cabins.attrition, legs.show_rate[0]
    losses = cabins.load * (1 - show_rate)
    known = 1 + legs.held_in_groups[0] * (legs.group_size - 1)
    variance = np.maximum(attrition.dispersion - known, 0) * losses * show_rate
    variance += (attrition.rate_error * losses) ** 2
    return np.sqrt(variance) / show_rate * cabins.overbooks  # a hard limit counts the bookings


def _blurred(curves: Floats, spread: float) -> Floats:
    """Smooth each row with a Gaussian kernel of `spread` bookings, repeating its end values."""
    reach = int(4 * spread + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    padded = curves.take(np.arange(-reach, curves.shape[1] + reach), axis=1, mode="clip")
    return _correlate(padded, weights / weights.sum())


@compiled
def _correlate(rows: Floats, weights: Floats) -> Floats:
    """Several times as fast as SciPy's, whose inner loop runs over the weights."""
    result = np.zeros((len(rows), rows.shape[1] - len(weights) + 1))
    for row in range(len(rows)):
        for shift in range(len(weights)):
            total, shifted, weight = result[row], rows[row, shift:], weights[shift]
            for n in range(len(total)):
                total[n] += weight * shifted[n]
    return result
