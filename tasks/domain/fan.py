"""A fan: whole demand paths with their probabilities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Fan:
    """S paths over the stages after the root. Column (t - 1) * P + product is stage t."""

    probability: Floats  # (S,) positive, summing to 1
    demand: Sparse  # (S, stages * P) gross seats requested
    stages: int
    cancellations: Sparse | None = None  # like `demand`; only when cancellations are counts

    @property
    def scenarios(self) -> int:
        return len(self.probability)

    @property
    def products(self) -> int:
        return int(self.demand.shape[1]) // self.stages

    def reweighed(self, probability: Floats) -> "Fan":
        """Without the paths whose new probability is 0."""
        kept = probability > 0
        counts = None if self.cancellations is None else self.cancellations[kept]
        return Fan(probability[kept], self.demand[kept], self.stages, counts)

    def sample(self, count: int, random: np.random.Generator) -> Ints:
        """The indices of `count` paths, by systematic sampling with repeats."""
        order = random.permutation(self.scenarios)
        points = (np.arange(count) + random.random()) / count
        return order[np.searchsorted(np.cumsum(self.probability[order])[:-1], points)]

    def mean(self) -> Floats:
        """(stages, P) expected demand."""
        return self._mean.copy()

    @cached_property
    def first_stage(self) -> "Fan":
        return Fan(self.probability, self.demand[:, : self.products], 1)

    @cached_property
    def _mean(self) -> Floats:
        return (self.demand.T @ self.probability).reshape(self.stages, self.products)
