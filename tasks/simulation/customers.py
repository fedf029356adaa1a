"""Simulated customers. Each has a list of products, and buys the first of them that is open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.simulation.requests import Requests, listed_choices


class Segment(Protocol):
    @property
    def arrivals(self) -> Floats:
        """(days before departure,) mean customers."""

    def choices(self, rng: np.random.Generator, day: Ints) -> Ints:
        """(customers, n) products in the order of preference, then -1."""


@dataclass(frozen=True, eq=False)
class Loyal:
    """Customers who want one class, and no other."""

    arrivals: Floats
    products: Ints
    shares: Floats

    def choices(self, rng: np.random.Generator, day: Ints) -> Ints:
        return rng.choice(self.products, (len(day), 1), p=self.shares / self.shares.sum())


@dataclass(frozen=True, eq=False)
class PriceLed:
    """Customers who take a family's cheapest open class, if they are willing to pay for it.

    Half of them pay FRAT5 times the lowest fare. Willingness beyond the lowest fare is Weibull,
    and with a `bend` of 1 exponential.
    """

    arrivals: Floats
    products: Ints  # the cheapest first
    fares: Floats
    frat5: Floats  # (days before departure,)
    bend: float = 1.0

    def choices(self, rng: np.random.Generator, day: Ints) -> Ints:
        beyond = (rng.exponential(size=len(day)) / np.log(2)) ** (1 / self.bend)
        willing = self.fares[0] * (1 + (self.frat5[day] - 1) * beyond)
        return np.where(self.fares <= willing[:, None], self.products, -1)


@dataclass(frozen=True, eq=False)
class Logit:
    """Customers who choose among the open classes, and not buying, in proportion to weights."""

    arrivals: Floats
    products: Ints
    weights: Floats
    no_purchase: float

    def choices(self, rng: np.random.Generator, day: Ints) -> Ints:
        weights = np.append(self.weights, self.no_purchase)
        utility = np.log(weights) + rng.gumbel(size=(len(day), len(weights)))
        order = np.argsort(-utility[:, :-1], axis=1)
        wanted = np.take_along_axis(utility, order, axis=1) > utility[:, -1:]
        return np.where(wanted, self.products[order], -1)


def draw_customers(
    rng: np.random.Generator, segments: Sequence[Segment], level: Floats | float = 1.0
) -> Requests:
    """One flight date's requests, none of which cancels or fails to show.

    `level` multiplies the arrivals: one factor for all segments, or one for each.
    """
    levels = np.broadcast_to(level, len(segments))
    days = [
        np.repeat(np.arange(len(each.arrivals)), rng.poisson(each.arrivals * own))
        for each, own in zip(segments, levels, strict=True)
    ]
    choices = listed_choices([s.choices(rng, day) for s, day in zip(segments, days, strict=True)])
    wants = choices[:, 0] >= 0
    day, choices = np.concatenate(days)[wants], choices[wants]
    return Requests.arriving(rng, day, choices[:, 0], otherwise=choices[:, 1:])
