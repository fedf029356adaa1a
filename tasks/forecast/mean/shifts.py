"""Lasting shifts in the pace of single itineraries, and the alerts about all shifts of pace.

A competitor's exit moves one itinerary of many, once. A prior fitted to all itineraries would
shrink that away, so each may instead have one change point in the last half-year. Bayes' rule
weighs every week and size of change against no change, and against outlier weeks.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.mean.timeline import DailySales, Timeline, week_of

WEEKS = 26  # in which a change is looked for
RECENT = 6  # weeks for which a change raises an alert

_CHANGE, _ODD_WEEK = 0.003, 0.05  # prior chances in any week, of a change and of an outlier
_SPREAD = 0.5  # of the size of either, in logs
_SIZES = np.linspace(-4, 3, 29) * _SPREAD  # the grid of sizes of a change, in logs
_MARKED = np.log(1.2)  # the change that raises an alert


@dataclass(frozen=True, eq=False)
class Shifts:
    """Of I itineraries."""

    network: Network
    as_of: int
    factor: Floats  # (WEEKS, I) on the network's pace, in each of the last weeks and from then on
    ahead: Floats  # (RECENT + 1, I + 1) logs of the pace to come, as seen so many weeks ago
    since: Ints  # (I + 1,) the likeliest first day of a change. The last column is the network's

    @classmethod
    def fit(
        cls,
        network: Network,
        timeline: Timeline,
        sales: DailySales,
        by_itinerary: Floats,
        dispersion: float,
    ) -> Self:
        """`by_itinerary` is (2, WEEKS, I): the seats sold and due in each week of booking."""
        sold, due = by_itinerary
        due = due * ratio(sold.sum(axis=1), due.sum(axis=1))[:, None]
        itinerary = network.itineraries[1]
        days = np.bincount(itinerary) / np.bincount(itinerary, network.is_first)  # of a journey
        evidence = _evidence(sold, due, dispersion * days)
        factors = [_change_point(evidence[: WEEKS - ago]) for ago in range(RECENT + 1)]
        own = np.log([np.append(each[-1], 1) for each in factors])
        common = np.log(timeline.pace_ahead(np.arange(RECENT + 1), RECENT))
        first_days = sales.as_of - 7 * np.arange(WEEKS, 0, -1) + 1
        since = np.append(first_days[_onset(sold, due)], _first_day(timeline, sales))
        return cls(network, sales.as_of, factors[0], own + common[:, None], since)

    def on(self, booking_days: Ints) -> Floats:
        """(days, I)"""
        week = week_of(booking_days, self.as_of) + WEEKS - 1
        return np.where(week[:, None] < 0, 1.0, self.factor[week.clip(0, WEEKS - 1)])

    def change_since(self, day: dt.date) -> Floats:
        """(P,) the pace to come, over what was forecast for it on that day."""
        ago = np.clip((self.as_of - np.datetime64(day).astype(int)) / 7, 0, RECENT)
        then = np.clip(1 - np.abs(np.arange(RECENT + 1) - ago), 0, 1) @ self.ahead
        return np.exp(self.ahead[0] - then)[self.network.itineraries[1]]

    def alerts(self) -> Iterator[Alert]:
        """One for the whole network, and one for the itineraries that have gone their own way."""
        change, network = self.ahead[0] - self.ahead[-1], self.network
        if abs(change[-1]) > _MARKED:
            yield _alert(f"Network {network.label} has booked {self._words(-1, change[-1])}")
        marked = (np.abs(change - change[-1]) > _MARKED) & (np.abs(change) > _MARKED)
        parts, legs = [], []
        for own in np.flatnonzero(marked)[np.argsort(-np.abs(change[marked]))]:
            legs.append(set(network.leg[network.uses @ (network.itineraries[1] == own) > 0]))
            parts.append(f"{network.itineraries[0][own]} {self._words(own, change[own])}")
        if parts:  # a leg that they all use is the likely place of the cause
            places = listed(sorted(set.intersection(*legs) or set.union(*legs)), 12)
            yield _alert(f"Itineraries on {places} have changed pace: {listed(parts)}")

    def _words(self, column: int, change: float) -> str:
        return (
            f"{'faster' if change > 0 else 'slower'} since about "
            f"{np.datetime64(int(self.since[column]), 'D')} "
            f"(demand to come {np.expm1(change):+.0%})"
        )


def _alert(news: str) -> Alert:
    return Alert(
        "pace_shift",
        f"{news}. If you know that this will pass, or go further, override the demand factor.",
    )


def _evidence(sold: Floats, due: Floats, dispersion: Floats) -> Floats:
    """(weeks, I, sizes) the log likelihood ratio of each size of change, against none.

    Anscombe's transform, 2 sqrt(x + 3/8), gives counts of any size the same variance.
    """
    away = 2 * (np.sqrt(sold + 3 / 8) - np.sqrt(due + 3 / 8))
    weight = due / (due + dispersion) + 1e-12
    median = np.quantile(away**2, 0.5, axis=0, weights=weight, method="inverted_cdf")
    noise = np.maximum(median / special.chdtri(1, 0.5), dispersion)
    wide = 1 + _SPREAD**2 * due / noise
    odd = (_ODD_WEEK * np.exp(-(away**2) / noise / wide / 2) / np.sqrt(wide))[..., None]
    mean = due[..., None] * np.exp(np.append(_SIZES, 0))
    squares = 4 * (np.sqrt(sold[..., None] + 3 / 8) - np.sqrt(mean + 3 / 8)) ** 2 / noise[:, None]
    logs = np.log((1 - _ODD_WEEK) * np.exp(-squares / 2) + odd + 1e-300)
    return logs[..., :-1] - logs[..., -1:]


def _change_point(evidence: Floats) -> Floats:
    """(weeks, I) the posterior mean of each week's factor."""
    prior = np.log(_CHANGE) + special.log_softmax(-((_SIZES / _SPREAD) ** 2) / 2)
    logs = evidence[::-1].cumsum(axis=0)[::-1] + prior
    best = np.maximum(logs.max(axis=(0, 2)), 0)
    odds = np.exp(logs - best[:, None])
    return 1 + (odds @ np.expm1(_SIZES)).cumsum(axis=0) / (odds.sum(axis=(0, 2)) + np.exp(-best))


def _first_day(timeline: Timeline, sales: DailySales) -> int:
    """The likeliest first day of a change in the whole network's pace."""
    days = 7 * 2 * RECENT
    day = sales.booking_day - (sales.as_of - days + 1)
    rows = (day >= 0).any(axis=1)
    before = np.full(rows.sum(), sales.as_of - 7 * RECENT)
    due = sales.due[rows] * timeline.index(sales.dates[rows], before)[:, : day.shape[1]]
    own = (day[rows] >= 0) & (day[rows] < days)
    sold, due = (np.bincount(day[rows][own], x[own], days) for x in (sales.sold[rows], due))
    return sales.as_of - days + 1 + int(_onset(sold[:, None], due[:, None])[0])


def _onset(sold: Floats, due: Floats) -> Ints:
    """(n,) from (times, n): the maximum likelihood change point of the ratio sold / due."""
    later = [each[::-1].cumsum(axis=0)[::-1] + 0.5 for each in (sold, due)]
    earlier = [each[0] - each + 0.5 for each in later]
    before, after = (seats * np.log(seats / mean) for seats, mean in (earlier, later))
    return (before + after).argmax(axis=0)
