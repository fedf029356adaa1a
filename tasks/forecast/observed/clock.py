"""Booking time: how each class's demand is spread over the days of an interval."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.network import Network


@dataclass(frozen=True, eq=False)
class Clock:
    """Over G days before departure. Interval 0 counts as being as long as interval 1."""

    network: Network
    demand: Floats  # (classes, G) positive, in any unit within each interval

    @classmethod
    def even(cls, network: Network) -> Self:
        days = 2 * int(network.dcps[0]) - int(network.dcps[1])
        return cls(network, np.ones((len(network.classes[0]), days)))

    @cached_property
    def days(self) -> Ints:
        return np.arange(self.demand.shape[1])

    @cached_property
    def interval(self) -> Ints:
        """(G,) the interval of each day."""
        return self.network.interval_of(self.days)

    @cached_property
    def share(self) -> Floats:
        """(classes, G) of its interval's demand."""
        return ratio(self.demand, self.total(self.demand)[:, self.interval])

    def total(self, by_day: Floats) -> Floats:
        """Sum (..., G) into (..., T + 1)."""
        return np.add.reduceat(by_day, self.network.dcps[::-1], axis=-1)[..., ::-1]

    def time(self, products: Ints, days_before: Ints) -> Floats:
        """Booking time at the end of those days. It runs from t to t + 1 through interval t, in
        step with its demand."""
        return self._time[self.network.classes[1][products], days_before]

    def elapsed(self, days_before: int) -> Floats:
        """(T + 1, P) the share of each interval's demand that has come by the end of that day."""
        time = self._time[self.network.classes[1], days_before]
        return np.clip(time - np.arange(len(self.network.dcps))[:, None], 0, 1)

    @cached_property
    def _time(self) -> Floats:
        dcps, time = self.network.dcps, np.zeros((len(self.demand), len(self.days) + 1))
        time[:, :-1] = self.share[:, ::-1].cumsum(axis=1)[:, ::-1]
        time[:, dcps] = np.arange(1, len(dcps) + 1)  # free of rounding errors
        return time
