"""The usual methods, as baselines. They get our forecast, rates and overbooking terms."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.controls.legs import show_rates
from yieldtree.tasks.controls.nesting import class_means
from yieldtree.tasks.controls.proration import ProratedFares
from yieldtree.tasks.controls.seat_values import denied_boarding_risk, most_bookings
from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.controls import NO_LIMIT, Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.journeys import Journeys, dates_of
from yieldtree.tasks.domain.matrices import with_values
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.sell_up import SellUp
from yieldtree.tasks.forecast.choice.sell_up import stated_sell_up
from yieldtree.tasks.planning import Planner, Window
from yieldtree.tasks.planning.date_prices import DatePrices, Offer
from yieldtree.tasks.planning.valuation import Valuation
from yieldtree.tasks.scenarios.totals import path_totals
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.emsr import emsr_b

TIE = 1e-6  # a fare that equals its bid prices is accepted, whatever the rounding
ADVANCE_PURCHASE = np.array([21, 14, 7, 3])  # days, from the cheapest class up


@dataclass(frozen=True, eq=False)
class Static:
    """A departure as the static methods see it: all the demand to come in one lump.

    A journey over several days brings each of them its seats' share of the fare.
    """

    valuation: Valuation
    fares: PeriodFares
    demand: Floats  # (P,) expected seats at departure still to be asked for
    fare: Floats  # (P,) mean adjusted fare of that demand
    show_rate: Floats  # (R,) of the bookings expected to be held midway to the next DCP
    authorized: Ints  # (R,)

    @classmethod
    def of(cls, valuation: Valuation) -> Self:
        network, cabins, fares = (
            valuation.demand.departure.network,
            valuation.cabins,
            valuation.fares,
        )
        if network.longest_offset:
            fares = ProratedFares.even(fares, network.share_of_journey)
        asked = valuation.forecast.mean[fares.periods.stage] * fares.worthwhile_seats + 1e-12
        demand = asked.sum(axis=0)
        fare = (asked * fares.adjusted).sum(axis=0) / demand
        show_rate = show_rates(cabins, cabins.booked[None] + 1e-4 * demand)[:2].mean(axis=0)
        # The classic overbooking rule: sell while the mean fare covers the risk of a denial.
        mean_fare = _leg_shares(network) @ (fare * demand) / np.maximum(cabins.uses @ demand, 1e-30)
        authorized = most_bookings(cabins, show_rate)
        for r in np.flatnonzero(cabins.overbooks & (authorized > 0)).tolist():
            risk = denied_boarding_risk(cabins, r, authorized[r], show_rate[r])
            authorized[r] = np.count_nonzero(risk <= mean_fare[r])
        return cls(valuation, fares, demand, fare, show_rate, authorized)


def first_come_first_served(planner: Planner, departure: Departure) -> Controls:
    return Controls(authorized=Static.of(_valuation(planner, departure)).authorized)


def emsr_b_authorizations(planner: Planner, departure: Departure) -> Controls:
    """Leg by leg, on class means of prorated fares, with the classes' joint spread from the fan."""
    return Controls(authorizations=_emsr_b_limits(Static.of(_valuation(planner, departure))))


def marginal_emsr_b_authorizations(planner: Planner, departure: Departure) -> Controls:
    """EMSR-b on the marginal fares of the stated FRAT5 curve. A class at a loss today is closed."""
    network = departure.network
    if not len(network.ladders):
        return emsr_b_authorizations(planner, departure)
    stated = stated_sell_up(network, planner.settings.demand)
    static = Static.of(_valuation(planner, departure, stated))
    today, requests = static.fares.adjusted[0], static.valuation.demand.forecast.mean[0]
    pays = class_means(network, today[network.uses.indices], requests + 1e-9) >= 0
    return Controls(authorizations=_emsr_b_limits(static) * pays)


def ladder_authorizations(planner: Planner, departure: Departure) -> Controls:
    """A rule of thumb: the k-th cheapest of K classes closes at a load of k / K.

    The cheapest also close at the `ADVANCE_PURCHASE` days, but never a compartment's dearest two.
    """
    network, authorized = departure.network, first_come_first_served(planner, departure).authorized
    fare = class_means(network, network.typical_fare[network.uses.indices], 1.0 * departure.offered)
    rank, classes = fare.argsort(axis=1).argsort(axis=1), (fare >= 0).sum(axis=1, keepdims=True)
    limits = np.round(authorized[:, None] * (rank + 1) / np.maximum(classes, 1)).astype(np.int64)
    too_late = rank < np.minimum(np.sum(departure.days_before <= ADVANCE_PURCHASE), classes - 2)
    return Controls(authorizations=limits * (rank < classes) * ~too_late)


def dlp_bid_prices(window: Window) -> list[Controls]:
    """The duals of the deterministic LP on mean demand."""
    return _lp_bid_prices(window, None)


def randomised_lp_bid_prices(window: Window) -> list[Controls]:
    """The mean duals of that LP over paths of the fan, each known in advance."""
    return _lp_bid_prices(window, window.settings.backtest.rlp_samples)


def _lp_bid_prices(window: Window, paths: int | None) -> list[Controls]:
    """A product is open while today's fare covers the prices of its seats, on all its dates."""
    valuations = {each: _valuation(planner, each) for each, planner in window.planners.items()}
    offers = [Offer.of(each, paths, window.settings.seed) for each in valuations.values()]
    journeys = Journeys.of(window.network, dates_of([*valuations]))
    prices = DatePrices.of(journeys, offers, window.settings.model)
    price = prices.of_journeys / journeys.inside
    return [
        Controls(
            authorized=Static.of(valuation).authorized,
            protection_level=NO_LIMIT * (valuation.real.adjusted[0] >= price[journey] - TIE),
        )
        for journey, (departure, valuation) in zip(
            journeys.journey, valuations.items(), strict=True
        )
        if departure in window.due
    ]


def _valuation(planner: Planner, departure: Departure, sell_up: SellUp | None = None) -> Valuation:
    """Each departure alone, and without buy-down; or with `sell_up`, at marginal fares under the
    default demand settings."""
    demand, settings = planner.demand(departure), planner.settings
    if sell_up is not demand.forecast.sell_up or demand.forecast.recapture:
        forecast = replace(demand.forecast, sell_up=sell_up, recapture=None)
        demand = replace(demand, forecast=forecast)
    return Valuation.of(demand, Settings(model=settings.model) if sell_up else settings)


def _emsr_b_limits(static: Static) -> Ints:
    network, fan = static.valuation.demand.departure.network, static.valuation.demand.fan
    prorated = static.fare[network.uses.indices] * _leg_shares(network).data
    fare = class_means(network, prorated, static.demand + 1e-9)
    mean = (network.by_class @ static.demand).reshape(fare.shape)
    seats = static.fares.periods.mean_by_stage(static.fares.seats * (static.fares.net >= 0))
    totals = path_totals(fan, static.valuation.forecast.scale * seats, network.by_class)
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


@lru_cache(maxsize=8)
def _leg_shares(network: Network) -> Sparse:
    """(R, P) each use's share of its product's fare, in proportion to the legs' local fares."""
    uses = network.uses
    legs = np.bincount(uses.indices, minlength=network.products)
    weight = np.where(legs == 1, 1.0, 1e-9)  # a leg without local fares falls back on even splits
    local = uses @ (weight * network.typical_fare / legs) / np.maximum(uses @ weight, 1e-30) + 1e-9
    return with_values(
        uses, np.repeat(local, np.diff(uses.indptr)) / (uses.T @ local)[uses.indices]
    )
