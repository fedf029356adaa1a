"""Who moves to another departure of the market, estimated from what each had on offer.

A captive share never moves. The flexible share chooses among the departures by a logit in price,
with a scale of its own, in which a closed class has no weight:

    sales = sales alone x (captive + flexible x choosers for each customer of its own)

A busy day closes one departure and fills the other, which would pass for switching. So the
regression has a level for each date, market and itinerary, and for each interval of a date.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse, ratio
from yieldtree.tasks.forecast.gaussian import indicators

# The ways to choose: the logit's scale in lowest fares, and whether all rivals are tried or one.
SCALES = np.tile([0.1, 0.3, 0.9], 2)
_TRIES_ALL = np.repeat([True, False], 3)

_SHARES = np.linspace(0, 0.95, 96)  # the grid of the flexible share
_PRIOR = np.exp(-2 * _SHARES**2)  # on that grid, given that anyone moves
# Standard errors of the flexible share: from the model, and from records that do not tell when a
# class closed.
_MODEL_ERROR, _RECORD_ERROR = 0.05, 0.1
_TILTS = -1.0, 0.7  # bounds on the share of the fall in sales with price that is switching
_STEPS, _SWEEPS = 4, 10  # of scoring, and of fitting the levels within each


@dataclass(frozen=True, eq=False)
class Lines:
    """N lines on D dates. A line is one itinerary's ladder of a family, or a class outside any."""

    sold: Floats  # (D, T + 1, N, K) seats
    is_open: Floats  # the same shape: the share of the time, which rises with the class
    runs: Bools  # (D, N)
    sales: Floats  # (T + 1, N, cheapest open class, class) for each customer
    slope: Floats  # (T + 1, N, K) of the log of the cheapest open class's, in log(FRAT5 - 1)
    price: Floats  # (N, K) in the lowest fares of the line and its rivals
    appeal: Sparse  # (N, N) to a line's flexible customers, of itself and of its rivals
    kind: Ints  # (N,) of class
    itinerary: Ints  # (N,)
    market: Ints  # (N,)

    def alone(self, tilt: float) -> tuple[Floats, Floats]:
        """Shaped like `sold`: the sales due if nobody moved, and the slope of their log.

        Sales raise the price. So they must be counted class by class, each against its own time.
        """
        own = self._time * self.sales.diagonal(axis1=2, axis2=3)
        due = self._sold(self._time) + own * np.expm1(tilt * self.slope)
        return due, ratio(own * np.exp(tilt * self.slope) * self.slope, due, 0.0)

    def arrivals(self, cells: tuple[Ints, ...], *, midway: bool) -> Floats:
        """(cells, `SCALES`) the flexible customers who come, net, for each of its own.

        Each class meets the rivals' prices as they stood in the middle of its own time, or else
        `midway` through the interval. Within an interval, prices are taken to rise.
        """
        date, interval, line, rung = spells = np.nonzero(self._time > 0)
        moment = np.where(midway, 0.5, self.is_open[spells] - self._time[spells] / 2) + 1e-6
        rivals = sparse.csr_array(self.appeal - sparse.diags_array(self.appeal.diagonal()))
        whole, pairs = (rivals @ self.runs.T).T, rivals[line].tocoo()
        spell, rival, day = pairs.row, pairs.col, date[pairs.row]
        closed = (self.is_open[day, interval[spell], rival] < moment[spell, None]).sum(axis=1)
        gap = np.pad(self.price, ((0, 0), (0, 1)), constant_values=np.inf)[rival, closed]
        gap -= self.price[line, rung][spell]
        tried, own = pairs.data * self.runs[day, rival], self.appeal.diagonal()[line]
        # The customers of each who know of the other, for each customer of this line.
        ours, theirs = (ratio(tried, whole[day, each], 0.0) for each in (line[spell], rival))

        found, net, due = [], np.zeros(self.sold.shape), self._sold(self._time)[cells]
        for scale, tries_all in zip(SCALES, _TRIES_ALL, strict=True):
            pull = np.exp(np.minimum(-gap / scale, 300))
            if tries_all:
                others = np.bincount(spell, tried * pull, len(line))
                net[spells] = (own + whole[date, line]) / (own + others) - 1
            else:
                net[spells] = np.bincount(spell, (ours + theirs) / (1 + pull) - ours, len(line))
            found.append(self._sold(self._time * net)[cells] / due)
        return np.transpose(found)

    @cached_property
    def _time(self) -> Floats:
        """In which each class was the cheapest open."""
        return np.diff(self.is_open, axis=3, prepend=0)

    def _sold(self, time: Floats) -> Floats:
        return np.einsum("dtnk,tnkj->dtnj", time, self.sales, optimize=True)


