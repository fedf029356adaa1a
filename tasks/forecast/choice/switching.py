"""Who moves to another departure of the market, estimated from what each had on offer.

A captive share never moves. The flexible share chooses among the departures by a logit in price,
with a scale of its own, in which a closed class has no weight:

    sales = sales alone x (captive + flexible x choosers for each customer of its own)

A busy day closes one departure and fills the other, which would pass for switching. So the
regression has a level for each date, market and itinerary, and for each interval of a date.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse, ratio

# The ways to choose: the logit's scale in lowest fares, and whether all rivals are tried or one.
SCALES = np.tile([0.1, 0.3, 0.9], 2)
_TRIES_ALL = np.repeat([True, False], 3)

_SHARES = np.linspace(0, 0.95, 96)
_PRIOR = np.exp(-2 * _SHARES**2)  # if anyone moves
# In the flexible share: of the model, and of records that do not tell when a class closed.
_MODEL_ERROR, _RECORD_ERROR = 0.05, 0.1
_MOMENTS = (np.arange(6) + 0.5) / 6  # of an interval, in which all prices are taken to rise
_STEPS, _SWEEPS = 4, 10


@dataclass(frozen=True, eq=False)
class Lines:
    """N lines on D dates. A line is one itinerary's ladder of a family, or a class outside any."""

    sold: Floats  # (D, T + 1, N) seats
    is_open: Floats  # (D, T + 1, N, K) the share of the time, which rises with the class
    runs: Bools  # (D, N)
    buyers: Floats  # (T + 1, N, K) who buy when the class is the cheapest open
    slope: Floats  # the same shape: the change in their log with log(FRAT5 - 1)
    price: Floats  # (N, K) in the lowest fares of the line and its rivals
    appeal: Sparse  # (N, N) to a line's flexible customers, of itself and of its rivals
    kind: Ints  # (N,) of class
    itinerary: Ints  # (N,)
    market: Ints  # (N,)

    def alone(self, tilt: float) -> tuple[Floats, Floats]:
        """(D, T + 1, N) the sales due if nobody moved, and the slope of their log."""
        sales = np.diff(self.is_open, axis=3, prepend=0) * self.buyers * np.exp(tilt * self.slope)
        due = sales.sum(axis=3)
        return due, ratio((sales * self.slope).sum(axis=3), due, 0.0)

    def arrivals(self) -> Floats:
        """(D, T + 1, N, `SCALES`) the flexible customers who come, net, for each of its own."""
        dates, intervals, count, classes = self.is_open.shape
        net, weight = np.zeros((dates, intervals, count, len(SCALES))), np.zeros(self.sold.shape)
        runs = self.runs.repeat(intervals, axis=0).T
        for moment in _MOMENTS:
            closed = (self.is_open < moment).sum(axis=3)
            place = np.arange(count), np.minimum(closed, classes - 1)
            buyers = self.buyers[np.arange(intervals)[:, None], *place] * (closed < classes)
            for n, (scale, tries_all) in enumerate(zip(SCALES, _TRIES_ALL, strict=True)):
                pull = np.exp(-np.minimum(self.price / scale, 300))[place] * (closed < classes)
                choose = self._among_all if tries_all else self._between_two
                choosers = choose(pull.reshape(-1, count).T, runs)
                net[..., n] += buyers * (choosers.T.reshape(buyers.shape) - 1)
            weight += buyers
        return ratio(net, weight[..., None], 0.0)

    def _among_all(self, pull: Floats, runs: Bools) -> Floats:
        """(N, cases) a line's choosers for each customer of its own, from the logit's weights."""
        return pull * (self.appeal @ ratio(runs, self.appeal @ pull, 0.0))

    def _between_two(self, pull: Floats, runs: Bools) -> Floats:
        """The same, where each customer knows of one rival only."""
        pairs = sparse.coo_array(self.appeal - sparse.diags_array(self.appeal.diagonal()))
        own, rival = pairs.row, pairs.col
        member = sparse.eye_array(len(pull), format="csr")[own].T
        tried = pairs.data[:, None] * runs[rival]
        whole = member @ tried
        meet = ratio(tried, whole[own], 0.0) + ratio(tried, whole[rival], 0.0)
        return member @ (meet * ratio(pull[own], pull[own] + pull[rival], 0.0)) + (whole == 0)


