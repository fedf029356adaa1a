"""The index of any date: season and pace, its weekday, and its event.

The share of each class and of each market follows a season of its own.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Dates, Floats, Ints, Sparse, ratio
from yieldtree.tasks.forecast.credibility import (
    Grouping,
    credibility_weight,
    nested_ratio,
    posterior,
    shrunk_ratio,
)
from yieldtree.tasks.forecast.mean.shifts import Shifts
from yieldtree.tasks.forecast.mean.smoothing import Smoother, Weeks, day_numbers
from yieldtree.tasks.forecast.mean.timeline import Timeline, phases_of
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.departures import Departures

_EVENT_VARIANCE = 1.0  # of an event's volume, before any is seen


@dataclass(frozen=True, eq=False)
class SeasonalIndex:
    """Factors on the rates of n departures: index(t, p) = interval(t) x product(p)."""

    interval: Floats  # (n, T + 1)
    product: Floats  # (n, P)


@dataclass(frozen=True, eq=False)
class Calendar:
    clock: Clock
    mix: Floats  # (T + 1, P) each product's share of the interval's demand
    curve: Floats  # (T + 1,) each interval's share of all demand
    day_share: Floats  # (G,) each day's share of its interval's demand
    timeline: Timeline | None = None
    shifts: Shifts | None = None
    weekday: Floats = field(default_factory=lambda: np.ones((7, 1)))  # (7, T + 1) on the clusters
    shares: tuple[tuple[Grouping, Smoother], ...] = ()
    events: dict[str, SeasonalIndex] = field(default_factory=dict)

    @classmethod
    def of(cls, rate: Floats, clock: Clock, timeline: Timeline | None) -> Self:
        curve = rate.sum(axis=(0, 2))
        mix = rate.sum(axis=0) / curve[:, None]
        by_class = Grouping(clock.network.classes[1]).total(mix)[clock.interval]
        return cls(
            clock, mix, curve / curve.sum(), (by_class.T * clock.share).sum(axis=0), timeline
        )

    def with_weekdays(
        self, flown: Departures, demand: Sparse, rate: Floats, dispersion: float
    ) -> Self:
        """Fit each weekday's volume within its day cluster, and then its timing."""
        if not len(rows := _usable(flown)):
            return self
        each, weekday = sparse.eye_array(len(rows), format="csc"), flown.weekday[rows]
        sold, due = (x.interval for x in self._totals(flown, rows, each, demand, rate, False))
        clusters, phases = flown.weekday_clusters, phases_of(self.curve[::-1])[::-1]
        volume = _weekday_volume(sold.sum(axis=1), due.sum(axis=1), weekday, clusters, dispersion)
        weeks, due = Weeks.of(flown.dates[rows]).members, due * volume[weekday, None]
        timing = _weekday_timing(sold @ phases, due @ phases, weekday, weeks)
        return replace(self, weekday=volume[:, None] * timing @ phases.T)

    def with_shares(
        self, flown: Departures, demand: Sparse, rate: Floats, dispersion: float
    ) -> Self:
        """Fit a season to the share of each class, and then of each market, where there is one."""
        if not len(rows := _usable(flown)):
            return self
        weeks, ahead = Weeks.of(flown.dates[rows]), int(flown.network.dcps[0])
        sold, due = self._totals(flown, rows, weeks.members, demand, rate)
        shares, mixed = [], due.product
        for grouping in flown.groupings[1:]:
            actual, expected = grouping.total(sold.product), grouping.total(mixed)
            expected *= ratio(actual.sum(axis=1), expected.sum(axis=1))[:, None]
            if smoother := Smoother.fit(weeks.days, actual, expected, dispersion, ahead):
                shares.append((grouping, smoother))
                mixed = mixed * grouping.spread(smoother.factor(weeks.days))
        return replace(self, shares=tuple(shares))

    def with_events(
        self, flown: Departures, demand: Sparse, rate: Floats, dispersion: float
    ) -> Self:
        """Fit each event's volume, timing and product mix, against its dates' seasonal demand."""
        events = {}
        for event in sorted(set(flown.events[~flown.ordinary])):
            rows = np.flatnonzero(flown.events == event)
            together = sparse.csc_array(np.ones((1, len(rows))))
            sold, due = self._totals(flown, rows, together, demand, rate)
            volume = posterior(sold.product.sum(), due.product.sum(), _EVENT_VARIANCE / dispersion)
            totals = sold.product[0], due.product[0] * volume
            product = nested_ratio(flown.groupings[1:], *totals, dispersion)[None]
            timing = shrunk_ratio(sold.interval, due.interval * volume, dispersion)
            events[event] = SeasonalIndex(volume * timing, product)
        return replace(self, events=events)

    def following(self, sponsor: "Calendar") -> Self:
        """With the sponsor's weekdays and events, as far as they apply to all products."""
        alike = np.ones((1, self.mix.shape[1]))
        events = {
            name: SeasonalIndex(index.interval, alike) for name, index in sponsor.events.items()
        }
        return replace(self, weekday=sponsor.weekday, events=events)

    def index(self, dates: Dates, days_before: int | None = None, event: str = "") -> SeasonalIndex:
        """As forecast that many days before each date, or else with all that is known."""
        days = dates.astype(np.int64)
        interval = self.weekday[(days + 3) % 7] * np.ones(len(self.curve))
        if self.timeline:
            by_day = self.timeline.index(days, None if days_before is None else days - days_before)
            interval *= self.clock.total(by_day * self.day_share)
        product = self.share_index(dates, days_before)
        if event in self.events:
            interval *= self.events[event].interval
            product *= self.events[event].product
        if self.shares or event in self.events:
            interval /= product @ self.mix.T  # shares move demand about, and add none
        return SeasonalIndex(interval, product)

    def season_and_pace(self, dates: Dates, days_before: int | None = None) -> Floats:
        """(n, T + 1) the part of the index that has to be forecast: weekdays and events recur."""
        if self.timeline is None:
            return np.ones((len(dates), len(self.curve)))
        days, plain = dates.astype(np.int64), replace(self.timeline, weekday=np.ones(7))
        by_day = plain.index(days, None if days_before is None else days - days_before)
        return self.clock.total(by_day * self.day_share)

    def share_index(self, dates: Dates, days_before: int | None = None) -> Floats:
        """(n, P) the seasonal factors on the shares of classes and markets."""
        days = day_numbers(dates)
        made_on = None if days_before is None else days - days_before
        product = np.ones((len(days), self.mix.shape[1]))
        for grouping, smoother in self.shares:
            product *= grouping.spread(smoother.factor(days, made_on))
        return product

    def clock_of(self, date: np.datetime64) -> Clock:
        """The clock of one date: its days are weighted by their season and pace."""
        if self.timeline is None:
            return self.clock
        index = self.timeline.index(np.array([date.astype(np.int64)]))
        return replace(self.clock, demand=self.clock.demand * index)

    def pace_by_interval(self, date: np.datetime64) -> Floats | float:
        """(T + 1,) the network's pace in each booking interval of one date."""
        if self.timeline is None:
            return 1.0
        by_day = self.timeline.pace_of(np.array([date.astype(np.int64)]))[0]
        return self.clock.total(by_day * self.day_share)

    def own_pace(self, date: np.datetime64) -> Floats | float:
        """(T + 1, P) each itinerary's pace over the network's, on one date."""
        if self.shifts is None:
            return 1.0
        by_day = self.shifts.on(date.astype(np.int64) - self.clock.days).T
        return self.clock.total(by_day * self.day_share).T[:, self.clock.network.itineraries[1]]

    def _totals(
        self,
        flown: Departures,
        rows: Ints,
        members: Sparse,
        demand: Sparse,
        rate: Floats,
        by_product: bool = True,
    ) -> tuple["_Seats", "_Seats"]:
        """Actual and expected seats of sets of departures, which `members` marks among `rows`."""
        sets, (_, intervals, products) = members.shape[0], rate.shape
        shapes = (sets, intervals), (sets, products * by_product)
        sold, due = (_Seats(*map(np.zeros, shapes)) for _ in range(2))
        for place in flown.blocks(np.arange(len(rows))):
            block, member = rows[place], members[:, place].tocsr()
            index = self.index(flown.dates[block])
            sold.interval[:] += member @ flown.by_interval(demand, block)
            if by_product:
                sold.product[:] += member @ flown.by_product(demand, block)
            weight = flown.served[block] * index.product
            for cluster in np.unique(flown.cluster[block]):
                own = flown.cluster[block] == cluster
                interval, product = index.interval[own], weight[own]
                due.interval[:] += member[:, own] @ (product @ rate[cluster].T * interval)
                if by_product:
                    due.product[:] += member[:, own] @ (interval @ rate[cluster] * product)
        return sold, due


