"""How rates of cancellation drift with the date, early and late in the booking horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, ratio
from yieldtree.tasks.forecast.mean.smoothing import Smoother
from yieldtree.tasks.forecast.mean.timeline import phases_of

_PHASES = 8  # of the booking horizon


@dataclass(frozen=True, eq=False)
class Phases:
    """Season and trend by interval, from a few overlapping phases of the booking horizon."""

    weight: Floats  # (phases, T + 1) each interval's weights add up to 1
    mean: Floats  # (phases,) actual over expected in the whole history
    smoothers: tuple[Smoother | None, ...]  # None where the history is flat

    @classmethod
    def flat(cls, intervals: int) -> Self:
        return cls(np.ones((1, intervals)), np.ones(1), (None,))

    @classmethod
    def fit(
        cls, days: Floats, actual: Floats, expected: Floats, dispersion: float, ahead: int
    ) -> Self:
        """Fit (weeks, T + 1) counts. Phases get shorter towards departure."""
        curve = expected.sum(axis=0)
        if not curve.any():
            return cls.flat(len(curve))
        weight = phases_of(curve[::-1], _PHASES)[::-1].T
        actual, expected = weight @ actual.T, weight @ expected.T
        mean = ratio(actual.sum(axis=1), expected.sum(axis=1))
        series = zip(actual[:, :, None], (expected * mean[:, None])[:, :, None], strict=True)
        smoothers = tuple(Smoother.fit(days, *both, dispersion, ahead) for both in series)
        return cls(weight, mean, smoothers)

    def factor(self, days: Floats, made_on: Floats | None = None) -> Floats:
        """(days, T + 1) the factor on the hazard, as forecast on the days `made_on` if given."""
        phases = np.ones((len(days), len(self.smoothers)))
        for phase, smoother in enumerate(self.smoothers):
            if smoother is not None:
                phases[:, phase] = self.mean[phase] * smoother.factor(days, made_on)[:, 0]
        return phases @ self.weight
