"""Mean demand by cluster, interval and product, with thin cells pooled.

A cell starts from its class's booking curve times its product's size, and moves towards its
own record as far as the credibility of that record allows.
"""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, ratio
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping, nested_ratio, posterior, shrunk_ratio

RARELY_OPEN = 0.05  # share of a class's demand that met an open class

_UNSEEN = 0.5  # seats credited to a network that has sold none, so that no rate is zero
_DIFFERENT = 0.25  # least variance between the sizes of classes, of markets, or of like flights
_ROUNDS = 4
_REACH, _FLATNESS = 0.15, 0.001  # of a curve's local trend, and the pull on its slope
_TREND_PARTIES, _ENOUGH_PARTIES = 2, 100  # what the trend is worth, and an interval at most


@dataclass(frozen=True, eq=False)
class Sales:
    """What the ordinary departures of each cluster sold, and how many of them had the chance."""

    seats: Floats  # (clusters, T + 1, P)
    exposure: Floats  # (clusters, T + 1, P) departures on which the product was open
    flights: Floats  # (clusters, P) departures that served it, open or closed

    def expected(self, rate: Floats) -> Floats:
        """(P,) the seats that would have been sold at this rate."""
        return np.einsum("ctp,ctp->p", self.exposure, rate)

    def demand(self, rate: Floats) -> Floats:
        """(P,) the same without closures."""
        return (rate.sum(axis=1) * self.flights).sum(axis=0)


def fit_rates(network: Network, sales: Sales, dispersion: float) -> Floats:
    """(clusters, T + 1, P) seats requested per departure."""
    classes, markets = Grouping(network.classes[1]), Grouping(network.market)
    routes = Grouping(np.unique(network.uses.sum(axis=0), return_inverse=True)[1])  # by legs flown
    by_class, by_product = classes.total(sales.seats), sales.seats.sum(axis=(0, 1))
    days = -np.diff(network.dcps)
    days = np.append(days[0], days)[:, None]

    def curves(size: Floats) -> Floats:
        exposure = np.stack([classes.total(cluster * size) for cluster in sales.exposure])
        return np.take(_curves(by_class, exposure, days, dispersion), classes.group, axis=2)

    size = np.ones(network.products)
    for _ in range(2 if markets.groups > 1 else 0):
        expected = sales.expected(curves(size))
        size = nested_ratio([routes, markets], by_product, expected, dispersion, _DIFFERENT)
        size = size * shrunk_ratio(by_product, expected * size, dispersion)
    rate = curves(size)
    rate *= size
    if markets.groups > 1:
        _refine(rate, sales, markets, dispersion)
    _bound(rate, sales, classes)
    return rate


def adjust_rates(network: Network, sales: Sales, dispersion: float, borrowed: Floats) -> Floats:
    """Like `fit_rates`, for a few departures: borrowed rates, moved towards what was sold."""
    sold, expected = sales.seats.sum(axis=(0, 1)), sales.expected(borrowed)
    return borrowed * nested_ratio(
        Grouping.hierarchy(network), sold, expected, dispersion, _DIFFERENT
    )


def _curves(seats: Floats, exposure: Floats, days: Floats, dispersion: float) -> Floats:
    """(clusters, T + 1, classes) rates: a size per cluster and class times a curve per class."""
    overall = (seats.sum() + _UNSEEN) / max(exposure.sum(), 1.0)
    by_interval = seats.sum(axis=(0, 2))[:, None], overall * exposure.sum(axis=(0, 2))[:, None]
    common = overall * _along(np.linspace(0, 1, seats.shape[1]), *by_interval, dispersion, days)
    size = np.ones((len(seats), 1, seats.shape[2]))
    # Late demand for cheap classes is seen mostly on quiet days, so the two are fitted together.
    for _ in range(_ROUNDS):
        expected = (exposure * size).sum(axis=0) * common
        sold = seats.sum(axis=0)
        usual = shrunk_ratio(sold.sum(axis=0), expected.sum(axis=0), dispersion, _DIFFERENT)
        place = (np.cumsum(common) - common[:, 0] / 2) / common.sum()
        curve = common * usual * _along(place, sold, expected * usual, dispersion)
        common = curve.mean(axis=1, keepdims=True)
        if len(seats) > 1:
            sold, due = seats.sum(axis=1), (exposure * curve).sum(axis=1)
            cluster = posterior(sold.sum(axis=1), due.sum(axis=1), 1 / dispersion)[:, None]
            size = (cluster * shrunk_ratio(sold, due * cluster, dispersion, 0.01))[:, None]
    rate = curve * size
    rate *= shrunk_ratio(seats.sum(axis=2), (exposure * rate).sum(axis=2), dispersion)[:, :, None]
    return rate * shrunk_ratio(seats, exposure * rate, dispersion)


def _along(
    place: Floats, seats: Floats, expected: Floats, dispersion: float, days: Floats | float = 1.0
) -> Floats:
    """(T + 1, n) actual over expected. Intervals that were seldom open follow the others' trend.

    The trend is a local linear regression of the log ratios on each interval's `place` in 0..1.
    It is taken per day, or a last day that was always sold out would get a whole week's demand.
    """
    raw = (seats + dispersion / 2) / (expected + dispersion / 2)
    parties = raw * expected / dispersion
    weight, gap = parties / (1 + parties / _ENOUGH_PARTIES), place - place[:, None]
    near = np.exp(-np.abs(gap) / _REACH)
    mass, moment, spread = ((near * gap**power) @ weight for power in range(3))
    total, tilt = ((near * gap**power) @ (weight * np.log(raw / days)) for power in range(2))
    mass, spread = mass + 1e-3, spread + _FLATNESS * (mass + 1e-3)
    trend = days * np.exp((spread * total - moment * tilt) / (mass * spread - moment**2))
    trend = np.minimum(trend, np.where(parties > 1, raw, 1.0).max(axis=0))
    return trend * posterior(seats, expected * trend, 1 / (_TREND_PARTIES * dispersion))


def _refine(rate: Floats, sales: Sales, markets: Grouping, dispersion: float) -> None:
    """Let markets, then products, have booking curves and weekday patterns of their own."""
    for axis, summed in [(0, "ctp,ctp->tp"), (1, "ctp,ctp->cp")][: len(rate)]:
        sold, due = sales.seats.sum(axis=axis), np.einsum(summed, sales.exposure, rate)
        factor = markets.spread(shrunk_ratio(markets.total(sold), markets.total(due), dispersion))
        rate *= np.expand_dims(factor * shrunk_ratio(sold, due * factor, dispersion), axis)


def _bound(rate: Floats, sales: Sales, classes: Grouping) -> None:
    """Hold a class that was rarely open to the demand of the largest one that was seen."""
    demand = classes.total(sales.demand(rate))
    seen = classes.total(sales.expected(rate)) >= RARELY_OPEN * demand
    if seen.any() and not seen.all():
        most = np.maximum(demand[seen].max(), classes.total(sales.seats.sum(axis=(0, 1))))
        rate *= classes.spread(np.minimum(ratio(most, demand), 1.0))
