"""The three controls of one departure. An inventory system may use any one alone."""

from dataclasses import dataclass

from yieldtree.tasks.domain.arrays import Floats, Ints

NOT_FOR_SALE = -1.0  # an adjusted fare below every sum of bid prices
NOT_IN_COMPARTMENT = -1  # the authorization of a class that does not book into the compartment


@dataclass(frozen=True, eq=False)
class Controls:
    """What holds from the day after the as-of day until the next solve."""

    protection_level: Ints  # (P,) upper bound on net bookings; never below those in hand
    model_level: Floats  # (P,) the programme's own smallest optimal level at the root
    authorized: Ints  # (R,) upper bound on the net bookings of the leg compartment
    adjusted_fare: Floats  # (P,) expected net value per seat that it takes at departure
    bid_prices: Floats  # (selling days, R, net bookings) first day first; infinite is closed
    authorizations: Ints  # (R, classes) nested limits, columns as in `Network.classes`
