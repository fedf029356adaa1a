"""Seasonal indices: multiplicative season, trend and events.

Early and late bookings each follow a season of their own, and so does the share of each class
and of each market.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Dates, Floats, Ints, Sparse, ratio
from yieldtree.tasks.forecast.credibility import Grouping, nested_ratio, posterior, shrunk_ratio
from yieldtree.tasks.forecast.mean.smoothing import Smoother
from yieldtree.tasks.forecast.observed.flown import Flown

_PHASES = 8  # of the booking horizon
_EVENT_VARIANCE = 1.0  # of an event's volume, before any is seen


@dataclass(frozen=True, eq=False)
class SeasonalIndex:
    """Factors on the rates of n departures: index(t, p) = interval(t) x product(p)."""

    interval: Floats  # (n, T + 1)
    product: Floats  # (n, P)


@dataclass(frozen=True, eq=False)
class Weeks:
    """Weeks that end on the weekday of the last departure."""

    days: Floats  # (weeks,) the mean day of their departures
    members: Sparse  # (weeks, departures) in column format

    @classmethod
    def of(cls, dates: Dates) -> Self:
        days = day_numbers(dates)
        week = np.unique((days - days[-1] - 1) // 7, return_inverse=True)[1]
        members = sparse.csc_array((np.ones(len(days)), (week, np.arange(len(days)))))
        return cls(members @ days / np.bincount(week), members)


@dataclass(frozen=True, eq=False)
class Phases:
    """Season and trend by interval, from a few overlapping phases of the booking horizon."""

    weight: Floats  # (phases, T + 1) each interval's weights add up to 1
    mean: Floats  # (phases,) actual over expected in the whole history
    smoothers: tuple[Smoother | None, ...]  # None where the history is flat

    @classmethod
    def flat(cls, intervals: int) -> Self:
        return cls(np.ones((1, intervals)), np.ones(1), (None,))

    @classmethod
    def fit(
        cls, days: Floats, actual: Floats, expected: Floats, dispersion: float, ahead: int
    ) -> Self:
        """Fit (weeks, T + 1) counts. Phases get shorter towards departure."""
        curve = expected.sum(axis=0)
        if not curve.any():
            return cls.flat(len(curve))
        place = np.sqrt((np.cumsum(curve[::-1])[::-1] - curve / 2) / curve.sum())
        knots = (np.arange(_PHASES) + 0.5) / _PHASES
        weight = np.array([np.interp(place, knots, hat) for hat in np.eye(_PHASES)])
        actual, expected = weight @ actual.T, weight @ expected.T
        mean = ratio(actual.sum(axis=1), expected.sum(axis=1))
        series = zip(actual[:, :, None], (expected * mean[:, None])[:, :, None], strict=True)
        smoothers = tuple(Smoother.fit(days, *both, dispersion, ahead) for both in series)
        return cls(weight, mean, smoothers)

    @property
    def is_flat(self) -> bool:
        return not any(self.smoothers)

    def factor(self, days: Floats, made_on: Floats | None = None) -> Floats:
        """(days, T + 1)"""
        phases = np.ones((len(days), len(self.smoothers)))
        for phase, smoother in enumerate(self.smoothers):
            if smoother is not None:
                phases[:, phase] = self.mean[phase] * smoother.factor(days, made_on)[:, 0]
        return phases @ self.weight


@dataclass(frozen=True, eq=False)
class Calendar:
    """The seasonal index of any date."""

    phases: Phases
    shares: tuple[tuple[Grouping, Smoother], ...]
    events: dict[str, SeasonalIndex]
    mix: Floats  # (T + 1, P) each product's share of the interval's demand
    curve: Floats  # (T + 1,) each interval's share of all demand

    @classmethod
    def flat(cls, rate: Floats) -> Self:
        mix, curve = rate.sum(axis=0), rate.sum(axis=(0, 2))
        return cls(Phases.flat(len(curve)), (), {}, mix / curve[:, None], curve / curve.sum())

    def with_seasons(self, flown: Flown, demand: Sparse, rate: Floats, dispersion: float) -> Self:
        """Fitted to the ordinary departures."""
        rows = np.flatnonzero(flown.ordinary & flown.served.any(axis=1))
        if not len(rows):
            return self
        weeks, ahead = Weeks.of(flown.dates[rows]), int(flown.network.dcps[0])
        sold, due = self._totals(flown, rows, weeks.members, demand, rate)
        phases = Phases.fit(weeks.days, sold.interval, due.interval, dispersion, ahead)
        shares, mixed = [], due.product
        for grouping in flown.groupings[1:]:
            actual, expected = grouping.total(sold.product), grouping.total(mixed)
            expected *= ratio(actual.sum(axis=1), expected.sum(axis=1))[:, None]
            if smoother := Smoother.fit(weeks.days, actual, expected, dispersion, ahead):
                shares.append((grouping, smoother))
                mixed = mixed * grouping.spread(smoother.factor(weeks.days))
        return replace(self, phases=phases, shares=tuple(shares))

    def with_events(self, flown: Flown, demand: Sparse, rate: Floats, dispersion: float) -> Self:
        """Each event's departures, against what their season would have brought."""
        events = {}
        for event in sorted(set(flown.events[~flown.ordinary])):
            rows = np.flatnonzero(flown.events == event)
            together = sparse.csc_array(np.ones((1, len(rows))))
            sold, due = self._totals(flown, rows, together, demand, rate)
            volume = posterior(sold.product.sum(), due.product.sum(), _EVENT_VARIANCE / dispersion)
            totals = sold.product[0], due.product[0] * volume
            product = nested_ratio(flown.groupings[1:], *totals, dispersion)[None]
            pace = shrunk_ratio(sold.interval, due.interval * volume, dispersion)
            events[event] = SeasonalIndex(volume * pace, product)
        return replace(self, events=events)

    def following(self, sponsor: "Calendar") -> Self:
        """With the sponsor's season, trend and events, as far as they apply to all products."""
        alike = np.ones((1, self.mix.shape[1]))
        events = {
            name: SeasonalIndex(index.interval, alike) for name, index in sponsor.events.items()
        }
        return replace(self, phases=sponsor.phases, events=events)

    def index(self, dates: Dates, days_before: int | None = None, event: str = "") -> SeasonalIndex:
        """As forecast that many days before each date, or else from the whole history."""
        days = day_numbers(dates)
        made_on = None if days_before is None else days - days_before
        interval = self.phases.factor(days, made_on)
        product = np.ones((len(days), self.mix.shape[1]))
        for grouping, smoother in self.shares:
            product *= grouping.spread(smoother.factor(days, made_on))
        if event in self.events:
            interval *= self.events[event].interval
            product *= self.events[event].product
        if self.shares or event in self.events:
            interval /= product @ self.mix.T  # shares move demand about, and add none
        return SeasonalIndex(interval, product)

    def _totals(
        self, flown: Flown, rows: Ints, members: Sparse, demand: Sparse, rate: Floats
    ) -> tuple["_Seats", "_Seats"]:
        """Actual and expected seats of sets of departures, which `members` marks among `rows`."""
        sets, (_, intervals, products) = members.shape[0], rate.shape
        sold, due = (_Seats(np.zeros((sets, intervals)), np.zeros((sets, products))) for _ in "12")
        for place in flown.blocks(np.arange(len(rows))):
            block, member = rows[place], members[:, place].toarray()
            used = np.flatnonzero(member.any(axis=1))
            member, index = member[used], self.index(flown.dates[block])
            sold.product[used] += member @ flown.by_product(demand, block)
            sold.interval[used] += member @ flown.by_interval(demand, block)
            weight = flown.on_sale(block) * index.product
            for cluster in np.unique(flown.cluster[block]):
                own = flown.cluster[block] == cluster
                interval, product = index.interval[own], weight[own]
                due.product[used] += member[:, own] @ (interval @ rate[cluster] * product)
                due.interval[used] += member[:, own] @ (product @ rate[cluster].T * interval)
        return sold, due


@dataclass(frozen=True, eq=False)
class _Seats:
    interval: Floats  # (sets, T + 1)
    product: Floats  # (sets, P)


def day_numbers(dates: Dates) -> Floats:
    return dates.astype("datetime64[D]").astype(np.float64)
