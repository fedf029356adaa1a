"""The three controls of one departure. An inventory system may use any one alone."""

from dataclasses import dataclass, field

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints

NOT_FOR_SALE = -1.0  # an adjusted fare below every sum of bid prices
NOT_IN_COMPARTMENT = -1  # the authorization of a class that does not book into the compartment
NO_LIMIT = 2**40


def _no_limit() -> Ints:
    return np.array(NO_LIMIT)


@dataclass(frozen=True, eq=False)
class Controls:
    """What holds from the day after the as-of day until the next solve.

    A request is accepted if it passes every part. A part that is left out refuses nothing.
    """

    # (P,) the booking limit: an upper bound on net bookings, never below those in hand
    protection_level: Ints = field(default_factory=_no_limit)
    # (R,) an upper bound on the net bookings of the leg compartment
    authorized: Ints = field(default_factory=_no_limit)
    # (R, classes) nested limits on the same, with columns as in `Network.classes`
    authorizations: Ints = field(default_factory=_no_limit)
    # (P,) expected net value per seat taken at departure; it must cover the sum of the bid prices
    adjusted_fare: Floats = field(default_factory=lambda: np.array(0.0))
    # (curves, R, net bookings) in order of selling day; infinite, or beyond the table, is closed
    bid_prices: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    # (curves,) the selling days that each serves; one, if not given
    curve_days: Ints | None = None

    @property
    def curve_by_day(self) -> Ints:
        """(selling days,) the index of each day's curve in `bid_prices`."""
        curves = np.arange(len(self.bid_prices))
        return curves if self.curve_days is None else np.repeat(curves, self.curve_days)
