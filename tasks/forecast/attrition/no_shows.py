"""No-show rates: the share of the bookings held at departure that do not show up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.forecast.credibility import Grouping, nested_ratio
from yieldtree.tasks.forecast.mean.smoothing import Smoother, Weeks
from yieldtree.tasks.forecast.observed.departures import Departures

_HIGHEST = 0.95  # of any one rate


@dataclass(frozen=True, eq=False)
class NoShows:
    """rate = common rate x shrunk ratios by class, point of sale, itinerary and product."""

    rate: Floats  # (P,)
    drift: Smoother | None  # a factor on it, by date
    absent: Floats  # (D,) seats, on each flown departure
    due: Floats  # (D,) the same as expected without the drift

    @classmethod
    def fit(
        cls,
        flown: Departures,
        absent: Sparse,
        held: Floats,
        loads: Floats,
        weight: Floats,
        dispersion: float,
    ) -> Self:
        """`absent` is (D, P). `held` (P,) is weighted by departure; `loads` (D,) is not."""
        network, by_departure = flown.network, absent.sum(axis=1)
        if not by_departure.any() or not held.any():
            return cls(np.zeros(network.products), None, by_departure, by_departure)
        dispersion = min(dispersion, float((absent.data**2.0).sum() / absent.sum()))
        seats, weeks = absent.T @ weight, Weeks.of(flown.dates)
        recent, usual = seats.sum() / held.sum(), by_departure.sum() / loads.sum()
        keys = network.classes, network.points_of_sale, network.itineraries
        groupings = [*(Grouping(key[1]) for key in keys), Grouping(np.arange(network.products))]
        pattern = nested_ratio(groupings, seats, held * recent, dispersion)
        actual, due = weeks.members @ by_departure, weeks.members @ loads * usual
        ahead = int(network.dcps[0])
        drift = Smoother.fit(weeks.days, actual[:, None], due[:, None], dispersion, ahead)
        common = recent if drift is None else usual
        return cls(pattern * common, drift, by_departure, loads * common)

    def replayed(self, days: Floats, made_on: Floats) -> tuple[Floats, Floats]:
        """(D,) the flown departures' no-shows, and those forecast on the days `made_on`."""
        factor = 1.0 if self.drift is None else self.drift.factor(days, made_on)[:, 0]
        return self.absent, self.due * factor

    def on(self, day: Floats) -> Floats:
        """(P,) the rates on one (1,) day."""
        factor = 1.0 if self.drift is None else self.drift.factor(day)[0]
        return np.minimum(self.rate * factor, _HIGHEST)
