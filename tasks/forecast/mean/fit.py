"""Fitting the factors of the mean in turn, for a fixed number of rounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.forecast.mean.calendar import Calendar
from yieldtree.tasks.forecast.mean.clusters import cluster_weekdays
from yieldtree.tasks.forecast.mean.sales import Bookings
from yieldtree.tasks.forecast.mean.shifts import RECENT, Shifts
from yieldtree.tasks.forecast.mean.sponsors import borrowed_rates
from yieldtree.tasks.forecast.mean.timeline import DailySales, Timeline
from yieldtree.tasks.forecast.mean.unconstrain import Estimate
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.departures import Departures

_ROUNDS = 2  # before the timeline is fitted, and again after


@dataclass(frozen=True, eq=False)
class Mean:
    """mean demand = the day cluster's rate x the calendar's index"""

    flown: Departures
    rate: Floats  # (clusters, T + 1, P) seats requested on an ordinary flown departure
    dispersion: float
    calendar: Calendar

    @cached_property
    def weekly_rate(self) -> Floats:
        """(T + 1, P) the mean over the weekdays."""
        return np.tensordot(np.bincount(self.flown.weekday_clusters) / 7, self.rate, 1)

    @property
    def by_weekday(self) -> Floats:
        """(7,) each weekday's demand, over that mean."""
        size = self.rate.sum(axis=2)[self.flown.weekday_clusters]
        return (size * self.calendar.weekday).sum(axis=1) / size.sum(axis=1).mean()

    def following(self, censored: Censored, bookings: Bookings) -> Self:
        """With the season and pace that later records show, and all else as it is."""
        departures = replace(censored.departures, weekday_clusters=self.flown.weekday_clusters)
        censored = replace(censored, departures=departures, clock=self.calendar.clock)
        sales, by_itinerary = bookings.against(censored, self.rate, self.calendar)
        timeline = _timeline(sales, self, RECENT) or self.calendar.timeline
        return self._with_timeline(timeline, sales, by_itinerary)

    def _with_timeline(self, timeline: Timeline | None, sales: DailySales, table: Floats) -> Self:
        network = self.flown.network
        shifts = Shifts.fit(network, timeline, sales, table, self.dispersion) if timeline else None
        return replace(self, calendar=replace(self.calendar, timeline=timeline, shifts=shifts))


def fit_mean(
    censored: Censored,
    bookings: Bookings,
    sponsors: Sequence[Mean],
    seasonal: bool,
    random: np.random.Generator,
) -> tuple[Mean, Estimate, Sparse]:
    """The mean, the `Estimate` of its last round, and a draw of the flown dates' refused
    requests."""
    if sponsors:
        return _sponsored(censored, bookings, sponsors, random)
    estimate = (
        Estimate.start(censored, *bookings.by_class()).improved().with_dispersion().improved()
    )
    estimate = estimate.in_clusters(cluster_weekdays(estimate.censored.flown, estimate.rate))
    for _ in range(_ROUNDS):
        estimate = estimate.improved()
    if seasonal:
        sales, by_itinerary = bookings.against(estimate.censored, estimate.rate, None)
        estimate = replace(estimate, timeline=_timeline(sales, _mean(estimate), None))
    estimate = estimate.with_dispersion()
    for _ in range(_ROUNDS):
        estimate = estimate.improved()

    missing, mean = estimate.missing(random), _mean(estimate)
    evidence = mean.flown, estimate.censored.flown.bookings + missing, mean.rate, mean.dispersion
    calendar = mean.calendar.with_weekdays(*evidence)
    calendar = calendar.with_shares(*evidence) if seasonal else calendar
    mean = replace(mean, calendar=calendar.with_events(*evidence))
    if estimate.timeline:
        if len(censored.departures.network.itineraries[0]) > 1:
            _, by_itinerary = bookings.against(estimate.censored, mean.rate, mean.calendar)
        mean = mean._with_timeline(estimate.timeline, sales, by_itinerary)
    return mean, estimate, missing


def _mean(estimate: Estimate) -> Mean:
    censored, rate = estimate.censored, estimate.rate
    calendar = Calendar.of(rate, censored.clock, estimate.timeline)
    return Mean(censored.departures.flown, rate, estimate.levels.dispersion, calendar)


def _timeline(sales: DailySales, mean: Mean, replays: int | None) -> Timeline | None:
    if not sales.due.any():
        return None
    timeline = Timeline.fit(sales, mean.dispersion, len(mean.calendar.clock.days), replays)
    return timeline.relative_to(mean.flown.dates[mean.flown.ordinary].astype(np.int64))


def _sponsored(
    censored: Censored, bookings: Bookings, sponsors: Sequence[Mean], random: np.random.Generator
) -> tuple[Mean, Estimate, Sparse]:
    """Borrow the sponsors' rates and rescale them to the network's own sales. The nearest
    sponsor gives the day clusters and the calendar."""
    network, nearest = censored.departures.network, sponsors[0]
    clusters, calendar = nearest.flown.weekday_clusters, nearest.calendar
    weekly = borrowed_rates(
        network, [(each.flown.network, each.rate[each.flown.weekday_clusters]) for each in sponsors]
    )
    rate = np.stack([weekly[clusters == c].mean(axis=0) for c in range(clusters.max() + 1)])
    clock = replace(censored.clock, demand=censored.clock.demand * calendar.day_share)
    estimate = Estimate.start(replace(censored, clock=clock), *bookings.by_class())
    estimate = replace(
        estimate.in_clusters(clusters), rate=rate, borrowed=rate, timeline=calendar.timeline
    )
    estimate = estimate.improved().with_dispersion().improved()
    mean, missing = _mean(estimate), estimate.missing(random)
    return replace(mean, calendar=mean.calendar.following(calendar)), estimate, missing
