"""What the date says about demand: season, trend and events.

The network's volume has a factor, and so has the share that books in each part of the horizon,
in each class and in each market.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.arrays import Dates, Floats, Ints, Sparse
from yieldtree.tasks.demand.credibility import Grouping, posterior, ratio, shrunk_ratio
from yieldtree.tasks.demand.flown import Flown
from yieldtree.tasks.demand.smoothing import Smoother

_NEIGHBOURS = 0.1  # intervals share a season over about this much of the demand on either side
_EVENT_VARIANCE = 1.0  # of an event's volume, before any is seen


@dataclass(frozen=True, eq=False)
class Level:
    """Factors on the rates for n departures: the two multiply."""

    interval: Floats  # (n, T + 1)
    product: Floats  # (n, P)


@dataclass(frozen=True, eq=False)
class Calendar:
    volume: Smoother | None  # None wherever the history is flat
    pace: Smoother | None
    shares: tuple[tuple[Grouping, Smoother], ...]
    mix: Floats  # (P,) each product's share of demand
    curve: Floats  # (T + 1,) each interval's
    events: dict[str, Level]

    @classmethod
    def fit(
        cls, flown: Flown, demand: Sparse, rate: Floats, dispersion: float, season: bool
    ) -> Self:
        """Fit season and trend to the ordinary departures, and events to what they leave."""
        rows = np.flatnonzero(flown.ordinary & flown.served.any(axis=1))
        plain = (
            cls._seasons(flown, rows, demand, rate, dispersion)
            if season and len(rows)
            else cls.flat(rate)
        )
        names = sorted(set(flown.events[~flown.ordinary]))
        return replace(
            plain,
            events={name: plain._event(flown, name, demand, rate, dispersion) for name in names},
        )

    @classmethod
    def _seasons(
        cls, flown: Flown, rows: Ints, demand: Sparse, rate: Floats, dispersion: float
    ) -> Self:
        flat = cls.flat(rate)
        weeks = Weeks.of(flown.dates[rows])
        sold, due = _Totals.of(flown, rows, weeks.members, demand, rate, flat)
        ahead = int(flown.network.dcps[0])

        def smooth(actual: Floats, expected: Floats) -> Smoother | None:
            if actual.shape[1] > 1:  # shares of the week's volume
                expected = expected * ratio(actual.sum(axis=1), expected.sum(axis=1))[:, None]
            return Smoother.fit(weeks.days, actual, expected, dispersion, ahead)

        near, whole = neighbours(flat.curve), flown.groupings[0]
        volume = smooth(whole.total(sold.product), whole.total(due.product))
        pace = smooth(sold.interval @ near, due.interval @ near)
        shares, expected = [], due.product
        for grouping in flown.groupings[1:]:
            smoother = smooth(grouping.total(sold.product), grouping.total(expected))
            if smoother is not None:
                shares.append((grouping, smoother))
                expected = expected * grouping.spread(smoother.factor(weeks.days))
        return cls(volume, pace, tuple(shares), flat.mix, flat.curve, {})

    @classmethod
    def flat(cls, rate: Floats) -> Self:
        mix, curve = rate.sum(axis=(0, 1)), rate.sum(axis=(0, 2))
        return cls(None, None, (), mix / mix.sum(), curve / curve.sum(), {})

    def following(self, lender: "Calendar") -> Self:
        """With the lender's season, trend and events, as far as they apply to all products."""
        alike = np.ones((1, len(self.mix)))
        events = {name: Level(level.interval, alike) for name, level in lender.events.items()}
        return replace(self, volume=lender.volume, pace=lender.pace, events=events)

    def level(self, dates: Dates, days_before: int | None = None, event: str = "") -> Level:
        """As forecast that many days before each date, or else from the whole history."""
        days = day_numbers(dates)
        made_on = None if days_before is None else days - days_before
        interval, product = (
            np.ones((len(days), len(self.curve))),
            np.ones((len(days), len(self.mix))),
        )
        if self.pace is not None:
            interval *= self.pace.factor(days, made_on)
            interval /= (interval @ self.curve)[:, None]
        if self.volume is not None:
            interval *= self.volume.factor(days, made_on)
        for grouping, smoother in self.shares:
            product *= grouping.spread(smoother.factor(days, made_on))
        if self.shares:
            product /= (product @ self.mix)[:, None]
        if event in self.events:
            interval *= self.events[event].interval
            product *= self.events[event].product
        return Level(interval, product)

    def _event(
        self, flown: Flown, event: str, demand: Sparse, rate: Floats, dispersion: float
    ) -> Level:
        rows = np.flatnonzero(flown.events == event)
        sold, due = _Totals.of(
            flown, rows, sparse.csc_array(np.ones((1, len(rows)))), demand, rate, self
        )
        volume = posterior(sold.product.sum(), due.product.sum(), _EVENT_VARIANCE / dispersion)
        product = np.ones_like(due.product)
        for grouping in flown.groupings[1:]:
            totals = grouping.total(sold.product), grouping.total(due.product * volume * product)
            product *= grouping.spread(shrunk_ratio(*totals, dispersion))
        pace = shrunk_ratio(sold.interval, due.interval * volume, dispersion)
        return Level(volume * pace, product / (product @ self.mix))


def neighbours(curve: Floats) -> Floats:
    """(T + 1, T + 1) weights that pool each interval with those near it in the share sold."""
    middle = (np.cumsum(curve) - curve / 2) / curve.sum()
    weights: Floats = np.exp(-(((middle[:, None] - middle) / _NEIGHBOURS) ** 2) / 2)
    return weights


def day_numbers(dates: Dates) -> Floats:
    return dates.astype("datetime64[D]").astype(np.float64)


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


@dataclass(eq=False)
class _Totals:
    """Seats of sets of departures."""

    interval: Floats  # (sets, T + 1)
    product: Floats  # (sets, P)

    @classmethod
    def of(
        cls,
        flown: Flown,
        rows: Ints,
        members: Sparse,
        demand: Sparse,
        rate: Floats,
        calendar: Calendar,
    ) -> tuple[Self, Self]:
        """Actual and expected, the latter at the calendar's level."""
        sets, (_, intervals, products) = members.shape[0], rate.shape
        sold, due = (cls(np.zeros((sets, intervals)), np.zeros((sets, products))) for _ in range(2))
        for place in flown.blocks(np.arange(len(rows))):
            block, member = rows[place], members[:, place].toarray()
            used = np.flatnonzero(member.any(axis=1))
            member = member[used]
            level = calendar.level(flown.dates[block])
            sold.product[used] += member @ flown.by_product(demand, block)
            sold.interval[used] += member @ flown.by_interval(demand, block)
            weight = flown.on_sale(block) * level.product
            for cluster in np.unique(flown.cluster[block]):
                own = flown.cluster[block] == cluster
                interval, product = level.interval[own], weight[own]
                due.product[used] += member[:, own] @ (interval @ rate[cluster] * product)
                due.interval[used] += member[:, own] @ (product @ rate[cluster].T * interval)
        return sold, due
