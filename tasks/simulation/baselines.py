"""The usual methods. They get our forecast and rates, and overbook wherever we may."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from yieldtree.tasks.controls.legs import (
    show_rates,
)
from yieldtree.tasks.controls.marginal import Marginal
from yieldtree.tasks.controls.nesting import class_means
from yieldtree.tasks.controls.seat_values import denied_boarding_risk, most_bookings
from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.forecast.sell_up import stated_sell_up
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.planning import Planner, departure_problem
from yieldtree.tasks.scenarios.totals import path_totals
from yieldtree.tasks.settings import Settings

TIE = 1e-6  # a fare that equals its bid prices is accepted, whatever the rounding
ADVANCE_PURCHASE = np.array([21, 14, 7, 3])  # days, from the cheapest class up


@dataclass(frozen=True, eq=False)
class Static:
    """A departure as the static methods see it: all the demand to come in one lump."""

    forecast: Forecast
    problem: Problem  # on an empty tree
    seats: Floats  # (stages, P) taken at departure, per request
    demand: Floats  # (P,) expected seats at departure still to be asked for
    fare: Floats  # (P,) mean adjusted fare of that demand
    show_rate: Floats  # (R,) of the bookings expected to be held midway to the next DCP
    authorized: Ints  # (R,)


def first_come_first_served(planner: Planner, departure: Departure) -> Controls:
    return Controls(authorized=_static(planner, departure).authorized)


def emsr_b(fare: Floats, mean: Floats, covariance: Floats) -> Floats:
    """Seats held back for classes 1..k from class k + 1. Classes come dearest first."""
    total = np.cumsum(mean)[:-1]
    spread = np.sqrt(np.maximum(covariance.cumsum(axis=0).cumsum(axis=1).diagonal()[:-1], 0))
    mean_fare = np.cumsum(fare * mean)[:-1] / np.maximum(total, 1e-12)
    chance = np.clip(1 - fare[1:] / np.maximum(mean_fare, 1e-12), 1e-12, 1 - 1e-12)
    return np.maximum.accumulate(np.maximum(total + spread * special.ndtri(chance), 0))


def emsr_b_authorizations(planner: Planner, departure: Departure) -> Controls:
    """Leg by leg, on class means of prorated fares, with the classes' joint spread from the fan."""
    return Controls(authorizations=_emsr_b_limits(departure, _static(planner, departure), planner))


def marginal_emsr_b_authorizations(planner: Planner, departure: Departure) -> Controls:
    """EMSR-b on the marginal fares of the stated FRAT5 curve. A class at a loss today is closed."""
    network, forecast = departure.network, planner.forecast(departure)
    if not len(network.ladders):
        return emsr_b_authorizations(planner, departure)
    plain = Settings(model=planner.settings.model)  # fully adjusted, and without price tests
    stated = replace(forecast, sell_up=stated_sell_up(network, planner.settings.demand))
    problem = departure_problem(departure, None, stated, plain)
    departure = Marginal.of(departure, stated, problem, plain).departure
    static = _static(planner, departure, stated)
    today = static.problem.adjusted_fares[0][network.uses.indices]
    pays = class_means(network, today, forecast.mean[0] + 1e-9) >= 0
    return Controls(authorizations=_emsr_b_limits(departure, static, planner) * pays)


def ladder_authorizations(planner: Planner, departure: Departure) -> Controls:
    """A rule of thumb: the k-th cheapest of K classes closes at a load of k / K.

    The cheapest also close at the `ADVANCE_PURCHASE` days, but never a compartment's dearest two.
    """
    network, authorized = departure.network, _static(planner, departure).authorized
    fare = class_means(network, network.typical_fare[network.uses.indices], 1.0 * departure.offered)
    rank, classes = fare.argsort(axis=1).argsort(axis=1), (fare >= 0).sum(axis=1, keepdims=True)
    limits = np.round(authorized[:, None] * (rank + 1) / np.maximum(classes, 1)).astype(np.int64)
    too_late = rank < np.minimum(np.sum(departure.days_before <= ADVANCE_PURCHASE), classes - 2)
    return Controls(authorizations=limits * (rank < classes) * ~too_late)


def _emsr_b_limits(departure: Departure, static: Static, planner: Planner) -> Ints:
    network, fan = departure.network, planner.fan(departure)
    prorated = static.fare[network.uses.indices] * _leg_shares(network)
    fare = class_means(network, prorated, static.demand + 1e-9)
    member = network.by_class
    mean = (member @ static.demand).reshape(fare.shape)
    totals = path_totals(
        fan, static.forecast.scale * static.seats * (static.problem.net_value >= 0), member
    )
    deviation = (totals - fan.probability @ totals).reshape(-1, *fare.shape)

    limits = np.zeros(fare.shape, dtype=np.int64)
    for r in range(network.compartments):
        order = np.argsort(-fare[r])[: np.count_nonzero(~np.isnan(fare[r]))]
        if len(order):
            own = deviation[:, r, order]
            held_back = emsr_b(fare[r, order], mean[r, order], (own.T * fan.probability) @ own)
            bookings = np.round(np.append(0, held_back) / static.show_rate[r])
            limits[r, order] = np.maximum(static.authorized[r] - bookings, 0)
    return limits


