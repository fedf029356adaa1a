"""Season and trend of weekly counts, as a Gaussian process on log(actual / expected).

The process is a sum of yearly waves, a slope, a slow drift and passing swings, and the data
choose the size of each by maximum likelihood. Its Cholesky factor turns the weeks into
independent innovations, so leaving out those after a day gives the forecast made on that day.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import linalg, optimize, sparse

from yieldtree.tasks.domain.arrays import Dates, Floats, Ints, Sparse

YEAR = 365.25

_FEWEST_WEEKS = 6  # below this, no season is fitted
_LEAST_GAIN = 4.0  # gain in log likelihood below which the series count as flat
_MOST_SERIES = 40  # to fit the sizes on, in each band
_BAND = 6.0  # series within this ratio of volume share one noise level
_PADDING = 2.0  # parties added to both sides of a ratio, so that an empty week has a logarithm
_HEADROOM = 0.4  # how far a forecast may lie beyond all that was seen, in logs

# The expected share of each kernel, then of weekly noise. A single year cannot tell a season from
# a drift, and this prior then leans to the season.
_PRIOR_SHARE = np.array([0.25, 0.25, 0.05, 0.12, 0.15, 0.15])
_PRIOR_SPREAD = 1.5  # in logs


def day_numbers(dates: Dates) -> Floats:
    return dates.astype("datetime64[D]").astype(np.float64)


def season_kernels(days: Floats, weeks: Floats) -> Floats:
    """(5, days, weeks) broad and narrow yearly waves, slope, drift, swings."""
    gap = np.abs(days[:, None] - weeks)
    around = (YEAR / np.pi * np.sin(np.pi * gap / YEAR)) ** 2 / 2
    waves = [np.exp(-around / width**2 - gap / (20 * YEAR)) for width in (80, 25)]
    slope = np.outer(days - weeks.mean(), weeks - weeks.mean()) / (YEAR / 2) ** 2
    return np.stack([*waves, slope, np.exp(-gap / YEAR), np.exp(-gap / 28)])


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
class _Band:
    """Series of like volume, which share one noise level and so one Cholesky factor."""

    series: Ints
    loading: Floats  # (grid, weeks) covariance of each day of the grid with each innovation
    innovation: Floats  # (weeks, series)


@dataclass(frozen=True, eq=False)
class Smoother:
    """Forecasts of several series' actual over expected. Days count from any fixed date."""

    known_on: Floats  # (weeks,) the last day of each week
    grid: Floats  # days, a week apart
    bands: tuple[_Band, ...]
    offset: Floats  # (series,) makes the fitted weeks add up to the actual total
    limits: Floats  # (2, series) in logs
    _by_day: dict[float, Floats] = field(default_factory=dict)  # simulations ask again and again

    @classmethod
    def fit(
        cls, days: Floats, actual: Floats, expected: Floats, dispersion: float, ahead: int
    ) -> Self | None:
        """Fit (weeks, series) counts, at the weeks' mean `days`. None if they are flat."""
        volume = expected.mean(axis=0)
        if len(days) < _FEWEST_WEEKS or not volume.any():
            return None
        # Parties book early, so late bookings scatter less than the whole horizon's.
        steps = np.diff(actual - expected, axis=0) ** 2
        dispersion = max(min(dispersion, steps.mean() / (2 * volume.mean())), 1.0)
        pad = _PADDING * dispersion
        # The last factor undoes what padding takes from the ratios of thin series.
        logs = np.log((actual + pad) / (expected + pad)) * (1 + pad / np.maximum(volume, pad / 4))
        centre = (logs * expected).sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-9)
        logs = np.where(expected > 0, logs - centre, 0.0)
        band = np.log(np.maximum(volume, dispersion / 2) / volume.max()) // -np.log(_BAND)
        # Series too thin to show a season stay at 1.
        members = [np.flatnonzero((band == b) & (volume > dispersion / 2)) for b in np.unique(band)]
        members = [series for series in members if len(series)]
        noise = [dispersion / (expected[:, s].mean(axis=1) + dispersion / 4) for s in members]
        kernels = season_kernels(days, days)
        samples = [logs[:, s[:: -(-len(s) // _MOST_SERIES)]] for s in members[:2]]
        sizes = _fit_sizes(kernels, samples, noise[:2]) if members else None
        if sizes is None:
            return None

        grid = np.arange(days[0], days[-1] + max(ahead, YEAR) + 14, 7)
        signal = np.tensordot(sizes[:-1], kernels, 1)
        across = np.tensordot(sizes[:-1], season_kernels(grid, days), 1)
        bands, fitted = [], np.zeros_like(logs)
        for series, chance in zip(members, noise, strict=True):
            root = linalg.cholesky(signal + np.diag(chance + sizes[-1]), lower=True)
            inverse = linalg.solve_triangular(root, np.eye(len(days)), lower=True)
            bands.append(_Band(series, across @ inverse.T, inverse @ logs[:, series]))
            fitted[:, series] = signal @ inverse.T @ bands[-1].innovation
        totals = (expected * np.exp(fitted)).sum(axis=0)
        offset = np.log((expected.sum(axis=0) + 1e-9) / (totals + 1e-9))
        limits = np.stack([fitted.min(axis=0) - _HEADROOM, fitted.max(axis=0) + _HEADROOM])
        return cls(days + 3, grid, tuple(bands), offset, limits)

    def factor(self, days: Floats, made_on: Floats | None = None) -> Floats:
        """(days, series) from the weeks flown by the days `made_on`, or from all."""
        if made_on is not None or len(days) != 1:
            return self._factor(days, made_on)
        if days[0] not in self._by_day:
            self._by_day[days[0]] = self._factor(days, None)
        return self._by_day[days[0]]

    def _factor(self, days: Floats, made_on: Floats | None) -> Floats:
        years_beyond = np.ceil(np.maximum(days - self.grid[-1], 0) / YEAR)
        place = np.maximum(days - YEAR * years_beyond - self.grid[0], 0) / 7
        before = np.minimum(place.astype(np.int64), len(self.grid) - 2)
        beyond = (place - before)[:, None]
        logs = np.zeros((len(days), len(self.offset)))
        for band in self.bands:
            loading = (1 - beyond) * band.loading[before] + beyond * band.loading[before + 1]
            if made_on is not None:
                loading *= self.known_on <= made_on[:, None]
            logs[:, band.series] = loading @ band.innovation
        factor = np.exp(np.minimum(np.maximum(logs, self.limits[0]), self.limits[1]))
        return factor * np.exp(self.offset)


def _fit_sizes(kernels: Floats, samples: list[Floats], noise: list[Floats]) -> Floats | None:
    """The variance of each kernel and of weekly noise, or None if noise alone will do."""
    weeks = kernels.shape[1]
    parts = np.concatenate([kernels, np.eye(weeks)[None]]).reshape(-1, weeks * weeks)

    def negative_log_likelihood(sizes: Floats) -> tuple[float, Floats]:
        """(log det K + y' K^-1 y) / 2 over the series, and its gradient."""
        signal = (sizes @ parts).reshape(weeks, weeks)
        value, slope = 0.0, np.zeros((weeks, weeks))
        for logs, chance in zip(samples, noise, strict=True):
            root = linalg.cholesky(signal + np.diag(chance), lower=True, check_finite=False)
            inverse = linalg.lapack.dtrtri(root, lower=True)[0]
            precision = inverse.T @ inverse
            weighted = precision @ logs
            value += logs.shape[1] * np.log(np.diag(root)).sum() + np.vdot(logs, weighted) / 2
            slope += logs.shape[1] * precision - weighted @ weighted.T
        return value, parts @ slope.ravel() / 2

    squares, chances = np.hstack(samples) ** 2, np.column_stack(noise)
    chances = np.repeat(chances, [logs.shape[1] for logs in samples], axis=1)
    excess = max(np.average(squares - chances, weights=chances**-2), 0.02 * chances.min())
    variances = chances + excess * np.geomspace(0.05, 5, 21)[:, None, None]
    flat = (np.log(variances) + squares / variances).sum(axis=(1, 2)).min() / 2
    prior = np.log(excess * _PRIOR_SHARE)

    def penalised(logs: Floats) -> tuple[float, Floats]:
        value, slope = negative_log_likelihood(np.exp(logs))
        away = (logs - prior) / _PRIOR_SPREAD
        return value - flat + away @ away / 2, slope * np.exp(logs) + away / _PRIOR_SPREAD

    best = optimize.minimize(
        penalised,
        prior,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([prior - 8, prior + 5]),
        options={"maxfun": 15, "gtol": 0.3},
    )
    return np.exp(best.x) if best.fun < -_LEAST_GAIN else None
