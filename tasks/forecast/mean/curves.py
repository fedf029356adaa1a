"""Booking curves, day by day.

    log rate(class, day) = common curve(day) + the class's size, tilt and bends

All are smooth, so the days on which a class was seldom open follow the trend of the others.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.gaussian import Factor, Posterior, hats, indicators

_KNOT_RATIO = 1.3  # of the days between one knot of the common curve and the next
_CLASS_KNOTS = 7  # of a class's departure from the common curve
# A share of the overall rate that is added to each day's sales. Without it the log rate would
# diverge where a class never sells, as after its last day of advance purchase.
_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class Curves:
    """Each class's daily rate on H days. One more column stands for all the time up to DCP 0."""

    rate: Floats  # (classes, H + 1) seats a day, for the class's average product
    posterior: Posterior

    @classmethod
    def fit(
        cls, network: Network, sold: Floats, exposure: Floats, dispersion: float, last: Self | None
    ) -> Self:
        """From (classes, H + 1) seats, and the number of average products that were on sale."""
        overall = (sold.sum() + 0.5) / max(exposure.sum(), 1.0)
        # A day that was hardly ever on sale shows no rate, so average sales top it up to a seat.
        top_up = np.maximum(1 - overall * exposure.sum(axis=0), _FLOOR)
        daily = (sold.sum(axis=0) + top_up) / (exposure.sum(axis=0) + top_up / overall)
        factors = last.posterior.factors if last else _factors(network, daily)
        due = overall * exposure.ravel()
        cells = sold.ravel() * (due > 0) + _FLOOR * due, due
        posterior = Posterior.of(factors, *cells, dispersion, last.posterior if last else None)
        both = zip(factors, posterior.effects(), strict=True)
        logs = sum(factor.design @ effects for factor, effects in both)
        return cls(overall * np.exp(np.reshape(logs, sold.shape)), posterior)


def _factors(network: Network, daily: Floats) -> list[Factor]:
    """`daily` (H + 1,) is a first guess of the common curve."""
    horizon, (names, fare_class) = len(daily) - 1, network.classes
    own, day = np.divmod(np.arange(len(names) * len(daily)), len(daily))
    steps = np.arange(np.log(horizon) / np.log(_KNOT_RATIO))
    days = np.union1d((_KNOT_RATIO**steps).astype(int) - 1, horizon - 1)
    common = sparse.csr_array(hats(np.arange(horizon + 1), days))[day]
    smooth = [_matern(np.log1p(days)), _matern(np.sqrt(days)), np.eye(len(days))]

    # Classes differ along the share of all demand that has come, however long the horizon.
    place, knots = (daily.cumsum() - daily / 2) / daily.sum(), np.linspace(0, 1, _CLASS_KNOTS)
    along = sparse.kron(sparse.eye_array(len(names)), hats(place, knots), format="csr")
    fare = np.log1p(np.bincount(fare_class, network.typical_fare) / np.bincount(fare_class))
    alike, by_fare = np.eye(len(names)), np.outer(fare - fare.mean(), fare - fare.mean())
    tilt, bends = np.outer(knots - 0.5, knots - 0.5), np.exp(-np.abs(knots - knots[:, None]))
    by_class = [(alike, 1 + 0 * tilt), (alike, tilt), (by_fare, tilt), (alike, bends)]

    early = indicators(own, len(names)) * (day == horizon)[:, None]
    return [
        Factor(common, np.array(smooth), np.array([2.0, 2.0, 0.05])),
        Factor(along, np.array([np.kron(*k) for k in by_class]), np.array([1.0, 1.0, 1.0, 0.3])),
        Factor(early.tocsr(), np.array([1 + 0 * alike, alike]), np.array([3.0, 1.0])),
    ]


def _matern(places: Floats) -> Floats:
    """Matern covariance of order 3/2, with the range of `places` as its length scale."""
    gap = np.abs(places - places[:, None]) * np.sqrt(3) / (np.ptp(places) + 1e-9)
    return (1 + gap) * np.exp(-gap)
