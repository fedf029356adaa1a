"""The selling rule. The warehouse's macro `availability` is the same rule in SQL.

    levels          the product is under its booking limit, and each seat under `authorized`
    authorizations  each seat is under the authorization of the product's class
    bid prices      the adjusted fare covers the sum of the seats' bid prices

Under each, a standing rule may also bound the product's bookings, or the load at which it sells.
A party is sold one class, and each of its bookings must pass in turn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.controls import NO_LIMIT

Control = Literal["bid_prices", "levels", "authorizations"]
CONTROL_NAMES: dict[Control, str] = {
    "bid_prices": "bid prices",
    "levels": "booking limits",
    "authorizations": "authorizations",
}


def sellable(
    most: int, adjusted_fare: float, taken: Ints, limit: Ints, load: Ints, bid_prices: Floats
) -> int:
    """How many bookings in a row pass, up to `most`. The simulator compiles this function.

    Each takes a seat in the leg compartments `taken`. `limit` and `load` are (R,) net bookings,
    and `bid_prices` is (R, net bookings): beyond its end a compartment is closed.
    """
    for r in taken:
        most = min(most, limit[r] - load[r])
    if not len(bid_prices):
        return max(most, 0) if adjusted_fare >= 0 else 0
    for sold in range(most):
        cost = 0.0
        for r in taken:
            booked = load[r] + sold
            cost += bid_prices[r, booked] if booked < bid_prices.shape[1] else math.inf
        if adjusted_fare < cost:
            return sold
    return max(most, 0)


@dataclass(frozen=True)
class Seat:
    """A leg compartment that a product takes, on one selling day. One without controls is full."""

    booked: int = 0
    authorized: int = 0
    class_authorized: int = 0
    bid_prices: Sequence[float] = ()  # at 0, 1, 2, ... net bookings
    closing_load: int = NO_LIMIT  # the net bookings at which a rule closes the product

    @property
    def bid_price(self) -> float:
        """Of the next booking; infinite if there is none to be had."""
        return self.bid_prices[self.booked] if self.booked < len(self.bid_prices) else math.inf


@dataclass(frozen=True)
class Offer:
    """A product's published controls, and the bookings that they meet."""

    offered: bool
    booked: int
    booking_limit: int
    adjusted_fare: float
    seats: Sequence[Seat]
    most_booked: int = NO_LIMIT  # by a rule

    @property
    def displacement_cost(self) -> float:
        return sum(seat.bid_price for seat in self.seats)

    @property
    def left_by_rules(self) -> int:
        below = (seat.closing_load - seat.booked for seat in self.seats)
        return max(min(self.most_booked - self.booked, *below), 0)

    def seats_left(self, control: Control) -> int:
        if not self.offered:
            return 0
        most, fare, prices = self.left_by_rules, 0.0, np.zeros((0, 0))
        if control == "levels":
            most = min(most, self.booking_limit - self.booked)
            limits = [seat.authorized for seat in self.seats]
        elif control == "authorizations":
            limits = [seat.class_authorized for seat in self.seats]
        else:
            fare, limits = self.adjusted_fare, [len(seat.bid_prices) for seat in self.seats]
            prices = np.zeros((len(limits), max(*limits, 1)))
            for row, seat in zip(prices, self.seats, strict=True):
                row[: len(seat.bid_prices)] = seat.bid_prices
        load = np.array([seat.booked for seat in self.seats])
        return int(sellable(most, fare, np.arange(len(load)), np.array(limits), load, prices))


def closing_load(share: float, capacity: float) -> int:
    """The least net bookings that fill this share of the capacity."""
    return math.ceil(share * capacity - 1e-9)