@dataclass(frozen=True, eq=False)
class _Seats:
    interval: Floats  # (sets, T + 1)
    product: Floats  # (sets, P)


def _weekday_volume(
    sold: Floats, due: Floats, weekday: Ints, clusters: Ints, dispersion: float
) -> Floats:
    """(7,) dates differ in level too, so a busy date gets little more weight than a quiet one."""
    weight = 1 / dispersion / (1 + credibility_weight(sold, due, dispersion) * due)
    sold, due = (np.bincount(weekday, weight * x, 7) for x in (sold, due))
    due *= ratio(np.bincount(clusters, sold), np.bincount(clusters, due))[clusters]
    return shrunk_ratio(sold, due, 1.0)


def _weekday_timing(sold: Floats, due: Floats, weekday: Ints, weeks: Sparse) -> Floats:
    """(7, phases) from (dates, phases) seats, against the other dates of the same week. Each phase
    has its own dispersion, since groups book early."""
    due = due * (weeks.T @ ratio(weeks @ sold, weeks @ due))
    free = 1 - weeks.shape[0] / len(sold)
    dispersion = np.maximum(ratio(((sold - due) ** 2).sum(axis=0), free * due.sum(axis=0)), 1)
    member = np.eye(7)[weekday].T
    return shrunk_ratio(member @ sold / dispersion, member @ due / dispersion, 1.0)


def _usable(flown: Departures) -> Ints:
    return np.flatnonzero(flown.ordinary & flown.served.any(axis=1))
