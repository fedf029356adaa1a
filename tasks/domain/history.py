"""What was recorded for the departures of one network, rolled up to DCPs."""

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Codes, Dates, Floats, Ints, Sparse
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.matrices import stacked

GROUP_SEATS = 10  # a party of this size or more is a group
_OPTIONAL = "priced", "itemised", "groups", "connected"


@dataclass(frozen=True, eq=False)
class Cancellations:
    """Cancelled seats, as parallel columns sorted by departure."""

    departure: Ints  # row of the history
    product: Ints
    booked_in: Ints  # interval 0..T, or -1 where snapshots do not tell
    cancelled_in: Ints  # interval 0..T
    seats: Floats


@dataclass(frozen=True, eq=False)
class Closures:
    """Spells in which products were not on sale, sorted by departure. Spells may overlap.

    A spell names a scope instead of listing products, since one closed class on one leg can
    cover thousands of them.
    """

    departure: Ints  # row of the history
    scope: Ints  # row of `scopes`
    first_day: Ints  # days before departure, included
    last_day: Ints  # days before departure, included; at most `first_day`
    scopes: Sparse  # (scopes, P) 1.0 for each product that the scope covers

    def joined(self, other: "Closures") -> "Closures":
        departure = np.concatenate([self.departure, other.departure])
        order = np.argsort(departure, kind="stable")
        return Closures(
            departure[order],
            np.append(self.scope, other.scope + self.scopes.shape[0])[order],
            np.append(self.first_day, other.first_day)[order],
            np.append(self.last_day, other.last_day)[order],
            stacked(self.scopes, other.scopes),
        )


@dataclass(frozen=True, eq=False)
class BookingRecords:
    """Single bookings as parallel columns, sorted by date. Snapshots give none."""

    date: Dates
    product: Ints
    booked_days_before: Ints
    cancelled_days_before: Ints  # -1 if held until departure
    seats: Ints
    no_show: Bools
    paid: Floats  # for one seat; NaN if unknown
    hour: Floats  # of the booking, from 0 to 24; NaN if unknown

    def only(self, chosen: slice | Ints | Bools) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def between(self, first: np.datetime64, last: np.datetime64) -> Self:
        """Those of these dates, both included."""
        return self.only(
            slice(self.date.searchsorted(first), self.date.searchsorted(last, "right"))
        )


@dataclass(frozen=True, eq=False)
class Selling:
    """The detail from which to infer the prices that D departures had on offer."""

    tickets: BookingRecords
    recorded_from: Ints  # (D,) days before departure from which closures are known; -1 if never
    capacity: Floats | None = None  # (D, R)
    fares: tuple[Fares, ...] | None = None  # as listed for each

    def first(self, dates: Dates) -> Self:
        """For these leading dates of the history."""
        rows = len(dates)
        end = self.tickets.date.searchsorted(dates[-1], "right") if rows else 0
        return type(self)(
            self.tickets.only(slice(end)),
            self.recorded_from[:rows],
            None if self.capacity is None else self.capacity[:rows],
            None if self.fares is None else self.fares[:rows],
        )


@dataclass(frozen=True, eq=False)
class History:
    """D departures in date order, with nothing in them that is dated after the as-of day."""

    dates: Dates  # (D,)
    events: Codes  # (D,) "" on ordinary days
    operated: Bools  # (D, R) whether the leg flew on that date
    bookings: Sparse  # (D, (T + 1) * P) gross seats; column t * P + product; t = 0 is up to DCP 0
    cancellations: Cancellations
    no_shows: Sparse  # (D, P) seats
    closures: Closures
    priced: Bools | None = None  # (D, P) has a fare on that date; None if all have
    itemised: Bools | None = None  # (D,) single bookings are known, and so `groups`; None if never
    groups: Sparse | None = None  # the part of `bookings` that groups made
    connected: Bools | None = None  # (D, P) its other days' legs flew too; None without offsets
    # Only with fare families. It restates the bookings, so it is no part of a fingerprint.
    selling: Selling | None = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.dates)

    def flown_by(self, day: dt.date) -> Self:
        """The departures up to and including that day."""
        rows = int(np.searchsorted(self.dates, np.datetime64(day), side="right"))
        gone, spells = self.cancellations, self.closures
        c, s = np.searchsorted(gone.departure, rows), np.searchsorted(spells.departure, rows)
        optional = {name: getattr(self, name) for name in _OPTIONAL}
        return replace(
            self,
            **{name: table[:rows] for name, table in optional.items() if table is not None},
            dates=self.dates[:rows],
            selling=self.selling and self.selling.first(self.dates[:rows]),
            events=self.events[:rows],
            operated=self.operated[:rows],
            bookings=self.bookings[:rows],
            cancellations=Cancellations(*(column[:c] for column in vars(gone).values())),
            no_shows=self.no_shows[:rows],
            closures=Closures(
                spells.departure[:s],
                spells.scope[:s],
                spells.first_day[:s],
                spells.last_day[:s],
                spells.scopes,
            ),
        )
