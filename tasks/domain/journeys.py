"""Dates of one network that share seats, seen as one large network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Floats, Ints, Sparse
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.matrices import entry_rows, take_rows
from yieldtree.tasks.domain.network import Network

# How far a due date's neighbours matter, in multiples of the longest day offset. Dates within 1
# share its seats and are solved with it. Dates within 2 share seats with those, and dates within 3
# are needed to price the seats of the dates within 2.
REACH = 3


@dataclass(frozen=True, eq=False)
class Journeys:
    """The J journeys that take seats on n dates.

    A journey is an itinerary, class and point of sale with a start date. Each of a date's P
    products is a part of one journey.
    """

    network: Network
    dates: Dates  # (n,) rising
    journey: Ints  # (n, P)
    lead: Ints  # (J,) the flat index into (n, P) of the journey's first part on these dates

    @classmethod
    def of(cls, network: Network, dates: Dates) -> Self:
        first_day = (dates - dates[0]).astype(np.int64)[:, None] - network.day_offset
        key = (first_day + network.longest_offset) * network.products + network.first_part
        first = np.full(key.max() + 1, -1)
        first[key.ravel()[::-1]] = np.arange(key.size)[::-1]  # the earliest is written last
        return cls(network, dates, (np.cumsum(first >= 0) - 1)[key], first[first >= 0])

    @cached_property
    def uses(self) -> Sparse:
        """(n * R, J) 1.0 where a journey takes a seat of a date's leg compartment."""
        uses, dates = self.network.uses, np.arange(len(self.dates))
        row = dates[:, None] * uses.shape[0] + entry_rows(uses)
        entries = np.ones(row.size), (row.ravel(), self.journey[:, uses.indices].ravel())
        return sparse.csr_array(entries, shape=(len(dates) * uses.shape[0], len(self.lead)))

    @cached_property
    def inside(self) -> Floats:
        """(J,) the share of its seats that lie on these dates."""
        return self.total(np.tile(self.network.share_of_journey, (len(self.dates), 1)))

    @property
    def is_whole(self) -> Bools:
        """(J,) whether all its seats lie on these dates."""
        return self.inside > 1 - 1e-9

    def seats_of(self, journey: Ints) -> Sparse:
        """(journeys, n * R) the seats that these take."""
        if len(self.dates) == 1 and not self.network.longest_offset:
            return take_rows(self.network.by_product, journey)
        return take_rows(self.uses.T.tocsr(), journey)

    def total(self, parts: Floats) -> Floats:
        """(J,) the sums of an (n, P) quantity."""
        return np.bincount(self.journey.ravel(), parts.ravel(), len(self.lead))


def dates_of(departures: Sequence[Departure]) -> Dates:
    return np.array([each.date for each in departures], dtype="datetime64[D]")


def within(departures: Sequence[Departure], of: Sequence[Departure], reach: int) -> list[Departure]:
    """The `departures` within `reach` times the longest day offset of any departure in `of`."""
    if not departures or not of:
        return []
    apart = np.abs(dates_of(departures)[:, None] - dates_of(of)).min(axis=1).astype(np.int64)
    days = reach * of[0].network.longest_offset
    return [each for each, gap in zip(departures, apart, strict=True) if gap <= days]
