"""What a booking is worth, period by period.

A date is solved at fares that have passed up to three transformations, each a type:

    RealFares  ->  MarginalFares (families)  ->  RecapturedFares (departures that compete)
               ->  ProratedFares (itineraries over several days)
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from yieldtree.tasks.controls.periods import Periods
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.departure import Departure


@dataclass(frozen=True, eq=False)
class PeriodFares:
    """All arrays are (periods, P)."""

    periods: Periods
    fare: Floats
    refund: Floats
    cancels: Floats  # the chance that a booking made in the period is cancelled
    seats: Floats  # the seats that such a booking is expected to take at departure

    @cached_property
    def net(self) -> Floats:
        """The fare less the expected refund."""
        return self.fare - self.refund * self.cancels

    @cached_property
    def adjusted(self) -> Floats:
        """The net fare per seat taken at departure."""
        return self.net / self.seats

    @property
    def worthwhile_seats(self) -> Floats:
        """Seats at departure that fall to the period, per request of its stage; 0 at a loss."""
        return self.seats * self.periods.share[:, None] * (self.net >= 0)

    def restated(self, adjusted: Floats, share: Floats | float = 1.0) -> dict[str, Any]:
        """The fields that give these adjusted fares, with a (P,) share of the refunds."""
        refund = share * self.refund
        return {
            "periods": self.periods,
            "fare": adjusted * self.seats + refund * self.cancels,
            "refund": refund,
            "cancels": self.cancels,
            "seats": self.seats,
        }


@dataclass(frozen=True, eq=False)
class RealFares(PeriodFares):
    """What the customer pays."""

    @classmethod
    def of(cls, departure: Departure, cabins: Cabins) -> Self:
        periods, fares = Periods.of(departure), departure.fares
        step, stage = periods.fare_step, periods.stage
        seats = np.maximum(cabins.seats_per_request[stage], 1e-6)
        cancels = 1 - cabins.attrition.survival_new[stage]
        return cls(periods, fares.fare[step], fares.refund[step], cancels, seats)
