"""A flown departure's level of demand, from what it sold while its products were open."""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.forecast.credibility import Grouping, credibility_weight, posterior

_EVENT_VARIANCE = 0.25  # least variance of a level, on a departure with an event


@dataclass(frozen=True, eq=False)
class LevelModel:
    """Gamma random effects for the departure, its classes and its markets.

    Each is the posterior mean (1 + w A) / (1 + w E) on what the earlier ones leave, with
    credibility weight w. Arrays are (departures, P).
    """

    groupings: tuple[Grouping, ...]
    classes: Grouping
    dispersion: float  # variance over mean of a cell's seats: above 1 where parties book together

    def of(
        self,
        sold: Floats,
        expected: Floats,
        ordinary: Bools,
        random: np.random.Generator | None = None,
    ) -> Floats:
        """The posterior mean, or with `random` a draw. `expected` covers the open time."""
        level = np.ones(sold.shape)
        for grouping in self.groupings:
            actual, due = grouping.total(sold), grouping.total(expected * level)
            weight = credibility_weight(actual[ordinary], due[ordinary], self.dispersion)
            weights = np.where(ordinary, weight, max(weight, _EVENT_VARIANCE / self.dispersion))
            factor = posterior(actual, due, weights[:, None])
            if random is not None:
                shape = (actual + 1 / np.maximum(weights, 1e-9)[:, None]) / self.dispersion
                factor *= random.gamma(shape) / shape
            level *= grouping.spread(factor)
        return level
