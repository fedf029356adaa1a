"""The fares of one date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fares:
    """Fares and refunds in K steps. A booking keeps the refund of the day it was made."""

    from_days_before: Ints  # (K,) falling; the first step also holds on every earlier day
    fare: Floats  # (K, P)
    refund: Floats  # (K, P) paid back on cancellation; a no-show gets nothing

    def step_on(self, days_before: Ints) -> Ints:
        """The step in force on each day."""
        begun = np.searchsorted(-self.from_days_before, -days_before, side="right")
        return np.maximum(begun - 1, 0)

    def by_stage(self, horizon: Ints) -> tuple[Floats, Floats]:
        """(stages, P) fare and refund, each averaged over the selling days of the stage."""
        days = np.arange(horizon[0] - 1, -1, -1)
        stage = np.searchsorted(-horizon, -days) - 1
        share = np.zeros((len(horizon) - 1, len(self.from_days_before)))
        np.add.at(share, (stage, self.step_on(days)), 1.0)
        share /= share.sum(axis=1, keepdims=True)
        return share @ self.fare, share @ self.refund

    @cached_property
    def eves(self) -> Ints:
        """The days before departure at whose end a fare or refund changes."""
        changes = (self.fare[1:] != self.fare[:-1]) | (self.refund[1:] != self.refund[:-1])
        return self.from_days_before[1:][changes.any(axis=1)] + 1
