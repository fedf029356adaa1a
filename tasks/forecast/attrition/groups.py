"""How much of the demand comes in groups, where single bookings tell."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.forecast import GroupDemand
from yieldtree.tasks.domain.history import GROUP_SEATS, History
from yieldtree.tasks.domain.network import Network

_PRIOR_GROUPS = 3  # the weight, in groups, that shrinks an interval's share towards its class's


@dataclass(frozen=True, eq=False)
class GroupModel:
    share: Floats  # (T + 1, classes) of the seats
    fare_class: Ints  # (P,)
    size: float  # see `GroupDemand`

    @classmethod
    def fit(cls, network: Network, history: History) -> Self:
        names, fare_class = network.classes
        shape = network.intervals + 1, len(names)
        if history.groups is None or not history.groups.nnz:
            return cls(np.zeros(shape), fare_class, 1.0)

        def by_class(seats: Sparse) -> Floats:
            interval, product = np.divmod(seats.indices, network.products)
            cell = interval * len(names) + fare_class[product]
            return np.bincount(cell, seats.data, np.prod(shape)).reshape(shape)

        sold_on = history.bookings[history.itemised]
        in_groups, sold = by_class(history.groups), by_class(sold_on)
        # A cell may hold several groups, so their size is taken as its variance over its mean.
        seats, totals = history.groups.data.astype(np.float64), history.groups.sum(axis=0)
        squares = seats @ seats - totals @ totals.astype(np.float64) / sold_on.shape[0]
        size = max(float(squares / seats.sum()), GROUP_SEATS)
        usual, prior = ratio(in_groups.sum(axis=0), sold.sum(axis=0), 0.0), _PRIOR_GROUPS * size
        return cls((in_groups + prior * usual) / (sold + prior), fare_class, size)

    @property
    def lumpiness(self) -> Floats:
        """(T + 1, P) the variance of the seats requested over their mean."""
        return 1 + self.share[:, self.fare_class] * (self.size - 1)

    def forecast(self, departure: Departure) -> GroupDemand:
        """A group in hand counts as a lump even where no flown date had one."""
        groups, products = departure.so_far.groups, len(self.fare_class)
        in_hand, size = np.zeros(products), self.size
        if groups is not None and groups.nnz:
            sold = np.bincount(groups.indices % products, groups.data, products)
            in_hand = np.minimum(sold, departure.booked) * (departure.booked >= GROUP_SEATS)
            size = max(size, float(ratio(in_hand @ in_hand, in_hand.sum()))) if size == 1 else size
        share = self.share[departure.dcp + 1 :].take(self.fare_class, axis=1)
        return GroupDemand(share, in_hand, size)
