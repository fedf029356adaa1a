"""Season and pace: how a network's demand moves with the date of travel, and the day of booking.

    index(date, day) = season(date) x timing(date, days before) x pace(day) x weekday(day)

The dates on sale are data too. Date = booking day + days before, so a trend could sit in any of the
factors, and only their priors tell them apart. They are therefore fitted together, to the bookings
of each week of travel in each week of booking.

Pace has a lasting part and passing ones. Their sizes are learnt, so a forecast follows a change by
as much as such changes have lasted before. It is the median: a lognormal's mean would grow with
the horizon.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.forecast.credibility import shrunk_ratio
from yieldtree.tasks.forecast.gaussian import Factor, Posterior, hats, indicators
from yieldtree.tasks.forecast.mean.smoothing import YEAR, season_kernels

# Prior standard deviations of the kernels, in logs.
_SEASON = np.array([0.08, 0.04, 0.03, 0.05, 0.03, 0.08])  # `season_kernels`, and the dates' levels
_TIMING = np.array([0.03, 0.03, 0.01, 0.03, 0.02])
_PACE = np.array([0.15, 0.02, 0.03])  # one for each of `_MEMORIES`
_MEMORIES = np.array([YEAR, 21, 0.1])  # days in which each part of the pace fades to 1/e
_CURVE = np.array([1.0, 0.3])  # of the rates' error: common to all bands, and each band's own
_BANDS = 16  # of the weeks before departure, at most
_WEEKS_A_KNOT = 4  # of timing, which moves demand among three phases of booking and adds none
# Linear and quadratic, in the phases.
_CONTRASTS = np.array([[1, 0, -1], [1, -2, 1]]) / np.sqrt([[2], [6]])
_PRIOR_CELLS = 10  # the weight, in cells, of the overall dispersion in a band's own


@dataclass(frozen=True, eq=False)
class DailySales:
    """A network's seats on D dates, on each of H days before departure."""

    dates: Ints  # (D,) days count from 1970
    as_of: int
    sold: Floats  # (D, H)
    due: Floats  # (D, H) on what was on offer, at an index of 1

    @cached_property
    def booking_day(self) -> Ints:
        return self.dates[:, None] - np.arange(self.sold.shape[1])


