"""A departure's forecast of final demand by leg, kept to be compared with what flew."""

import numpy as np
from scipy import sparse, special

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.result import LegForecast
from yieldtree.tasks.forecast.supplied.scenarios import share_left
from yieldtree.tasks.scenarios.totals import path_totals

BAND = np.array([0.05, 0.95])
_UNSEEN_ERROR = 0.7  # the standard error, in logs, of demand that history never had on sale


def forecast_by_leg(
    departure: Departure, fan: Fan, forecast: Forecast, planned: Floats
) -> LegForecast:
    """`planned` (P,) are the sales to come."""
    network, products = departure.network, departure.network.products
    legs, leg = np.unique(network.leg, return_inverse=True)
    uses = sparse.csr_array((np.ones(len(leg)), (leg, np.arange(len(leg))))) @ network.uses
    sold = departure.so_far.bookings
    booked = uses @ np.bincount(sold.indices % products, sold.data, products)
    so_far = booked if forecast.turned_away is None else booked + uses @ forecast.turned_away

    # The fan's spread is that of past forecast errors: only its mean is rescaled here.
    usual = fan.mean() * (forecast.scale > 0)
    by_stage = ratio((usual * forecast.scale).sum(axis=1), usual.sum(axis=1))
    to_come = path_totals(fan, by_stage[:, None] * (forecast.scale > 0), uses)
    mean = uses @ forecast.mean.sum(axis=0)
    to_come *= ratio(mean, fan.probability @ to_come)
    # Between DCPs only part of an interval is left, and chance errors shrink with its root.
    widening = np.sqrt(ratio(usual.sum(), share_left(departure) @ usual.sum(axis=1)))
    to_come = np.maximum(mean + (to_come - mean) * widening, 0)
    ends = so_far + _band(to_come, fan.probability)
    unseen = np.tile(_estimated(forecast, uses), (2, 1))
    if forecast.hides_refusals:  # the fuller a leg, the more it may have refused without a trace
        unseen[1] = np.maximum(unseen[1], _load(departure, forecast, leg))
    low, high = booked + _widened(so_far + mean - booked, ends - booked, unseen)

    flies = np.bincount(leg, departure.so_far.operated[0]) > 0
    columns = booked, so_far + mean, low, high, booked + uses @ planned
    gross, total, q05, q95, sales = (each[flies].astype(np.float64) for each in columns)
    make_up = _make_up(forecast, uses, mean)[flies]
    return LegForecast(legs[flies], gross, total, q05, q95, sales, make_up)


def _estimated(forecast: Forecast, uses: Sparse) -> Floats:
    """(L,) the share of the forecast that rests on estimates of refused requests."""
    if forecast.extrapolated is None or forecast.turned_away is None:
        return np.zeros(uses.shape[0])
    unsold = forecast.mean.sum(axis=0) + forecast.turned_away
    return ratio(uses @ forecast.extrapolated, uses @ unsold, 0.0).clip(0, 1)


def _load(departure: Departure, forecast: Forecast, leg: Ints) -> Floats:
    """(L,) the share of the seats that the forecast would fill."""
    rates = forecast.attrition
    held = departure.booked * rates.survival[0] + (forecast.mean * rates.survival_new).sum(axis=0)
    filled = np.bincount(leg, departure.network.uses @ held)
    return ratio(filled, np.bincount(leg, departure.capacity)).clip(0, 1)


def _widened(mean: Floats, ends: Floats, unseen: Floats) -> Floats:
    """(2, L). The fan's paths share the model's estimate of the requests that were refused, so
    they cannot show its error. Add that in logs, as an independent one."""
    sides, mean = np.sign(BAND - 0.5)[:, None], mean + 1
    away = np.maximum(sides * np.log((ends + 1) / mean), 0)
    error = special.ndtri(BAND[1]) * _UNSEEN_ERROR * np.sqrt(unseen)
    return np.maximum(mean * np.exp(sides * np.hypot(away, error)) - 1, 0)


def _make_up(forecast: Forecast, uses: Sparse, mean: Floats) -> Floats:
    """(L, 8) the usual demand to come, and each factor that leads from it to the `mean`."""
    if forecast.steps is None:
        return np.zeros((len(mean), 0), np.float32)
    steps = np.column_stack([uses @ forecast.steps.T, mean])
    return np.column_stack([steps[:, 0], ratio(steps[:, 1:], steps[:, :-1])]).astype(np.float32)


def _band(values: Floats, probability: Floats) -> Floats:
    """(2, L) the `BAND` quantiles of weighted paths.

    A new outcome falls below the i-th of n paths with chance i / (n + 1), rather than i / n.
    """
    order = np.argsort(values, axis=0)
    mass, one_path = probability[order], probability @ probability
    chance = (np.cumsum(mass, axis=0) + (one_path - mass) / 2) / (1 + one_path)
    columns = zip(chance.T, np.take_along_axis(values, order, axis=0).T, strict=True)
    return np.transpose([np.interp(BAND, *both) for both in columns])
