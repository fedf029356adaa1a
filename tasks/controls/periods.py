"""The time grid of the leg programmes: the stages, cut wherever something changes within one."""

from dataclasses import dataclass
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
    until_next_solve: int  # how many pass before a DCP or new fares make the departure due
    published: int  # how many get bid prices

    @classmethod
    def of(cls, departure: Departure) -> Self:
        horizon, fares = departure.horizon, departure.fares
        changes = (np.diff(fares.fare, axis=0) != 0) | (np.diff(fares.refund, axis=0) != 0)
        eves = fares.from_days_before[1:][changes.any(axis=1)] + 1
        eves, last_published = eves[eves < horizon[0]], max(horizon[1] - SPARE_DAYS, 0)
        edges = np.unique(np.concatenate([horizon, eves, [last_published]]))[::-1]
        stage = np.searchsorted(-horizon, -edges[1:]) - 1
        return cls(
            edges=edges,
            stage=stage,
            share=np.diff(edges) / np.diff(horizon)[stage],
            fare_step=fares.step_on(edges[:-1] - 1),
            until_next_solve=int(np.count_nonzero(edges > eves.max(initial=horizon[1]))),
            published=int(np.count_nonzero(edges > last_published)),
        )

    @property
    def days(self) -> Ints:
        """(periods,)"""
        return -np.diff(self.edges)

    @property
    def days_until_next_solve(self) -> int:
        return int(self.days[: self.until_next_solve].sum())

    @property
    def share_until_next_solve(self) -> float:
        """Of the first stage."""
        return self.days_until_next_solve / int(self.days[self.stage == 0].sum())

    def mean_by_stage(self, by_period: Floats) -> Floats:
        """(stages, n) the means over each stage's days of a (periods, n) quantity."""
        return ((np.arange(self.stage[-1] + 1)[:, None] == self.stage) * self.share) @ by_period

    def interpolate(self, at_dcps: Floats) -> Floats:
        """A positive (stages + 1, n) quantity at the (periods + 1) edges, growing geometrically."""
        growth = np.diff(np.log(at_dcps), axis=0)[self.stage] * self.share[:, None]
        return np.vstack([at_dcps[:1], at_dcps[0] * np.exp(np.cumsum(growth, axis=0))])
