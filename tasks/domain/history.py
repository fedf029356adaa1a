"""What was recorded for the departures of one network, rolled up to DCPs."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Codes, Dates, Floats, Ints, Sparse
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.matrices import first_rows, stacked

GROUP_SEATS = 10  # a party of this size or more is a group


@dataclass(frozen=True, eq=False)
class Cancellations:
    """Cancelled seats, as parallel columns sorted by departure."""

    departure: Ints  # row of the history
    product: Ints
    booked_in: Ints  # interval 0..T, or -1 where snapshots do not tell
    cancelled_in: Ints  # interval 0..T
    seats: Floats

    def only(self, chosen: slice | Ints | Bools) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))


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

    def __len__(self) -> int:
        return len(self.departure)

    def only(self, chosen: slice | Ints | Bools) -> "Closures":
        columns = self.departure, self.scope, self.first_day, self.last_day
        departure, scope, first_day, last_day = (column[chosen] for column in columns)
        return Closures(departure, scope, first_day, last_day, self.scopes)

    def joined(self, other: "Closures") -> "Closures":
        both = Closures(
            np.append(self.departure, other.departure),
            np.append(self.scope, other.scope + self.scopes.shape[0]),
            np.append(self.first_day, other.first_day),
            np.append(self.last_day, other.last_day),
            stacked(self.scopes, other.scopes),
        )
        return both.only(np.argsort(both.departure, kind="stable"))

    def before(self, row: int) -> "Closures":
        return self.only(slice(self.departure.searchsorted(row)))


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
    """D departures in date order, with nothing in them that is dated after the as-of day.

    With `as_of`, the dates after that day are still on sale, and their records end with it.
    """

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
    as_of: np.datetime64 | None = None
    moves: Closures | None = None  # spells in which a cancelled flight's passengers were rebooked
    # (D, itineraries) minutes of the day; NaN where one does not run. Only with `Network.markets`.
    departs: Floats | None = None
    # `daily` and `selling` restate the bookings, so `digest` skips them (compare=False).
    # Single bookings by day: column days before * P + product. DCP 0's day holds all earlier ones.
    daily: Sparse | None = field(default=None, compare=False)
    selling: Selling | None = field(default=None, compare=False)  # only with fare families
    # False if no flown date has a closure on record, which need not mean that nothing was closed.
    # It changes only with `closures`, so `digest` skips it too.
    has_record: bool = field(default=True, compare=False)

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def products(self) -> int:
        return int(self.no_shows.shape[1])

    @property
    def days_before(self) -> Ints:
        """(D,) the last day that each date's records reach: 0 once it has flown."""
        if self.as_of is None:
            return np.zeros(len(self), np.int64)
        return np.maximum((self.dates - self.as_of).astype(np.int64), 0)

    @cached_property
    def flown(self) -> Self:
        """Without the dates that are still on sale."""
        return self if self.as_of is None else self.flown_by(self.as_of.astype(dt.date))

    def flown_by(self, day: dt.date) -> Self:
        """The departures up to and including that day."""
        last = np.datetime64(day) if self.as_of is None else min(np.datetime64(day), self.as_of)
        return replace(self.first(int(self.dates.searchsorted(last, "right"))), as_of=None)

    def first(self, rows: int) -> Self:
        """The first `rows` departures, as views of these arrays."""
        gone = self.cancellations
        return replace(
            self,
            dates=self.dates[:rows],
            events=self.events[:rows],
            operated=self.operated[:rows],
            bookings=first_rows(self.bookings, rows),
            cancellations=gone.only(slice(gone.departure.searchsorted(rows))),
            no_shows=first_rows(self.no_shows, rows),
            closures=self.closures.before(rows),
            priced=None if self.priced is None else self.priced[:rows],
            itemised=None if self.itemised is None else self.itemised[:rows],
            groups=None if self.groups is None else first_rows(self.groups, rows),
            connected=None if self.connected is None else self.connected[:rows],
            moves=None if self.moves is None else self.moves.before(rows),
            departs=None if self.departs is None else self.departs[:rows],
            daily=None if self.daily is None else first_rows(self.daily, rows),
            selling=self.selling and self.selling.first(self.dates[:rows]),
        )
