"""The data of the stochastic programme, and its solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.arrays import Bools, Floats, Sparse
from yieldtree.tasks.attrition import Attrition
from yieldtree.tasks.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Problem:
    """One departure's programme. Cancellations are counts if the tree has them, else rates."""

    tree: Tree
    uses: Sparse  # (R, P) 1.0 where a booking takes a seat of the leg compartment
    capacity: Floats  # (R,) seats
    booked: Floats  # (P,) net bookings in hand
    fare: Floats  # (stages, P)
    refund: Floats  # (stages, P)
    attrition: Attrition
    denied_boarding_cost: Floats  # (R,) infinite where capacity is a hard limit
    overbooking_cap: float | None = None  # most net bookings above capacity, as a share of it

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
    def net_value(self) -> Floats:
        """(stages, P) the fare of a new booking less its expected refund."""
        return self.fare - self.refund * (1 - self.attrition.survival_new)


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal booking plan on the tree."""

    bookings: Sparse  # (N, P) gross seats accepted in the interval that ends at the node
    prices: Floats  # (N, R) expected worth of one more seat at departure, given the node
    revenue: float  # expected from the root on, after refunds and denied boardings
    method: str  # the CVXPY solver's name, or "decomposition"
    gap: float  # proven bound on the relative distance from the optimum
    seconds: float  # building and solving