@dataclass(frozen=True, eq=False)
class Switching:
    flexible: Floats  # (3,) the share, with the ends of its 90% interval
    scales: Floats  # the chance of each of `SCALES`
    wider: float  # log(FRAT5 - 1) of the market, less that of a departure fitted alone

    @classmethod
    def fit(cls, lines: Lines) -> Self:
        """Fisher scoring from no switching. The estimate is shrunk by the chance that nobody moves.

        The families' curves count those who moved as lost, so a correction to them (the tilt) is
        fitted too.
        """
        cells = np.nonzero(lines.alone(0.0)[0] > 1e-3)
        if not lines.sold[cells].any():
            return cls(_SHARES[[0, 0, -1]], np.full(len(SCALES), 1 / len(SCALES)), 0.0)
        levels = _Levels(lines, *cells[:3])
        midway, arrivals = (lines.arrivals(cells, midway=each) for each in (True, False))
        tilt, shares = 0.0, np.zeros(len(SCALES))
        for step in range(_STEPS):
            due, slope = (each[cells] for each in lines.alone(tilt))
            factor = 1 + arrivals @ shares
            terms = [np.column_stack([slope, x / factor[:, None]]) for x in (midway, arrivals)]
            both = levels.score(lines.sold[cells], due * factor, np.hstack(terms))
            score, information, own_tilt, with_shares = _without_tilt(*_instrumented(*both))
            chance = _posterior(score, information, shares)
            if not step:  # the prior gives even odds that nobody moves
                shown, first_tilt = max(1 - _PRIOR.sum() * chance[:, 0].sum(), 0.0), own_tilt
            tilt += own_tilt - float(with_shares @ (chance @ _SHARES - shares))
            tilt, shares = float(np.clip(tilt, *_TILTS)), chance @ _SHARES
            if not shown:
                break
        by_share = chance.sum(axis=0)
        share, ends = shown * by_share @ _SHARES, by_share.cumsum().searchsorted([0.05, 0.95])
        # A true share is never negative, so a negative estimate measures the records' error.
        error = max(_RECORD_ERROR, -np.median(score / (information.diagonal() + 1)))
        away = np.hypot(_SHARES[ends] - share, 1.645 * error)
        flexible = np.clip([share, share - away[0], share + away[1]], 0, 1)
        wider = shown * np.log((1 - np.clip(first_tilt, *_TILTS)) / (1 - tilt))
        return cls(flexible, chance.sum(axis=1), float(wider))

    def moves(self, step: Floats) -> Floats:
        """(3, n) the share who move when their fare rises by these steps, in lowest fares."""
        return np.outer(self.flexible, np.tanh(step[:, None] / SCALES / 2) @ self.scales)


def _instrumented(score: Floats, information: Floats) -> tuple[Floats, Floats]:
    """The score and information of the second half of the terms, instrumented by the first.

    A class that sells slowly stays open until its rivals are dear, so their prices are endogenous.
    So is the moment when it became the cheapest, which is inferred from its own tickets. The
    instrument is their prices midway through the interval.
    """
    n = len(score) // 2
    foretold = np.linalg.solve(information[:n, :n] + np.eye(n), information[:n, n:])
    return score[:n] @ foretold, information[n:, :n] @ foretold


def _without_tilt(score: Floats, information: Floats) -> tuple[Floats, Floats, float, Floats]:
    """Profile out the tilt: the shares' score and information, the tilt's own step, and its
    slope in the shares."""
    step, slope = score[0] / (information[0, 0] + 1), information[0, 1:] / (information[0, 0] + 1)
    rest = information[1:, 1:] - np.outer(slope, information[0, 1:])
    return score[1:] - slope * score[0], rest, float(step), slope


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
        members = [indicators(group, group.max() + 1) for group in self.groups]
        self.design = sparse.hstack(members, format="csr")

    def score(self, sold: Floats, due: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """The Poisson score and information of (cells, terms), net of what the levels take up."""
        mean, dispersion = self._fit(sold, due)
        level, design = np.concatenate(self.levels), self.design
        shape = self.shapes.repeat([len(each) for each in self.levels])
        weight, residual = mean / dispersion, (sold - mean) / dispersion
        normal = design.T @ sparse.diags_array(weight) @ design + sparse.diags_array(shape * level)
        shared = design.T @ (weight[:, None] * terms)
        # The least connected levels are eliminated first. SuperLU's own ordering takes far longer.
        order, taken = np.argsort(np.diff(normal.indptr), kind="stable"), np.zeros(shared.shape)
        factors = splu(
            normal[order][:, order].tocsc(), "NATURAL", 0, options={"SymmetricMode": True}
        )
        taken[order] = factors.solve(shared[order])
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
