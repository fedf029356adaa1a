"""The sums that every factor is fitted to: the seats due on the days that were open.

due(date, day, product) = rate(cluster, interval, product) x the day's share of its interval
                          x index(date, day) x weight(date, product)
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import compiled, compiled_part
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
    rate: Floats  # (clusters, P, T + 1)
    share: Floats  # (classes, G)
    factor: Floats  # (n, G) the index; 0 on the days that are not observed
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
        due = np.zeros((2, len(self.cluster), self.rate.shape[1]))
        _by_product(self._mean(), self.closed, due)
        return due

    def sums(self, weight: Floats, *, by_itinerary: bool = False) -> Sums:
        """With (n, P) weights."""
        names, itinerary = self.clock.network.itineraries
        sums = Sums(
            np.zeros(self.rate.shape),
            np.zeros(self.clock.share.shape),
            np.zeros(self.index.shape),
            np.zeros((len(weight), len(names) * by_itinerary, self.rate.shape[2])),
        )
        _add_up(self._mean(), self.closed, np.ascontiguousarray(weight), itinerary, sums)
        return sums

    def _mean(self) -> _Mean:
        clock, network = self.clock, self.clock.network
        tables = (np.ascontiguousarray(x, np.float64) for x in (self.rate, clock.share, self.index))
        edges = np.append(len(clock.days), network.dcps)
        numbers = self.cluster, network.classes[1], clock.interval, edges
        return _Mean(*tables, *(each.astype(np.int64) for each in numbers))


@compiled_part
def _passed(mean: _Mean, date: int, passed: Floats, whole: Floats) -> None:
    """By class, share x index: summed up to the end of each day, and over each interval."""
    for k in range(len(passed)):
        for day in range(mean.factor.shape[1] - 1, -1, -1):
            passed[k, day] = passed[k, day + 1] + mean.share[k, day] * mean.factor[date, day]
        for t in range(whole.shape[1]):
            whole[k, t] = passed[k, mean.edges[t + 1]] - passed[k, mean.edges[t]]


@compiled
def _by_product(mean: _Mean, closed: ClosedDays, due: Floats) -> None:
    classes, days = mean.share.shape
    passed, whole = np.zeros((classes, days + 1)), np.zeros((classes, mean.rate.shape[2]))
    spell, spells = 0, len(closed.row)
    for date in range(len(mean.cluster)):
        _passed(mean, date, passed, whole)
        c = mean.cluster[date]
        for p in range(len(mean.fare_class)):
            k, seats, lost = mean.fare_class[p], 0.0, 0.0
            for t in range(whole.shape[1]):
                seats += mean.rate[c, p, t] * whole[k, t]
            while spell < spells and closed.product[spell] == p and closed.row[spell] == date:
                since, until = closed.since[spell], closed.until[spell]
                for t in range(mean.interval[since - 1], mean.interval[until] + 1):
                    start, end = min(since, mean.edges[t]), max(until, mean.edges[t + 1])
                    lost += mean.rate[c, p, t] * (passed[k, end] - passed[k, start])
                spell += 1
            due[0, date, p], due[1, date, p] = max(seats - lost, 0.0), seats


@compiled
def _add_up(mean: _Mean, closed: ClosedDays, weight: Floats, itinerary: Ints, sums: Sums) -> None:
    (classes, days), intervals = mean.share.shape, mean.rate.shape[2]
    passed, whole = np.zeros((classes, days + 1)), np.zeros((classes, intervals))
    spell, spells, is_open = 0, len(closed.row), np.empty(intervals)
    for date in range(len(mean.cluster)):
        _passed(mean, date, passed, whole)
        # Each class's rate in each interval, and the steps in what is closed of it, day by day.
        c, rate, steps = mean.cluster[date], np.zeros(whole.shape), np.zeros(passed.shape)
        for p in range(len(mean.fare_class)):
            k, own = mean.fare_class[p], weight[date, p]
            for t in range(intervals):
                is_open[t] = whole[k, t]
                rate[k, t] += own * mean.rate[c, p, t]
            while spell < spells and closed.product[spell] == p and closed.row[spell] == date:
                since, until = closed.since[spell], closed.until[spell]
                for t in range(mean.interval[since - 1], mean.interval[until] + 1):
                    start, end = min(since, mean.edges[t]), max(until, mean.edges[t + 1])
                    is_open[t] -= passed[k, end] - passed[k, start]
                    steps[k, end] += own * mean.rate[c, p, t]
                    steps[k, start] -= own * mean.rate[c, p, t]
                spell += 1
            for t in range(intervals):
                sums.exposure[c, p, t] += own * is_open[t]
            for t in range(intervals if sums.by_itinerary.shape[1] else 0):
                sums.by_itinerary[date, itinerary[p], t] += own * is_open[t] * mean.rate[c, p, t]
        for k in range(classes):
            shut = 0.0
            for day in range(days):
                shut += steps[k, day]
                usual = rate[k, mean.interval[day]]
                if usual - shut > 1e-9 * usual:
                    sums.by_class[k, day] += (usual - shut) * mean.factor[date, day]
                    sums.by_date[date, day] += (
                        (usual - shut) * mean.factor[date, day] * mean.share[k, day]
                    )
