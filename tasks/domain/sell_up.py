"""Buy-down: customers who take the cheapest open class of a fare family."""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints

MOST_SELL_UP = 0.97  # of a class's buyers, so that some demand always ends with the class


@dataclass(frozen=True, eq=False)
class SellUp:
    """Choice on L ladders of K classes, as a Markov chain that only goes up.

    A customer starts with a first choice. If that is closed, she moves to a dearer class or
    leaves. Her *ceiling* is the last class that she would try.
    """

    ladders: Ints  # (L, K) as `Network.ladders`
    first: Floats  # (T + 1, L, K) shares of the first choices
    moves: Floats  # (T + 1, L, K, K) the chance to move from a closed class to each dearer one

    @classmethod
    def from_sales(cls, ladders: Ints, sales: Floats) -> "SellUp":
        """The chain with these (T + 1, L, cheapest open class, class) sales, or the nearest."""
        sales = np.triu(sales) * (ladders >= 0)[:, None]
        moves, held = np.zeros(sales.shape, np.float32), sales[:, :, 0] + 1e-12
        for k in range(ladders.shape[1] - 1):
            gained = np.maximum(sales[:, :, k + 1, k + 1 :] - held[:, :, k + 1 :], 0)
            buyers = np.maximum(held[:, :, k], gained.sum(axis=2) / MOST_SELL_UP)
            moves[:, :, k, k + 1 :] = gained / buyers[:, :, None]
            held = held + held[:, :, k, None] * moves[:, :, k]
        first = sales[:, :, 0] / (sales[:, :, 0].sum(axis=2, keepdims=True) + 1e-300)
        return cls(ladders, first.astype(np.float32), moves)

    def places(self, products: int) -> tuple[Ints, Ints]:
        """(P,) each product's ladder and rung; -1 outside the families."""
        ladder, rung = np.full((2, products), -1)
        used = self.ladders >= 0
        ladder[self.ladders[used]], rung[self.ladders[used]] = np.nonzero(used)
        return ladder, rung

    def buyers(self) -> Floats:
        """(T + 1, L, K) the share of the customers who buy a class when it is the cheapest open."""
        buyers = self.first.astype(np.float64)
        for k in range(self.ladders.shape[1] - 1):
            buyers += buyers[:, :, k, None] * self.moves[:, :, k]
        return buyers


@dataclass(frozen=True, eq=False)
class SellUpEstimate:
    """A `SellUp` in the analysts' terms, by interval and ladder."""

    sell_up: SellUp
    frat5: Floats  # (3, T + 1, L) with the ends of its 90% interval
    price_led: Floats  # (T + 1, L) share of the demand when all classes are open
    measured: Floats  # (T + 1, L) 0 where FRAT5 is the stated curve, 1 where it is the data's


def exponential_sell_up(fare_ratio: Floats, frat5: Floats) -> Floats:
    """The share of the price-led customers who still buy at a multiple of the lowest fare."""
    return 0.5 ** ((fare_ratio - 1) / (frat5 - 1))
