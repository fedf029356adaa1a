"""Dates of one network that share seats, seen as one large network."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Floats, Ints, Sparse
from yieldtree.tasks.domain.network import Network

# In longest offsets from a date that is due: the dates that are solved with it, those whose seats
# they sell, and those that are priced for the sake of these.
REACH = 3


@dataclass(frozen=True, eq=False)
class Window:
    """n dates, whose P products each are parts of J journeys: a product on its own date."""

    dates: Dates  # (n,) rising
    journey: Ints  # (n, P)
    lead: Ints  # (J,) the flat index into (n, P) of the journey's first part in the window
    uses: Sparse  # (n * R, J)
    inside: Floats  # (J,) the share of its seats that lie in the window

    @classmethod
    def of(cls, network: Network, dates: Dates) -> Self:
        first_day = (dates - dates[0]).astype(np.int64)[:, None] - network.day_offset
        key = (first_day + network.longest_offset) * network.products + network.first_part
        _, lead, journey = np.unique(key.ravel(), return_index=True, return_inverse=True)
        parts = sparse.csr_array((np.ones(key.size), (np.arange(key.size), journey)))
        uses = sparse.kron(sparse.eye_array(len(dates)), network.uses, format="csr") @ parts
        inside = uses.sum(axis=0) / network.seats_in_all[lead % network.products]
        return cls(dates, journey.reshape(key.shape), lead, uses.sorted_indices(), inside)

    def total(self, parts: Floats) -> Floats:
        """(J,) the sums of an (n, P) quantity."""
        return np.bincount(self.journey.ravel(), parts.ravel(), len(self.lead))

    @property
    def is_whole(self) -> Bools:
        """(J,)"""
        return self.inside > 1 - 1e-9
