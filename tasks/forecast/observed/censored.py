"""Bookings beside the time in which they could be made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.matrices import first_rows, kept
from yieldtree.tasks.domain.threads import side_by_side
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import ClosedDays, Spells
from yieldtree.tasks.forecast.observed.departures import Departures

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Censored:
    departures: Departures
    bookings: Sparse  # like `History.bookings`, but only those made while on sale
    closures: Closures
    clock: Clock

    @classmethod
    def of(cls, departures: Departures, history: History) -> Self:
        """Bookings in an interval that was closed throughout say nothing about a rate."""
        network, bookings = departures.network, departures.only_served(history.bookings)
        self = cls(departures, bookings, history.closures, Clock.even(network))
        if not len(self.closures):
            return self
        is_open = self.by_block(lambda rows, s: s.ever_open(bookings[rows], network.products))
        return replace(self, bookings=kept(bookings, np.concatenate(list(is_open))))

    @property
    def flown(self) -> Self:
        flown = self.departures.flown
        bookings, closures = first_rows(self.bookings, len(flown)), self.closures.before(len(flown))
        return replace(self, departures=flown, bookings=bookings, closures=closures)

    def by_days(self, function: Callable[[Ints, ClosedDays], Result]) -> Iterator[Result]:
        """`function` of each block of departures, with its closed days."""
        network, until = self.departures.network, self.departures.days_before
        return side_by_side(
            lambda rows: function(rows, ClosedDays.of(network, self.closures, rows, until[rows])),
            self.departures.blocks(),
        )

    def by_block(self, function: Callable[[Ints, Spells], Result]) -> Iterator[Result]:
        """The same, with the closed days as spells of booking time."""
        return self.by_days(lambda rows, closed: function(rows, closed.timed(self.clock)))

    def open_demand(self, total: Floats, rows: Ints, spells: Spells) -> Floats:
        """(rows, P) the bookings to expect of flown dates at level 1, given `cumulative` demand."""
        return spells.left_open(total, self.departures.cluster[rows], self.departures.served[rows])
