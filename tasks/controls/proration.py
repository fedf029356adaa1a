"""Sharing a fare among the legs, or the dates, that a journey takes seats on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.matrices import entry_rows

PROPORTIONAL = 0.75


@dataclass(frozen=True, eq=False)
class Seats:
    """Some of a journey's seats, or all of them."""

    count: Floats
    price: Floats  # in all


def price_share(fare: Floats, own: Seats, whole: Seats) -> Floats:
    """The part's share of the journey's price. Seats that are all but free share alike."""
    floor = 1e-5 * fare.max(initial=1)
    return (own.price + floor * own.count) / (whole.price + floor * whole.count)


def prorate(fare: Floats, own: Seats, whole: Seats, weight: float = PROPORTIONAL) -> Floats:
    share = price_share(fare, own, whole)
    blend = weight * fare * share + (1 - weight) * (fare - whole.price + own.price)
    return np.where(fare < 0, fare * share, np.maximum(blend, 0))


def prorate_to_legs(fare: Floats, price: Floats, uses: Sparse) -> Floats:
    """(periods, U) what a product of this (periods, P) fare is worth on each of its legs."""
    product: Ints = uses.indices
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
        weight = PROPORTIONAL if whole.price.any() else 1.0
        value = prorate(fares.adjusted, own, whole, weight)
        return cls(**fares.restated(value, share), share=share)

    @classmethod
    def even(cls, fares: PeriodFares, share: Floats) -> Self:
        """By each part's (P,) share of its journey's seats, as if no seat were dearer."""
        return cls(**fares.restated(fares.adjusted * share, share), share=share)