@dataclass(frozen=True, eq=False)
class Switching:
    flexible: Floats  # (3,) the share, with the ends of its 90% interval
    scales: Floats  # the chance of each of `SCALES`
    wider: float  # log(FRAT5 - 1) of the market, less that of a departure fitted alone

    @classmethod
    def fit(cls, lines: Lines) -> Self:
        """By scoring, from no switching. The estimate fades with the evidence against that.

        The families' curves have taken those who moved for lost, so a tilt of them is fitted too.
        """
        cells = np.nonzero(lines.alone(0.0)[0] > 1e-3)
        if not lines.sold[cells].any():
            return cls(_SHARES[[0, 0, -1]], np.full(len(SCALES), 1 / len(SCALES)), 0.0)
        levels, arrivals = _Levels(lines, *cells), lines.arrivals()[cells]
        tilt, shares = 0.0, np.zeros(len(SCALES))
        for step in range(_STEPS):
            due, slope = (each[cells] for each in lines.alone(tilt))
            factor = 1 + arrivals @ shares
            terms = np.column_stack([slope, arrivals / factor[:, None]])
            score, information = levels.score(lines.sold[cells], due * factor, terms)
            with_tilt = information[0] / (information[0, 0] + 1)
            own_tilt = score[0] / (information[0, 0] + 1)
            score, information = (
                score - with_tilt * score[0],
                information - np.outer(with_tilt, information[0]),
            )
            chance = _posterior(score[1:], information[1:, 1:], shares)
            if not step:  # that nobody moves is as likely beforehand as all those shares together
                shown, first_tilt = max(1 - _PRIOR.sum() * chance[:, 0].sum(), 0.0), own_tilt
            tilt += own_tilt - with_tilt[1:] @ (chance @ _SHARES - shares)
            tilt, shares = float(np.clip(tilt, -1, 0.7)), chance @ _SHARES
            if not shown:
                break
        by_share = chance.sum(axis=0)
        share, ends = shown * by_share @ _SHARES, by_share.cumsum().searchsorted([0.05, 0.95])
        away = np.hypot(_SHARES[ends] - share, 1.645 * _RECORD_ERROR)
        flexible = np.clip([share, share - away[0], share + away[1]], 0, 1)
        wider = shown * np.log((1 - np.clip(first_tilt, -1, 0.7)) / (1 - tilt))
        return cls(flexible, chance.sum(axis=1), float(wider))

    def moves(self, step: Floats) -> Floats:
        """(3, n) the share who move when their fare rises by these steps, in lowest fares."""
        return np.outer(self.flexible, np.tanh(step[:, None] / SCALES / 2) @ self.scales)


def _posterior(score: Floats, information: Floats, shares: Floats) -> Floats:
    """(scales, `_SHARES`) from the likelihood's slope and curvature at these shares by scale."""
    away = np.eye(len(SCALES))[:, None] * _SHARES[:, None] - shares
    fit = away @ score - np.einsum("smi,ij,smj->sm", away, information, away) / 2
    fit /= 1 + information.diagonal().mean() * _MODEL_ERROR**2
    chance = np.exp(fit - fit.max()) * _PRIOR
    return chance / chance.sum()


class _Levels:
    """Gamma factors on the cells' means, whose shapes are learnt along the way."""

    def __init__(self, lines: Lines, date: Ints, interval: Ints, line: Ints) -> None:
        keys = [
            line,
            lines.kind[line] * lines.sold.shape[1] + interval,
            date,
            date * (lines.market.max() + 1) + lines.market[line],
            date * (lines.itinerary.max() + 1) + lines.itinerary[line],
            date * lines.sold.shape[1] + interval,
        ]
        self.groups = [np.unique(key, return_inverse=True)[1] for key in keys]
        self.levels = [np.ones(group.max() + 1) for group in self.groups]
        self.shapes = np.full(len(keys), 2.0)
        members = [sparse.eye_array(group.max() + 1, format="csr")[group] for group in self.groups]
        self.design = sparse.hstack(members, format="csr")

    def score(self, sold: Floats, due: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """The Poisson score and information of (cells, terms), net of what the levels take up."""
        mean, dispersion = self._fit(sold, due)
        level, design = np.concatenate(self.levels), self.design
        shape = self.shapes.repeat([len(each) for each in self.levels])
        weight, residual = mean / dispersion, (sold - mean) / dispersion
        normal = design.T @ sparse.diags_array(weight) @ design + sparse.diags_array(shape * level)
        shared = design.T @ (weight[:, None] * terms)
        taken = splu(normal.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(
            shared
        )
        score = residual @ terms - (design.T @ residual - shape * (level - 1)) @ taken
        return score, terms.T @ (weight[:, None] * terms) - shared.T @ taken

    def _fit(self, sold: Floats, due: Floats) -> tuple[Floats, float]:
        mean, dispersion = due * np.exp(self.design @ np.log(np.concatenate(self.levels))), 1.0
        for _ in range(_SWEEPS):
            mean *= sold.sum() / mean.sum()
            for n, (group, shape) in enumerate(zip(self.groups, self.shapes, strict=True)):
                mean /= self.levels[n][group]
                actual, expected = (np.bincount(group, each) / dispersion for each in (sold, mean))
                self.levels[n] = (shape + actual) / (shape + expected)
                mean *= self.levels[n][group]
                learnt = (expected / (shape + expected)).sum()
                self.shapes[n] = (learnt + 1) / (((self.levels[n] - 1) ** 2).sum() + 0.1)
            dispersion = max(float(sold @ (sold - mean) / sold.sum()), 1.0)
        return mean, dispersion
