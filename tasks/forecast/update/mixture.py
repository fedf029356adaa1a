"""Demand regimes of one leg compartment, as a finite mixture of gamma-Poisson booking curves.

A flight date belongs to one regime k. Its requests in fare band b and interval t are then

    Poisson(expected(b, t) x factor(k, b, t) x level),   level ~ gamma with mean 1,

up to a dispersion for parties. `expected` counts open days only, so closures cause no bias. A
smooth level needs one regime; a cup final that may or may not come needs two. EM fits the
factors, and a regime is added only if the Bayesian information criterion (BIC) pays for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from yieldtree.tasks.domain.arrays import Floats, ratio

MOST_REGIMES = 6
FEWEST_DATES = 20  # below this, no shape can be told from chance

_LEAST_MEMBERS = 2.5  # one odd date is an outlier, not a regime
_LEAST_VARIANCE = 1e-4  # of the level within a regime
_PRIOR_SEATS = 0.5  # keeps a factor above 0, so that one booking rules no regime out
_EM_ROUNDS, _SETTLED = 20, 0.01  # at most; and the relative change in membership that ends them
_NEAR_NOISE = 0.8  # a split is tried a little below the bound of noise, since BIC has the last word
_TWO_HUMPS = 0.72  # share of the levels' variance that a cut must explain; 0.64 if they are normal


@dataclass(frozen=True, eq=False)
class Mixture:
    """K regimes over B fare bands and the intervals 0 to T."""

    probability: Floats  # (K,)
    factor: Floats  # (K, B, T + 1) on the expected requests
    level_variance: float  # within a regime
    dispersion: float  # variance over mean, within a regime and at a known level
    parameters: int = 0

    @classmethod
    def fit(cls, actual: Floats, expected: Floats, weight: Floats) -> "Mixture":
        """From (n, B, T + 1) seats booked, and expected while open; `weight` (n,) counts dates."""
        sample = _Sample(actual * (expected > 0), expected, weight)
        start = cls(np.ones(1), np.ones((1, *actual.shape[1:])), _LEAST_VARIANCE, 1.0)
        membership = np.ones((len(actual), 1))
        best = sample.with_dispersion(sample.with_level_variance(start, membership), membership)
        while len(best.probability) < MOST_REGIMES:
            tried = [sample.em(best, split) for split in sample.splits(best, membership)]
            gains = [sample.gain(mixture, best) for mixture, _ in tried]
            if max(gains, default=0) <= 0:
                break
            best, membership = tried[int(np.argmax(gains))]
        return best

    def posterior(self, actual: Floats, expected: Floats) -> Floats:
        """(n, T + 1, K) each regime's probability, given the bookings up to each interval's end."""
        sold = (actual * (expected > 0)).transpose(2, 0, 1)
        fit = np.cumsum(sold @ np.log(self.factor).T, axis=0)
        due = np.cumsum(expected.transpose(2, 0, 1) @ self.factor.T, axis=0)
        joint = self.log_joint(fit, sold.sum(axis=2, keepdims=True).cumsum(axis=0), due)
        return special.softmax(joint, axis=2).transpose(1, 0, 2)

    def log_joint(self, fit: Floats, sold: Floats, due: Floats) -> Floats:
        """log P(regime, bookings) but for a constant, with the level integrated out.

        `fit` is the sum of seats x log(factor), `sold` that of the seats, and `due` of their means.
        """
        shape, sold, due = 1 / self.level_variance, sold / self.dispersion, due / self.dispersion
        level = special.gammaln(shape + sold) - special.gammaln(shape) - sold * np.log(shape)
        level = level - (shape + sold) * np.log1p(due / shape)
        return np.log(self.probability) + fit / self.dispersion + level


class _Sample:
    """n flight dates, with their bands and intervals in one axis of cells."""

    def __init__(self, actual: Floats, expected: Floats, weight: Floats) -> None:
        self.shape, self.weight = actual.shape[1:], weight
        self.actual = actual.reshape(len(actual), -1).astype(np.float64)
        self.expected = expected.reshape(len(actual), -1).astype(np.float64)
        self.sold = self.actual.sum(axis=1, keepdims=True)
        self.cells = max(int(np.count_nonzero(self.expected.sum(axis=0) > 1)), 1)
        # BIC's price of a parameter, in deviance, raised for having been picked among the cells.
        self.penalty = float(np.log(len(actual) * self.cells))

    def em(self, start: Mixture, membership: Floats) -> tuple[Mixture, Floats]:
        """The mixture that EM reaches from an (n, K) membership, and its own membership."""
        mixture, level = start, np.ones_like(membership)
        for done in range(_EM_ROUNDS):
            share = membership * self.weight[:, None]
            level = level * ratio(share.sum(axis=0), (share * level).sum(axis=0))
            factor, parameters = self._factors(share, level, mixture.dispersion)
            probability = (share.sum(axis=0) + 1e-9) / share.sum()
            mixture = replace(
                mixture, probability=probability, factor=factor, parameters=parameters
            )
            mixture = self.with_level_variance(mixture, membership)
            if not done:
                mixture = self.with_dispersion(mixture, membership)
            before, level = membership, self._level(mixture)
            membership = special.softmax(self._log_joint(mixture), axis=1)
            if np.abs(membership - before).mean() < _SETTLED * probability.min():
                break
        return self.with_dispersion(mixture, membership), membership

    def gain(self, larger: Mixture, smaller: Mixture) -> float:
        """By how much BIC prefers the larger mixture. Both are judged at its dispersion."""
        if larger.probability.min() * self.weight.sum() < _LEAST_MEMBERS:
            return 0.0
        smaller = replace(smaller, dispersion=larger.dispersion)
        more, less = (special.logsumexp(self._log_joint(m), axis=1) for m in (larger, smaller))
        added = max(larger.parameters - smaller.parameters, 1) + 1
        return float(2 * self.weight @ (more - less) - self.penalty * added)

    def splits(self, mixture: Mixture, membership: Floats) -> Iterator[Floats]:
        """Memberships with one regime cut in two: by the shape of its curves, or by their level."""
        factor, level = self._flat(mixture), self._level(mixture)
        by_shape, by_level = [], []
        for k, share in enumerate((membership * self.weight[:, None]).T):
            mean = self.expected * factor[k] * level[:, [k]]
            residual = 2 * (np.sqrt(self.actual + 0.375) - np.sqrt(mean + 0.375))
            residual -= share @ residual / share.sum()
            weighted = residual * np.sqrt(share)[:, None]
            variances, axes = np.linalg.eigh(weighted.T @ weighted)
            # Pure noise has no principal component beyond this (Marchenko and Pastur).
            noise = mixture.dispersion * (share.sum() ** 0.5 + self.cells**0.5) ** 2
            if variances[-1] > _NEAR_NOISE * noise:
                explained, above = _best_cut(residual @ axes[:, -1], share)
                by_shape.append((k, explained * variances[-1], above))
            explained, above = _best_cut(np.sqrt(level[:, k]), share)
            if explained > _TWO_HUMPS:
                by_level.append((k, explained, above))
        for candidates in (by_shape, by_level):
            if candidates:
                k, _, above = max(candidates, key=lambda candidate: candidate[1])
                split = np.column_stack([membership, membership[:, k] * above])
                split[:, k] *= 1 - above
                yield split

    def with_level_variance(self, mixture: Mixture, membership: Floats) -> Mixture:
        """By the method of moments."""
        share, due = membership * self.weight[:, None], self.expected @ self._flat(mixture).T
        excess = (self.sold - due) ** 2 - mixture.dispersion * self.sold
        variance = float(np.vdot(share, excess) / max(np.vdot(share, due**2), 1e-9))
        return replace(mixture, level_variance=min(max(variance, _LEAST_VARIANCE), 4.0))

    def with_dispersion(self, mixture: Mixture, membership: Floats) -> Mixture:
        """Pearson's dispersion, around each date's likeliest regime and level."""
        likeliest, rows = membership.argmax(axis=1), np.arange(len(membership))
        mean = self.expected * self._flat(mixture)[likeliest]
        mean *= self._level(mixture)[rows, likeliest, None]
        scatter = self.weight @ ((self.actual - mean) ** 2 / (mean + 1)).sum(axis=1)
        by_chance = self.weight @ (mean / (mean + 1)).sum(axis=1)
        return replace(mixture, dispersion=max(float(scatter / max(by_chance, 1e-9)), 1.0))

    def _factors(self, share: Floats, level: Floats, dispersion: float) -> tuple[Floats, int]:
        """(K, B, T + 1) factors, and how many are free.

        A cell gets a factor of its own if it differs from 1 by more than chance. The others are
        pooled by band and tested again, and what is left of all bands last.
        """
        sold = (share.T @ self.actual).reshape(-1, *self.shape)
        due = ((share * level).T @ self.expected).reshape(sold.shape)
        factor, pooled, parameters = np.ones_like(sold), np.ones(sold.shape, dtype=bool), 0
        for axes in ((), (2,), (1, 2)):
            a, e = ((x * pooled).sum(axis=axes, keepdims=True) + _PRIOR_SEATS for x in (sold, due))
            differs = 2 * special.kl_div(a, e) > self.penalty * dispersion
            factor = np.where(differs & pooled, a / e, factor)
            pooled, parameters = pooled & ~differs, parameters + int(differs.sum())
        return factor, parameters

    def _level(self, mixture: Mixture) -> Floats:
        """(n, K) the posterior mean of each date's level, were it of each regime."""
        prior = mixture.dispersion / mixture.level_variance
        return (prior + self.sold) / (prior + self.expected @ self._flat(mixture).T)

    def _log_joint(self, mixture: Mixture) -> Floats:
        factor = self._flat(mixture).T
        return mixture.log_joint(self.actual @ np.log(factor), self.sold, self.expected @ factor)

    @staticmethod
    def _flat(mixture: Mixture) -> Floats:
        return mixture.factor.reshape(len(mixture.factor), -1)


def _best_cut(score: Floats, weight: Floats) -> tuple[float, Floats]:
    """The cut that explains most of the weighted variance: its share, and who lies above."""
    order = np.argsort(score, kind="stable")
    below = np.cumsum(weight[order])
    centred = score - weight @ score / below[-1]
    total = np.cumsum((weight * centred)[order])
    explained = total**2 * below[-1] / np.maximum(below * (below[-1] - below), 1e-9)
    explained *= np.minimum(below, below[-1] - below) >= _LEAST_MEMBERS
    best = int(np.argmax(explained))
    above = score > score[order[best]]
    return float(explained[best] / max(weight @ centred**2, 1e-12)), 1.0 * above
