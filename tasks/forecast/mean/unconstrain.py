"""Unconstraining: the mean of all requests, from those that met an open product.

Requests are Poisson with mean rate(cluster, interval, product) x index(date, day) x level(date,
product). Each factor in turn is fitted to the seats that were sold, and to those due on the open
days. Busy departures close first, so without their levels the rates would be too low. The missing
requests are then drawn, so that spread and correlation survive.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.matrices import entry_rows
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.mean.curves import Curves
from yieldtree.tasks.forecast.mean.exposure import Exposure, Sums
from yieldtree.tasks.forecast.mean.levels import LevelModel
from yieldtree.tasks.forecast.mean.rates import Sales, adjust_rates, fit_rates
from yieldtree.tasks.forecast.mean.timeline import Timeline
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.closures import ClosedDays, cumulative


@dataclass(frozen=True, eq=False)
class Estimate:
    """The mean as far as it has been fitted. The days' shares are in the clock of `censored`."""

    censored: Censored
    dated_seats: Floats  # (classes, H) the seats of which the day is known
    day_profile: Floats  # (classes, H) spreads the other seats over the days; 0 to follow `curves`
    rate: Floats  # (clusters, T + 1, P) seats requested on an ordinary flown departure
    levels: LevelModel
    borrowed: Floats | None = None  # the sponsors' rates, for a short history
    timeline: Timeline | None = None
    curves: Curves | None = None
    seats: Floats | None = None  # (2, classes) due at the last rates: on the open days, and on all

    @classmethod
    def start(cls, censored: Censored, dated_seats: Floats, day_profile: Floats) -> Self:
        """Flat rates, and no levels by date: `with_dispersion` switches those on."""
        network = censored.departures.network
        levels = LevelModel((), Grouping(network.classes[1]), dispersion=1.0)
        rate = np.ones((1, len(network.dcps), network.products))
        return cls(censored, dated_seats, day_profile, rate, levels)

    def in_clusters(self, clusters: Ints) -> Self:
        departures = replace(self.censored.departures, weekday_clusters=clusters)
        rate = np.repeat(self.rate, departures.clusters, axis=0)
        return replace(self, censored=replace(self.censored, departures=departures), rate=rate)

    def exposure(self, rows: Ints, closed: ClosedDays) -> Exposure:
        exposure = Exposure.of(self.censored, self._by_product, rows, closed)
        if self.timeline is None:
            return exposure
        dates = self.censored.departures.dates[rows].astype(np.int64)
        return replace(exposure, index=exposure.index * self.timeline.index(dates))

    def improved(self) -> Self:
        """One round: the levels given the rates, and then the curves and rates given those."""
        censored, departures = self.censored, self.censored.departures
        network, classes = departures.network, self.levels.classes
        (exposure, by_class), totals = self._exposure()
        member = departures.ordinary & (departures.cluster == np.arange(len(self.rate))[:, None])
        seats = (sparse.csr_array(1.0 * member) @ censored.bookings).toarray()
        sales, dispersion = Sales(seats.reshape(self.rate.shape), exposure), self.levels.dispersion
        if self.borrowed is not None:
            rate = adjust_rates(network, sales, self.borrowed, dispersion)
            return replace(self, rate=rate, seats=totals)

        curves = self._fit_curves(classes.total(sales.seats.sum(axis=0)), by_class)
        clock = replace(censored.clock, demand=_on_all_days(curves.rate, len(censored.clock.days)))
        usual = classes.spread(clock.total(clock.demand).T) * np.ones(network.products)
        rate = fit_rates(network, sales, usual, dispersion)
        censored = replace(censored, clock=clock)
        return replace(self, censored=censored, rate=rate, curves=curves, seats=totals)

    def with_dispersion(self) -> Self:
        """Switch on the dates' levels, and estimate the dispersion on the latest flown dates."""
        censored = self.censored.flown
        flown, network = censored.departures, censored.departures.network
        levels = replace(self.levels, groupings=flown.groupings)
        if not len(flown):
            return self
        rows = next(flown.blocks(np.arange(len(flown))[::-1]))[::-1]
        whole = self.exposure(rows, ClosedDays.of(network, censored.closures, rows, 0 * rows))
        sold = flown.by_product(censored.bookings, rows)
        expected = whole.by_product()[0] * flown.served[rows]

        cells = censored.bookings[rows]
        row, (interval, product) = entry_rows(cells), np.divmod(cells.indices, network.products)
        index = censored.clock.total(whole.index * censored.clock.share.mean(axis=0))
        usual = self.rate[flown.cluster[rows][row], interval, product] * index[row, interval]
        for _ in range(2):
            level = levels.of(sold, expected, flown.ordinary[rows])
            # For any count y with mean m, E[y (y - m)] / E[y] is its variance over its mean.
            squares = cells.data @ (cells.data - usual * level[row, product])
            levels = replace(levels, dispersion=max(float(squares / max(cells.sum(), 1.0)), 1.0))
        return replace(self, levels=levels)

    def missing(self, random: np.random.Generator) -> Sparse:
        """Requests that met a closed product on the flown dates, shaped like `History.bookings`."""
        censored, levels = self.censored.flown, self.levels
        flown, classes = censored.departures, levels.classes
        if not len(censored.closures):
            return sparse.csr_array(censored.bookings.shape)
        total, firsts = cumulative(self.rate), [rows[0] for rows in flown.blocks()]
        streams = dict(zip(firsts, [random, *random.spawn(len(firsts) - 1)], strict=True))

        def draw(rows: Ints, closed: ClosedDays) -> tuple[Sparse, Floats]:
            spells, cluster = closed.timed(censored.clock), flown.cluster[rows]
            expected, whole = self.exposure(rows, closed).by_product() * flown.served[rows]
            known = flown.by_product(censored.bookings, rows), expected, flown.ordinary[rows]
            index = ratio(whole - expected, spells.lost(total, cluster), 0.0).clip(0)
            level = levels.of(*known, streams[rows[0]]) * index
            requests = spells.requests(total, cluster, level, levels.dispersion, streams[rows[0]])
            return requests, classes.total(levels.of(*known) * (whole - expected))

        parts, lost = zip(*censored.by_days(draw), strict=True)
        due = np.zeros((flown.clusters, classes.groups))
        np.add.at(due, flown.cluster, np.vstack(lost))
        missing = sparse.vstack(parts, format="csr")
        # Rescale each class's total in each cluster to its mean, to remove the sampling noise.
        cell = flown.cluster[entry_rows(missing)] * classes.groups
        cell += classes.group[missing.indices % flown.network.products]
        drawn = np.bincount(cell, missing.data, due.size)
        missing.data *= ratio(np.maximum(due, 0).ravel(), drawn)[cell]
        return missing

    @cached_property
    def _by_product(self) -> Floats:
        return np.ascontiguousarray(self.rate.transpose(0, 2, 1))

    def _exposure(self) -> tuple[tuple[Floats, Floats], Floats]:
        """`Sales.exposure` and `Sums.by_class`, weighted by the dates' levels; and `seats`."""
        censored, departures = self.censored, self.censored.departures
        clusters = np.arange(len(self.rate))[:, None]

        def summed(rows: Ints, closed: ClosedDays) -> tuple[Sums, Floats, Floats]:
            exposure, ordinary = self.exposure(rows, closed), departures.ordinary[rows]
            due = exposure.by_product() * departures.served[rows]
            level = 1.0 * (departures.served[rows] & ordinary[:, None])
            if self.levels.groupings and len(censored.closures):
                sold = departures.by_product(censored.bookings, rows)
                level *= self.levels.of(sold, due[0], ordinary)
            member = 1.0 * (ordinary & (departures.cluster[rows] == clusters))
            means = np.array([member @ due[1], member @ (due[1] * level)])
            return exposure.sums(level), means, self.levels.classes.total(ordinary @ due)

        exposure, by_class = np.zeros(self._by_product.shape), np.zeros(censored.clock.share.shape)
        means, seats = np.zeros((2, *exposure.shape[:2])), np.zeros((2, len(by_class)))
        for sums, own_means, own_seats in censored.by_days(summed):
            exposure, by_class = exposure + sums.exposure, by_class + sums.by_class
            means, seats = means + own_means, seats + own_seats
        # The levels have a mean of 1, so that the rates keep the size that is common to all dates.
        exposure = exposure.clip(0) * ratio(means[0], means[1], 0.0)[:, :, None]
        return (exposure.transpose(0, 2, 1), by_class), seats

    def _fit_curves(self, sold: Floats, by_class: Floats) -> Curves:
        """From (T + 1, classes) seats. Those without a day go where they were likeliest to fall."""
        clock, classes = self.censored.clock, self.levels.classes
        horizon = self.dated_seats.shape[1]
        usual = classes.total(self.rate.mean(axis=0)) / np.bincount(classes.group)
        exposure = by_class / usual.T[:, clock.interval]
        dated_seats, day_profile = (np.zeros(exposure.shape) for _ in range(2))
        dated_seats[:, :horizon], day_profile[:, :horizon] = self.dated_seats, self.day_profile
        chance = exposure * np.where(day_profile > 0, day_profile, clock.demand)
        rest = ratio(np.maximum(sold.T - clock.total(dated_seats), 0), clock.total(chance), 0.0)
        by_day = dated_seats + chance * rest[:, clock.interval]
        sold = np.column_stack([by_day[:, :horizon], by_day[:, horizon:].sum(axis=1)])
        exposure = np.column_stack([exposure[:, :horizon], exposure[:, horizon:].mean(axis=1)])
        return Curves.fit(clock.network, sold, exposure, self.levels.dispersion, self.curves)


def _on_all_days(rate: Floats, days: int) -> Floats:
    """(classes, G) from `Curves.rate`."""
    early = days - rate.shape[1] + 1
    return np.hstack([rate[:, :-1], np.repeat(rate[:, -1:] / early, early, axis=1)])
