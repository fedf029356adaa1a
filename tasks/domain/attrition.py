"""Attrition: the rates of cancellations and no-shows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Attrition:
    """Rates, each in [0, 1), for the stages that remain.

    Net bookings follow B(t) = (1 - cancel(t)) B(t - 1) + (1 - cancel_new(t)) b(t).
    """

    cancel: Floats  # (stages, P) share of the bookings held at the start of the stage
    cancel_new: Floats  # (stages, P) share of those made within the stage
    no_show: Floats  # (P,) share of the bookings held at departure
    dispersion: float = 1.0  # variance of the bookings in hand that show up, over the binomial's
    rate_error: float = 0.0  # standard error of the rates, as a share of them

    @classmethod
    def none(cls, stages: int, products: int) -> Self:
        return cls(np.zeros((stages, products)), np.zeros((stages, products)), np.zeros(products))

    def of(self, products: Bools) -> Self:
        """The rates of these products only: all other bookings are certain to show up."""
        rates = {
            name: getattr(self, name) * products for name in ("cancel", "cancel_new", "no_show")
        }
        return replace(self, **rates)

    @cached_property
    def survival(self) -> Floats:
        """(stages + 1, P) the chance that a booking held at each DCP is held at departure."""
        survival = np.ones((len(self.cancel) + 1, len(self.no_show)))
        survival[:-1] -= self.cancel
        for stage in reversed(range(len(self.cancel))):  # several times as fast as `cumprod`
            survival[stage] *= survival[stage + 1]
        return survival

    @cached_property
    def survival_new(self) -> Floats:
        """(stages, P) the chance that a booking made in each stage is held at departure."""
        return (1 - self.cancel_new) * self.survival[1:]
