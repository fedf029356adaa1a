"""The time grid of the leg programmes: the stages, cut wherever something changes within one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.departure import Departure

SPARE_DAYS = 7  # of bid prices beyond the next DCP, so that failed nights do not stop sales


@dataclass(frozen=True, eq=False)
class Periods:
    """Runs of selling days, each within one stage and at one set of fares."""

    edges: Ints  # (periods + 1,) days before departure, falling from the as-of day to 0
    stage: Ints  # (periods,)
    share: Floats  # (periods,) of its stage's days
    fare_step: Ints  # (periods,)
    until_next_solve: int  # periods until a DCP or new fares make the departure due
    published: int  # periods that get bid prices

    @classmethod
    def of(cls, departure: Departure) -> Self:
        horizon, fares = departure.horizon, departure.fares
        eves = fares.eves[fares.eves < horizon[0]]
        last_published = max(int(horizon[1]) - SPARE_DAYS, 0)
        edges = np.array(sorted({*horizon.tolist(), *eves.tolist(), last_published}, reverse=True))
        stage = np.searchsorted(-horizon, -edges[1:]) - 1
        return cls(
            edges=edges,
            stage=stage,
            share=(edges[1:] - edges[:-1]) / (horizon[1:] - horizon[:-1])[stage],
            fare_step=fares.step_on(edges[:-1] - 1),
            until_next_solve=int(np.count_nonzero(edges > eves.max(initial=horizon[1]))),
            published=int(np.count_nonzero(edges > last_published)),
        )

    @cached_property
    def days(self) -> Ints:
        """(periods,) the length of each."""
        return self.edges[:-1] - self.edges[1:]

    @property
    def days_until_next_solve(self) -> int:
        return int(self.days[: self.until_next_solve].sum())

    @property
    def share_until_next_solve(self) -> float:
        """The share of the first stage's days that pass before the next solve."""
        return self.days_until_next_solve / int(self.days[self.stage == 0].sum())

    def mean_by_stage(self, by_period: Floats) -> Floats:
        """(stages, n) the means over each stage's days of a (periods, n) quantity."""
        if len(self.stage) == self.stage[-1] + 1:
            return by_period
        starts = self.stage.searchsorted(np.arange(self.stage[-1] + 1))
        return np.add.reduceat(by_period * self.share[:, None], starts)

    def interpolate(self, at_dcps: Floats) -> Floats:
        """A positive (stages + 1, n) quantity at the (periods + 1) edges, growing geometrically."""
        growth = np.diff(np.log(at_dcps), axis=0)[self.stage] * self.share[:, None]
        return np.vstack([at_dcps[:1], at_dcps[0] * np.exp(np.cumsum(growth, axis=0))])
