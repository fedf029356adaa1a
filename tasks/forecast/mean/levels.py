"""A flown departure's level of demand, from what it sold while its products were open."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from yieldtree.tasks.domain.arrays import Bools, Floats, ratio
from yieldtree.tasks.forecast.credibility import (
    Grouping,
    credibility_weight,
    posterior,
    shrunk_ratio,
)

_EVENT_VARIANCE = 0.25  # least variance of a level, on a departure with an event
_NEIGHBOURS = 15  # departures that share a mix of classes
_SHRINKAGES = np.array([1, 0.3, 0.1, 0.03, 0.01, 0])
_LEAST_GAIN = 25.0  # fall in deviance for which a shrinkage weight below 1 is taken


@dataclass(frozen=True, eq=False)
class LevelModel:
    """Gamma random effects for the departure, its classes and its markets.

    Each is the posterior mean (1 + s w A) / (1 + s w E) on what the earlier ones leave, with
    credibility weight w and shrinkage weight s. Arrays are (departures, P).
    """

    groupings: tuple[Grouping, ...]
    classes: Grouping
    dispersion: float  # variance over mean of a cell's seats: above 1 where parties book together
    shrinkage: tuple[float, ...] = (1.0, 1.0, 1.0)  # s, by grouping

    def of(
        self,
        sold: Floats,
        expected: Floats,
        ordinary: Bools,
        random: np.random.Generator | None = None,
    ) -> Floats:
        """The posterior mean, or with `random` a draw. `expected` covers the open time."""
        level = self._class_mix(sold, expected)
        for grouping, shrinkage in zip(self.groupings, self.shrinkage, strict=False):
            actual, due = grouping.total(sold), grouping.total(expected * level)
            weight = shrinkage * credibility_weight(
                actual[ordinary], due[ordinary], self.dispersion
            )
            weights = np.where(ordinary, weight, max(weight, _EVENT_VARIANCE / self.dispersion))
            factor = posterior(actual, due, weights[:, None])
            if random is not None:
                shape = (actual + 1 / np.maximum(weights, 1e-9)[:, None]) / self.dispersion
                factor *= random.gamma(shape) / shape
            level *= grouping.spread(factor)
        return level

    def tested(self, sold: Floats, expected: Floats) -> Self:
        """With the s that best predicts late bookings from early ones; both are (2, n, P).

        On real records a busy start often means an early season rather than a large one.
        """
        level, shrinkage = self._class_mix(sold[0], expected[0]), []
        for grouping in self.groupings:
            (early, late), (due, due_late) = grouping.total(sold), grouping.total(expected * level)
            weight = credibility_weight(early, due, self.dispersion)
            factors = [posterior(early, due, weight * share) for share in _SHRINKAGES]
            shape = early + 1 / max(weight, 1e-6)
            deviance = np.array([_deviance(late, due_late * factor, shape) for factor in factors])
            best = np.argmin(deviance / self.dispersion + _LEAST_GAIN * (_SHRINKAGES < 1))
            shrinkage.append(float(_SHRINKAGES[best]))
            level *= grouping.spread(factors[best])
        return replace(self, shrinkage=tuple(shrinkage))

    def _class_mix(self, sold: Floats, expected: Floats) -> Floats:
        """Seasons move demand between classes, which neighbouring dates show better than one."""
        if len(sold) < 3 * _NEIGHBOURS:
            return np.ones(sold.shape)
        actual, due = self.classes.total(sold), self.classes.total(expected)
        due *= ratio(actual.sum(axis=1), due.sum(axis=1))[:, None]
        others = 1.0 * (np.arange(_NEIGHBOURS) != _NEIGHBOURS // 2)
        near = (ndimage.convolve1d(s, others, axis=0, mode="constant") for s in (actual, due))
        return np.take(shrunk_ratio(next(near), next(near), self.dispersion), self.classes.group, 1)


def _deviance(actual: Floats, expected: Floats, shape: Floats) -> float:
    """The negative binomial deviance, up to a constant and whatever the scale of `expected`."""
    mean = np.maximum(expected, 1e-9)
    for _ in range(3):
        weight = 1 / (shape + mean)
        mean *= (np.vdot(weight, actual) + 1e-9) / np.vdot(weight, mean)
    return float(2 * ((actual + shape) * np.log1p(mean / shape) - actual * np.log(mean)).sum())