@dataclass(frozen=True, eq=False)
class Timeline:
    """The factors over W weeks, as they were forecast at the end of each of the last C.

    Week 0 ends with the as-of day.
    """

    as_of: int
    weeks: Ints  # (W,)
    season: Floats  # (C, W, phases) season x timing
    phases: Floats  # (phases, G) each day's weights add up to 1
    pace: Floats  # (C, W)
    curve: Floats  # (C, G) the rates as they seemed then, over those of today
    weekday: Floats  # (7,) of booking, Monday first
    usual: Floats | float = 1.0  # (G,) the mean index of the dates that the rates stand for

    @classmethod
    def fit(cls, sales: DailySales, dispersion: float, days: int, replays: int | None) -> Self:
        """Fit an index over `days` before departure. Forecasts are kept as they stood in each of
        the last `replays` weeks, or with None in all weeks."""
        cells = _Cells.of(sales)
        posterior, weekday = cells.fit(dispersion)
        first = cells.booked.min() if replays is None else -replays
        made_in = np.arange(first, 1)
        weights = posterior.split(posterior.replayed(cells.booked, made_in))
        weeks = np.arange(min(cells.booked.min(), first), max(days, YEAR) // 7 + 3).astype(int)
        of_season, of_timing, of_pace, of_curve = posterior.variances

        # The dates' own levels say nothing of other dates, and are left to `Conditioning`.
        across = np.tensordot(of_season[:-1], season_kernels(7 * weeks, 7 * cells.travel_weeks), 1)
        season = (weights[0] @ across.T)[:, :, None]
        across = np.tensordot(of_timing, season_kernels(7 * weeks, 7 * cells.knots), 1)
        timing = across @ weights[1].reshape(len(made_in), -1, len(_CONTRASTS)) @ _CONTRASTS
        pace = weights[2] @ np.tensordot(of_pace, _pace_kernels(weeks, cells.booking_weeks), 1).T
        # Season and pace are measured from the rates, so a replay needs the rates of its time too.
        curve = weights[3] @ np.tensordot(of_curve, posterior.factors[3].kernels, 1)
        day = np.minimum(np.arange(days), len(cells.phases) - 1)
        curve = np.exp(curve - curve[-1])[:, cells.day_band[day]]
        season, phases = np.exp(season + timing), cells.phases[day].T
        return cls(sales.as_of, weeks, season, phases, np.exp(pace), curve, weekday)

    def relative_to(self, dates: Ints) -> Self:
        """With a mean of 1 over these dates."""
        return replace(self, usual=self.usual * self.index(dates).mean(axis=0))

    def index(self, dates: Ints, made_on: Ints | None = None) -> Floats:
        """(n, G) as forecast at the end of those days, or else with all that is known."""
        replay = np.full(len(dates), -1) if made_on is None else self._replay(made_on)
        place = (dates - self.as_of + 3) / 7 - self.weeks[0]
        years_beyond = np.ceil(np.maximum(place - len(self.weeks) + 1, 0) * 7 / YEAR)
        place = np.maximum(place - years_beyond * YEAR / 7, 0)
        before = np.minimum(place.astype(np.int64), len(self.weeks) - 2)
        beyond = (place - before)[:, None]
        earlier, later = self.season[replay, before], self.season[replay, before + 1]
        season = earlier + beyond * (later - earlier)
        return season @ self.phases * self._pace(dates, replay) * self.curve[replay] / self.usual

    def pace_of(self, dates: Ints) -> Floats:
        """(n, G) the part of the index that belongs to the days of booking."""
        return self._pace(dates, np.full(len(dates), -1)) / self._usual_pace

    def weekly_pace(self, days: Ints) -> Floats:
        """Of the weeks that hold these days of booking."""
        return self.pace[-1, self._week(days)] / self._usual_pace

    def pace_ahead(self, weeks_ago: Ints, weeks: int) -> Floats:
        """The mean pace of so many coming `weeks`, as it was forecast then."""
        coming = (self.weeks > 0) & (self.weeks <= weeks)
        return self.pace[self._replay(self.as_of - 7 * weeks_ago)][:, coming].mean(axis=1)

    @cached_property
    def _usual_pace(self) -> float:
        return float(self.pace[-1, self.weeks <= 0].mean())

    def _pace(self, dates: Ints, replay: Ints) -> Floats:
        day = dates[:, None] - np.arange(self.phases.shape[1])
        return self.pace[replay[:, None], self._week(day)] * self.weekday[(day + 3) % 7]

    def _week(self, days: Ints) -> Ints:
        return np.clip(week_of(days, self.as_of) - self.weeks[0], 0, len(self.weeks) - 1)

    def _replay(self, made_on: Ints) -> Ints:
        last = len(self.pace) - 1
        return np.clip(last + (made_on - self.as_of) // 7, 0, last)


def phases_of(curve: Floats, phases: int = 3) -> Floats:
    """(n, phases) the weights in phases of booking, from the demand in n spans of time that count
    back from departure. The phases get shorter towards it."""
    place = np.sqrt((curve.cumsum() - curve / 2) / curve.sum())
    return hats(place, (np.arange(phases) + 0.5) / phases)


def week_of(day: Ints, as_of: int) -> Ints:
    """Week 0 ends with the as-of day; earlier weeks are negative."""
    return -((as_of - day) // 7)


@dataclass(frozen=True, eq=False)
class _Cells:
    """The n pairs of a week of booking and a band of weeks of travel, in order of booking.

    Near departure a band is one week. Further out, where little is booked, it holds several.
    """

    sales: DailySales
    pair: Ints  # (D, H) each day's pair of single weeks; m where nothing was on sale in it
    travel: Ints  # (m,) the pairs' weeks of travel
    cell: Ints  # (m,)
    booked: Ints  # (n,)
    band: Ints  # (n,)
    day_band: Ints  # (H,) the usual one of each day before departure

    @classmethod
    def of(cls, sales: DailySales) -> Self:
        booked = week_of(sales.booking_day, sales.as_of)
        lead = week_of(sales.dates, sales.as_of)[:, None] - booked
        key = (booked - booked.min()) * (lead.max() + 1) + lead
        is_used = np.bincount(key.ravel(), sales.due.ravel()) > 0
        pair = np.where(is_used, is_used.cumsum() - 1, is_used.sum())[key]
        week, weeks_before = np.divmod(np.flatnonzero(is_used), lead.max() + 1)
        earlier = np.bincount(lead.ravel(), sales.due.ravel()).cumsum() / sales.due.sum()
        band = np.unique((np.append(0, earlier) * _BANDS).astype(int), return_inverse=True)[1]
        cells, cell = np.unique(week * len(band) + band[weeks_before], return_inverse=True)
        travel = week + weeks_before + booked.min()
        day_band = band[np.minimum((np.arange(lead.shape[1]) + 3) // 7, lead.max())]
        week, band = np.divmod(cells, len(band))
        day_band = np.minimum(day_band, band.max())
        return cls(sales, pair, travel, cell, week + booked.min(), band, day_band)

    @cached_property
    def booking_weeks(self) -> Ints:
        return np.unique(self.booked)

    @cached_property
    def travel_weeks(self) -> Ints:
        return np.unique(self.travel)

    @cached_property
    def knots(self) -> Ints:
        return np.arange(self.travel_weeks[0], self.travel_weeks[-1] + _WEEKS_A_KNOT, _WEEKS_A_KNOT)

    @cached_property
    def phases(self) -> Floats:
        """(H, phases)"""
        return phases_of(self.sales.due.sum(axis=0))

    def fit(self, dispersion: float) -> tuple[Posterior, Floats]:
        """The posterior of `_factors`, and the (7,) factors of the weekdays of booking."""
        sales, factors, weekday = self.sales, self._factors(), (self.sales.booking_day + 3) % 7
        sold, due = self._total(sales.sold), self._total(sales.due)
        overall = ratio(sold.sum() + 1, due.sum() + 1)
        posterior = Posterior.of(factors, sold, due * overall, dispersion)
        mean = sales.due * np.append((posterior.mean / due)[self.cell], 0)[self.pair]
        actual, expected = (np.bincount(weekday.ravel(), x.ravel(), 7) for x in (sales.sold, mean))
        of_weekday = shrunk_ratio(actual, expected, dispersion)

        # Busy dates close first. Without their levels, what stays open would seem to sell slowly.
        level = shrunk_ratio(sales.sold.sum(axis=1), mean.sum(axis=1), dispersion)
        week = np.unique(week_of(sales.dates, sales.as_of), return_inverse=True)[1]
        level /= (np.bincount(week, level) / np.bincount(week))[week]
        due = self._total(sales.due * level[:, None] * of_weekday[weekday]) * overall
        for _ in range(2):
            scatter = self._dispersion(sold, posterior, dispersion)
            posterior = Posterior.of(factors, sold, due, scatter, posterior)
        return posterior, of_weekday

    def _by_pair(self, by_day: Floats) -> Floats:
        return np.bincount(self.pair.ravel(), by_day.ravel())[: len(self.cell)]

    def _total(self, by_day: Floats) -> Floats:
        """Sum (D, H) into (n,)."""
        return np.bincount(self.cell, self._by_pair(by_day))

    def _dispersion(self, sold: Floats, posterior: Posterior, usual: float) -> Floats:
        """(n,) Pearson's dispersion. It is estimated by band, since groups book early."""
        mean = posterior.mean
        squares = np.bincount(self.band, (sold - mean) ** 2 / (mean + 1))
        cells = np.bincount(self.band, mean / (mean + 1))
        cells *= max(1 - posterior.freedom / cells.sum(), 0)
        whole = (squares.sum() + _PRIOR_CELLS * usual) / (cells.sum() + _PRIOR_CELLS)
        return np.maximum((squares + _PRIOR_CELLS * whole) / (cells + _PRIOR_CELLS), 1)[self.band]

    def _factors(self) -> list[Factor]:
        """Season, timing and pace; and a curve, for what the rates get wrong in each band."""
        weeks, booked, due = self.travel_weeks, self.booking_weeks, self._by_pair(self.sales.due)
        share = due / np.bincount(self.cell, due)[self.cell]
        averaged = sparse.csr_array((share, (self.cell, np.arange(len(due)))))

        week = averaged @ indicators(weeks.searchsorted(self.travel), len(weeks))
        season = np.concatenate([season_kernels(7 * weeks, 7 * weeks), np.eye(len(weeks))[None]])

        phase = np.transpose([self._by_pair(self.sales.due * p) / due for p in self.phases.T])
        knot = hats(self.travel, self.knots)[:, :, None] * (phase @ _CONTRASTS.T)[:, None]
        knot = sparse.csr_array(averaged @ knot.reshape(len(due), -1))
        timing = [np.kron(k, np.eye(2)) for k in season_kernels(7 * self.knots, 7 * self.knots)]

        bands = self.band.max() + 1
        day = indicators(booked.searchsorted(self.booked), len(booked))
        curve = np.array([np.ones((bands, bands)), np.eye(bands)])
        return [
            Factor(week, season, _SEASON),
            Factor(knot, np.array(timing), _TIMING),
            Factor(day, _pace_kernels(booked, booked), _PACE),
            Factor(indicators(self.band, bands), curve, _CURVE),
        ]


def _pace_kernels(weeks: Ints, others: Ints) -> Floats:
    return np.exp(-7 * np.abs(weeks[:, None] - others) / _MEMORIES[:, None, None])