def dlp_bid_prices(planner: Planner, departure: Departure) -> Controls:
    """The duals of the deterministic LP on mean demand."""
    static = _static(planner, departure)
    mean = sparse.csr_array(static.forecast.mean.reshape(1, -1))
    return _lp_bid_prices(departure, static, mean, np.ones(1), planner)


def randomised_lp_bid_prices(planner: Planner, departure: Departure) -> Controls:
    """The mean duals of that LP over paths of the fan, each known in advance."""
    static, fan = _static(planner, departure), planner.fan(departure)
    rng = np.random.default_rng([planner.settings.seed, departure.dcp])
    samples = planner.settings.backtest.rlp_samples
    paths, count = np.unique(fan.sample(samples, rng), return_counts=True)
    demand = fan.demand[paths].astype(np.float64)
    demand.data *= static.forecast.scale.ravel()[demand.indices]
    return _lp_bid_prices(departure, static, demand, count / samples, planner)


def _static(planner: Planner, departure: Departure, forecast: Forecast | None = None) -> Static:
    forecast = forecast or planner.forecast(departure)
    problem = departure_problem(departure, None, forecast, planner.settings)
    problem = _at_todays_fares(departure, problem)
    forecast = replace(forecast, mean=forecast.mean * (problem.net_value >= 0))
    seats, uses = problem.seats_per_request, problem.uses
    asked = forecast.mean * seats + 1e-12
    demand = asked.sum(axis=0)
    fare = (asked * problem.adjusted_fares).sum(axis=0) / demand

    held = np.tile(departure.booked + 1e-4 * demand, (departure.stages + 1, 1))
    show_rate = show_rates(problem, held)[:2].mean(axis=0)
    # The classic overbooking rule: sell while the mean fare covers the risk of a denied boarding.
    mean_fare = _with_data(uses, _leg_shares(departure.network)) @ (fare * demand)
    mean_fare /= np.maximum(uses @ demand, 1e-30)
    authorized = most_bookings(problem, show_rate)
    for r in np.flatnonzero(problem.overbooks & (authorized > 0)):
        risk = denied_boarding_risk(problem, int(r), authorized[r], show_rate[r])
        authorized[r] = np.count_nonzero(risk <= mean_fare[r])
    return Static(forecast, problem, seats, demand, fare, show_rate, authorized)


def _at_todays_fares(departure: Departure, problem: Problem) -> Problem:
    """A rule judges the fare now on sale, not the stage's mean: a new fare brings a new rule."""
    step = departure.fare_step
    return replace(
        problem,
        fare=np.vstack([departure.fares.fare[step], problem.fare[1:]]),
        refund=np.vstack([departure.fares.refund[step], problem.refund[1:]]),
    )


def _leg_shares(network: Network) -> Floats:
    """Each use's share of its product's fare, in proportion to the legs' local fares."""
    uses = network.uses
    legs = np.bincount(uses.indices, minlength=network.products)
    weight = np.where(legs == 1, 1.0, 1e-9)  # a leg without local fares falls back on even splits
    local = uses @ (weight * network.typical_fare / legs) / np.maximum(uses @ weight, 1e-30) + 1e-9
    share: Floats = np.repeat(local, np.diff(uses.indptr)) / (uses.T @ local)[uses.indices]
    return share


def _with_data(matrix: Sparse, data: Floats) -> Sparse:
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _lp_bid_prices(
    departure: Departure, static: Static, paths: Sparse, probability: Floats, planner: Planner
) -> Controls:
    """One LP for all the (paths, stages * P) demands: it falls apart by path."""
    problem, products = static.problem, departure.network.products
    # Stages that charge the same fares merge into one lump.
    _, lump = np.unique(departure.fares.step_on(departure.horizon[:-1] - 1), return_inverse=True)
    column = (lump[:, None] * products + np.arange(products)).ravel()
    merge = sparse.csr_array((static.seats.ravel(), (np.arange(len(column)), column)))
    asked = static.forecast.mean.ravel() + 1e-12
    fare = (asked * problem.adjusted_fares.ravel()) @ merge / np.maximum(asked @ merge, 1e-30)

    width, tree = merge.shape[1], Tree.with_hindsight(paths @ merge, probability)
    shows = problem.booked * problem.attrition.survival[0] * problem.boarding_rate
    lumped = replace(
        problem,
        tree=tree,
        uses=problem.uses[:, np.arange(width) % products],
        booked=np.pad(shows, (0, width - products)),
        fare=np.tile(fare, (2, 1)),
        refund=np.zeros((2, width)),
        attrition=Attrition.none(2, width),
    )
    exact = planner.settings.model.model_copy(
        update={"form": "compact", "integer": False, "method": "cvxpy"}
    )
    price = solve(lumped, exact).prices[0]
    is_open = problem.adjusted_fares[0] >= problem.uses.T @ price - TIE
    return Controls(
        authorized=static.authorized, protection_level=is_open * static.authorized.sum()
    )
