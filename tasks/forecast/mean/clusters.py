"""Groups of weekdays with like booking curves, as many as the data can tell apart."""

from itertools import combinations

import numpy as np
from scipy import special

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.closures import Spells, cumulative

_PADDING = 5  # seats added to sold and due, so that an empty date has a logarithm
_SIGNIFICANCE = 4e-4, 5e-5  # of the tests on volume and on shape: a week splits in 63 ways
_PHASES, _FARE_BANDS = 3, 4  # the grid on which shapes are compared
_FEWEST = 3  # departures on a weekday for it to count


def cluster_weekdays(censored: Censored, rate: Floats) -> Ints:
    """(7,) numbered from 0, Monday first, from flown dates and their one (1, T + 1, P) rate.

    Agglomerative clustering: the two most alike groups merge until all differ significantly in
    volume or in shape. A weekday that has hardly flown joins the largest group.
    """
    flown = censored.departures
    usable = flown.ordinary & flown.served.any(axis=1)
    flights = np.bincount(flown.weekday[usable], minlength=7)
    groups = [[day] for day in range(7) if flights[day] >= _FEWEST]
    if len(groups) < 2:
        return np.zeros(7, dtype=np.int64)
    usable &= flights[flown.weekday] >= _FEWEST
    week = np.unique((flown.dates[usable] - flown.dates[0]).astype(int) // 7, return_inverse=True)
    tests = [
        _Contrast(f[usable], flown.weekday[usable], week[1]) for f in _features(censored, rate)
    ]
    while len(groups) > 1:
        alike, one, other = max(
            (
                min(
                    test.p_value(one, other) / most
                    for test, most in zip(tests, _SIGNIFICANCE, strict=True)
                ),
                one,
                other,
            )
            for one, other in combinations(groups, 2)
        )
        if alike < 1:
            break
        groups = [group for group in groups if group not in (one, other)] + [one + other]
    label = np.full(7, min(max(groups, key=lambda group: flights[group].sum())))
    for group in groups:
        label[group] = min(group)
    first_seen = list(dict.fromkeys(label))
    return np.array([first_seen.index(name) for name in label])


def _features(censored: Censored, rate: Floats) -> tuple[Floats, Floats]:
    """(D, 1) volume and (D, bands x phases) shape: bookings against those due while open."""
    flown, network = censored.departures, censored.departures.network
    classes = Grouping(network.classes[1])
    volume = classes.total(rate[0].sum(axis=0))
    by_fare = np.argsort(classes.total(rate[0].sum(axis=0) * network.typical_fare) / volume)
    band = _even_parts(volume[by_fare], _FARE_BANDS)[np.argsort(by_fare)]
    bands, phase = Grouping(band[classes.group]), _even_parts(rate[0].sum(axis=1), _PHASES)
    windows = np.eye(phase.max() + 1)[phase].T
    totals = [cumulative(rate * window[:, None]) for window in windows]
    sold, due = np.zeros((2, len(flown), len(windows), bands.groups))

    def fill(rows: Ints, spells: Spells) -> None:
        for part, (window, total) in enumerate(zip(windows, totals, strict=True)):
            sold[rows, part] = bands.total(flown.by_product(censored.bookings, rows, window))
            due[rows, part] = bands.total(censored.open_demand(total, rows, spells))

    list(censored.by_block(fill))
    level = (sold.sum(axis=(1, 2)) + _PADDING) / (due.sum(axis=(1, 2)) + _PADDING)
    root = np.sqrt(level)[:, None, None]  # gives busy and quiet days the same noise
    return np.log(level)[:, None], (sold / root - due * root).reshape(len(flown), -1)


def _even_parts(volume: Floats, parts: int) -> Ints:
    """Cut a sequence into at most that many runs of about equal volume."""
    middle = (np.cumsum(volume) - volume / 2) / volume.sum()
    return np.unique(np.minimum(middle * parts, parts - 1).astype(int), return_inverse=True)[1]


class _Contrast:
    """Hotelling's T-squared test between groups of weekdays, with a fixed effect for each week."""

    def __init__(self, features: Floats, weekday: Ints, week: Ints) -> None:
        both = np.hstack([np.eye(7)[weekday], features])
        week_mean = np.zeros((week.max() + 1, both.shape[1]))
        np.add.at(week_mean, week, both / np.bincount(week)[week, None])
        days, values = np.hsplit(both - week_mean[week], [7])
        self._uncertainty = np.linalg.pinv(days.T @ days, rcond=1e-9, hermitian=True)
        self._effect = self._uncertainty @ days.T @ values
        residual = values - days @ self._effect
        self._flights = np.bincount(weekday, minlength=7)
        self._freedom = len(features) - len(week_mean) - np.count_nonzero(self._flights) + 1
        scatter = residual.T @ residual + 1e-6 * np.eye(features.shape[1])
        self._precision = np.linalg.inv(scatter)

    def p_value(self, one: list[int], other: list[int]) -> float:
        """Of the F statistic for the difference between two groups."""
        features = len(self._precision)
        spare = self._freedom - features + 1
        contrast = np.zeros(7)
        contrast[one] = self._flights[one] / self._flights[one].sum()
        contrast[other] = -self._flights[other] / self._flights[other].sum()
        uncertainty = contrast @ self._uncertainty @ contrast
        if spare < 1 or uncertainty < 1e-12:
            return 1.0
        difference = contrast @ self._effect
        statistic = difference @ self._precision @ difference / uncertainty * spare / features
        return float(special.fdtrc(features, spare, statistic))
