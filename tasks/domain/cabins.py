"""The seats of one date, and the bookings that hold them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.matrices import column_totals


@dataclass(frozen=True, eq=False, kw_only=True)
class Cabins:
    """R leg compartments, sold to P products."""

    uses: Sparse  # (R, P) 1.0 where a booking takes a seat of the leg compartment
    capacity: Floats  # (R,) seats
    booked: Floats  # (P,) net bookings in hand
    attrition: Attrition
    denied_boarding_cost: Floats  # (R,) infinite where capacity is a hard limit
    overbooking_cap: float | None = None  # most net bookings above capacity, as a share of it

    @cached_property
    def load(self) -> Floats:
        """(R,) net bookings in hand."""
        return self.uses @ self.booked

    @cached_property
    def overbooks(self) -> Bools:
        """(R,) where passengers may be denied boarding, at a cost."""
        return np.isfinite(self.denied_boarding_cost)

    @cached_property
    def booking_limit(self) -> Floats:
        """(R,) the hard limit on net bookings; infinite where only the cost restrains them."""
        if self.overbooking_cap is None:
            return np.where(self.overbooks & (self.capacity > 0), np.inf, self.capacity)
        capped = np.floor(self.capacity * (1 + self.overbooking_cap) + 1e-9)
        return np.where(self.overbooks, capped, self.capacity)

    @cached_property
    def boarding_rate(self) -> Floats:
        """(P,) seats taken by a booking held at departure. No-shows free one only if overbooked."""
        has_hard_limit = column_totals(self.uses, ~self.overbooks) > 0
        return np.where(has_hard_limit, 1.0, 1 - self.attrition.no_show)

    @cached_property
    def seats_per_request(self) -> Floats:
        """(stages, P) seats at departure that a booking made in each stage is expected to take."""
        return self.attrition.survival_new * self.boarding_rate

    @cached_property
    def seats_in_hand(self) -> Floats:
        """(R,) seats at departure that the bookings in hand are expected to take."""
        return self.uses @ (self.booked * self.attrition.survival[0] * self.boarding_rate)
