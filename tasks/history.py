"""What was recorded for the departures of one network, rolled up to DCPs."""

from dataclasses import dataclass

from yieldtree.tasks.arrays import Bools, Codes, Dates, Floats, Ints, Sparse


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

    def __len__(self) -> int:
        return len(self.dates)
