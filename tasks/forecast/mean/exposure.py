"""The sums that every factor is fitted to: the seats due on the days that were open.

due(date, day, product) = rate(cluster, interval, product) x the day's share of its interval
                          x index(date, day) x weight(date, product)
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import summing
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import ClosedDays


class Sums(NamedTuple):
    """Over n dates."""

    exposure: Floats  # (clusters, P, T + 1) without the rate
    by_class: Floats  # (classes, G) without the day's share
    by_date: Floats  # (n, G)
    by_itinerary: Floats  # (n, itineraries, T + 1)


class _Mean(NamedTuple):
    """Without the weights. `passed` and `whole` are sums of share x index."""

    rate: Floats  # (clusters, P, T + 1)
    passed: Floats  # (n, classes, G + 1) up to the end of each day
    whole: Floats  # (n, classes, T + 1) over each interval
    cluster: Ints  # (n,)
    fare_class: Ints  # (P,)
    interval: Ints  # (G,)
    edges: Ints  # (T + 2,) the day before each interval, and 0


@dataclass(frozen=True, eq=False)
class Exposure:
    """Of a block of n dates."""

    clock: Clock
    rate: Floats  # (clusters, P, T + 1)
    cluster: Ints  # (n,)
    index: Floats  # (n, G)
    closed: ClosedDays

    @classmethod
    def of(cls, censored: Censored, rate: Floats, rows: Ints, closed: ClosedDays) -> Self:
        """At an index of 1, on the days that have passed."""
        departures, clock = censored.departures, censored.clock
        passed = clock.days >= departures.days_before[rows, None]
        return cls(clock, rate, departures.cluster[rows], 1.0 * passed, closed)

    def by_product(self) -> Floats:
        """(2, n, P) the seats due at a weight of 1: while open, and in all."""
        due = np.empty((2, len(self.cluster), self.rate.shape[1]))
        _by_product(self._mean, self.closed, due)
        return due

    def sums(self, weight: Floats, *, by_itinerary: bool = False) -> Sums:
        """With (n, P) weights."""
        mean, (names, itinerary) = self._mean, self.clock.network.itineraries
        exposure = np.zeros(self.rate.shape)
        seats = np.zeros((len(weight), len(names) * by_itinerary, self.rate.shape[2]))
        usual, steps = np.zeros(mean.whole.shape), np.zeros(mean.passed.shape)
        weight = np.ascontiguousarray(weight)
        _add_up(mean, self.closed, weight, itinerary, exposure, seats, usual, steps)
        usual = usual[:, :, mean.interval]
        is_open = usual - steps[:, :, :-1].cumsum(axis=2)
        is_open *= (is_open > 1e-9 * usual) * self.index[:, None]
        by_date = (is_open * self.clock.share).sum(axis=1)
        seats[seats < 1e-9] = 0  # what rounding leaves of an interval that was closed throughout
        return Sums(exposure, is_open.sum(axis=0), by_date, seats)

    @cached_property
    def _mean(self) -> _Mean:
        clock, network = self.clock, self.clock.network
        passed = np.zeros((len(self.index), len(clock.share), len(clock.days) + 1))
        np.cumsum((clock.share * self.index[:, None])[:, :, ::-1], axis=2, out=passed[:, :, -2::-1])
        edges = np.append(len(clock.days), network.dcps)
        whole = np.ascontiguousarray(np.diff(passed[:, :, edges]))
        numbers = self.cluster, network.classes[1], clock.interval, edges
        rate = np.ascontiguousarray(self.rate, np.float64)
        return _Mean(rate, passed, whole, *(each.astype(np.uint32) for each in numbers))


@summing
def _by_product(mean: _Mean, closed: ClosedDays, due: Floats) -> None:
    for date, c in enumerate(mean.cluster):
        for p, k in enumerate(mean.fare_class):
            rate, whole, seats = mean.rate[c, p], mean.whole[date, k], 0.0
            for t in range(len(rate)):
                seats += rate[t] * whole[t]
            due[0, date, p] = due[1, date, p] = seats
    for spell in range(len(closed.row)):
        date, p = closed.row[spell], closed.product[spell]
        rate, passed = mean.rate[mean.cluster[date], p], mean.passed[date, mean.fare_class[p]]
        since, until, lost = np.uint32(closed.since[spell]), np.uint32(closed.until[spell]), 0.0
        for t in range(mean.interval[since - 1], mean.interval[until] + 1):
            start, end = min(since, mean.edges[t]), max(until, mean.edges[t + 1])
            lost += rate[t] * (passed[end] - passed[start])
        due[0, date, p] = max(due[0, date, p] - lost, 0.0)


@summing
def _add_up(
    mean: _Mean,
    closed: ClosedDays,
    weight: Floats,
    itinerary: Ints,
    exposure: Floats,
    seats: Floats,
    usual: Floats,
    steps: Floats,
) -> None:
    """Fill `Sums.exposure` and `by_itinerary`; and for each date and class, the `usual` rate in
    each interval, and the `steps` from day to day in the part of it that is closed."""
    for date, c in enumerate(mean.cluster):
        for p, k in enumerate(mean.fare_class):
            own, rate, whole = weight[date, p], mean.rate[c, p], mean.whole[date, k]
            exposed, of_class = exposure[c, p], usual[date, k]
            for t in range(len(rate)):
                exposed[t] += own * whole[t]
            for t in range(len(rate)):
                of_class[t] += own * rate[t]
            for t in range(len(rate) if seats.shape[1] else 0):
                seats[date, itinerary[p], t] += own * whole[t] * rate[t]
    for spell in range(len(closed.row)):
        date, p = closed.row[spell], closed.product[spell]
        c, k, own = mean.cluster[date], mean.fare_class[p], weight[date, p]
        rate, passed, step = mean.rate[c, p], mean.passed[date, k], steps[date, k]
        since, until = np.uint32(closed.since[spell]), np.uint32(closed.until[spell])
        for t in range(mean.interval[since - 1], mean.interval[until] + 1):
            start, end = min(since, mean.edges[t]), max(until, mean.edges[t + 1])
            shut = own * (passed[end] - passed[start])
            exposure[c, p, t] -= shut
            step[end] += own * rate[t]
            step[start] -= own * rate[t]
            if seats.shape[1]:
                seats[date, itinerary[p], t] -= shut * rate[t]
