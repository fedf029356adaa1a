"""Sharing a fare among the legs, or the dates, that a journey takes seats on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.matrices import entry_rows


@dataclass(frozen=True, eq=False)
class Seats:
    """Some of a journey's seats, or all of them."""

    count: Floats
    price: Floats  # of all together


def prorate(fare: Floats, own: Seats, whole: Seats) -> Floats:
    """What a journey of this fare is worth to one of its n parts.

    The part gets its own price, and a weight of the margin, which is the fare less all prices:

        weight = share + (1 - share) / n^2,  with `share` its share of the prices.

    If the parts' seat values move together, the right weight is the share. If they move apart,
    it is 1. The two legs of a connection lie between, and a long journey's parts, which have most
    of their traffic in common, come ever nearer to the first. The weights add up to 1.25 at most.
    """
    share = price_share(fare, own, whole)
    weight = share + (1 - share) * (own.count / whole.count) ** 2
    value = np.maximum(own.price + weight * (fare - whole.price), 0)
    return np.where(fare < 0, fare * share, value)  # a marginal fare can be negative


def price_share(fare: Floats, own: Seats, whole: Seats) -> Floats:
    """The part's share of the journey's seat prices; its share of the seats if those are near 0."""
    floor = 1e-5 * fare.max(initial=1)
    return (own.price + floor * own.count) / (whole.price + floor * whole.count)


def prorate_to_legs(fare: Floats, price: Floats, uses: Sparse) -> Floats:
    """(periods, U) what a product of this (periods, P) fare is worth on each of its legs."""
    product = uses.indices
    own = Seats(np.ones(len(product)), price[entry_rows(uses)])
    whole = Seats(*(np.bincount(product, each)[product] for each in (own.count, own.price)))
    return prorate(fare.take(product, axis=1), own, whole)


@dataclass(frozen=True, eq=False)
class ProratedFares(PeriodFares):
    """The part of each fare that falls to one date."""

    share: Floats  # (P,) of a journey's revenue, which the date reports as its own

    @classmethod
    def of(cls, fares: PeriodFares, own: Seats, whole: Seats) -> Self:
        share = price_share(fares.adjusted, own, whole)
        return cls(**fares.restated(prorate(fares.adjusted, own, whole), share), share=share)

    @classmethod
    def even(cls, fares: PeriodFares, share: Floats) -> Self:
        """Prorate by each part's (P,) share of its journey's seats, ignoring seat prices."""
        return cls(**fares.restated(fares.adjusted * share, share), share=share)
