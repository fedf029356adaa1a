"""A fare family's ladders, and the periods in which their prices are followed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.network import Network

_DAYS_AHEAD_PER_DAY = 20  # a period is a day longer for each so many days before departure


@dataclass(frozen=True, eq=False)
class Family:
    """L ladders, laid out on the K classes of their family, the cheapest first."""

    network: Network
    name: str
    ladders: Ints  # (L,) rows of `Network.ladders`
    products: Ints  # (L, K) -1 where the ladder lacks the class

    @classmethod
    def all_of(cls, network: Network) -> Iterator[Self]:
        names = network.family[network.ladders[:, :1].ravel()]
        for name in sorted(set(names)):
            ladders = np.flatnonzero(names == name)
            yield cls(network, name, ladders, _by_class(network, network.ladders[ladders]))

    def __len__(self) -> int:
        return len(self.ladders)

    @property
    def classes(self) -> int:
        return int(self.products.shape[1])

    @cached_property
    def cheapest(self) -> Ints:
        """(L,) products."""
        return self.network.ladders[self.ladders, 0]

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """(P,) each product's ladder and class; -1 outside the family."""
        ladder, column = np.full((2, self.network.products), -1)
        used = self.products >= 0
        ladder[self.products[used]], column[self.products[used]] = np.nonzero(used)
        return ladder, column


def _by_class(network: Network, ladders: Ints) -> Ints:
    """A ladder whose fares are out of the family's order keeps its own."""
    ladder, rung = np.nonzero(ladders >= 0)
    product = ladders[ladder, rung]
    fare_class = np.unique(network.classes[1][product], return_inverse=True)[1]
    log_fare, of_class = np.log(network.typical_fare[product]), np.zeros(fare_class.max() + 1)
    for _ in range(5):  # log fare = the ladder's effect + the class's
        of_ladder = np.bincount(ladder, log_fare - of_class[fare_class]) / np.bincount(ladder)
        of_class = np.bincount(fare_class, log_fare - of_ladder[ladder]) / np.bincount(fare_class)
    rank = of_class.argsort(kind="stable").argsort()[fare_class]
    products = np.full((len(ladders), len(of_class)), -1)
    products[ladder, rank[np.lexsort((rank, ladder))]] = product
    return products


@dataclass(frozen=True, eq=False)
class Periods:
    """N spans of booking days, none across a DCP. The first is all the time up to DCP 0."""

    ends: Ints  # (N,) days before departure, falling to 0
    interval: Ints  # (N,)

    @classmethod
    def daily(cls, network: Network) -> Self:
        """Single days near departure, and longer spans far from it."""
        ends = [0]
        while ends[-1] < network.dcps[0]:
            ends.append(ends[-1] + max(ends[-1] // _DAYS_AHEAD_PER_DAY, 1))
        days = np.union1d(ends[:-1], network.dcps)[::-1]
        return cls(days, network.interval_of(days))

    @classmethod
    def by_dcp(cls, network: Network) -> Self:
        return cls(network.dcps, np.arange(len(network.dcps)))

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def days(self) -> Floats:
        """(N,) lengths. The first counts as being as long as the second."""
        days = -np.diff(self.ends).astype(np.float64)
        return np.append(days[0], days)

    @cached_property
    def middle(self) -> Floats:
        """(N,) days before departure."""
        return self.ends + (self.days - 1) / 2

    @cached_property
    def in_intervals(self) -> Floats:
        """(T + 1, N) 1.0 for each period of an interval."""
        return 1.0 * (self.interval == np.arange(self.interval[-1] + 1)[:, None])

    def of_day(self, days_before: Floats) -> Ints:
        return np.minimum(np.searchsorted(-self.ends, -days_before), len(self) - 1)

    def of_interval(self, interval: Ints) -> tuple[Ints, Ints]:
        """The first and the last period."""
        first = self.interval.searchsorted(interval)
        return first, self.interval.searchsorted(interval, "right") - 1

    def days_until(self, days_before: Ints) -> Floats:
        """(n, N) the days of each that have passed by the end of these days."""
        return np.clip(self.ends + self.days - days_before[:, None], 0, self.days)

    def mean_by_interval(self, values: Floats, weight: Floats) -> Floats:
        """(..., T + 1) from (..., N)."""
        return ratio((values * weight) @ self.in_intervals.T, weight @ self.in_intervals.T, 0.0)
