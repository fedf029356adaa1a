"""Recapture: the revenue that a sale diverts from our other departures in the market.

A share of a class's buyers would take the same class on a rival itinerary, where they earn its fare
less the worth of its seats. That much is no gain of opening the class, and comes off its fare.

The seats' worth comes from a fluid model of the date as it stands, and not from an earlier solve.
So the departures' prices follow from one state, and cannot chase each other.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse, ratio
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.result import Diversion

_LEVELS = np.array([[0.7], [0.87], [1.0], [1.13], [1.3]])  # of demand, equally likely
_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class RecapturedFares(PeriodFares):
    """What each class adds to its whole market."""

    moves: Sparse  # (P, P) the share of its refused customers who take each other product
    gain: Floats  # (P,) that one more customer brings today, beyond the worth of her seats

    @classmethod
    def of(cls, fares: PeriodFares, forecast: Forecast, cabins: Cabins, offered: Bools) -> Self:
        assert forecast.recapture is not None
        moves, costs = forecast.recapture.moves(1.0 * offered), _seat_costs(fares, forecast, cabins)
        gain = np.mean([np.maximum(fares.adjusted - cost, 0) for cost in costs], axis=0)
        taken = (moves @ gain.T).T
        return cls(**fares.restated(fares.adjusted - taken), moves=moves, gain=gain[0])

    def diversion(self) -> Diversion:
        rival = (self.moves * self.gain).tocsr().argmax(axis=1)
        share = self.moves[np.arange(len(rival)), rival]
        return Diversion(self.moves @ self.gain, rival, share)


def _seat_costs(fares: PeriodFares, forecast: Forecast, cabins: Cabins) -> Floats:
    """(demand levels, P) each product's seat cost, at prices that fit demand to the seats left."""
    by_period = forecast.mean[fares.periods.stage] * fares.worthwhile_seats
    seats, uses = by_period.sum(axis=0), cabins.uses
    fare = ratio((by_period * fares.adjusted).sum(axis=0), seats, 0.0)
    room = np.maximum(cabins.capacity - cabins.seats_in_hand, 0)
    step = ratio(uses @ (seats * fare / uses.sum(axis=0)), uses @ seats, 0.0)
    price, by_product = np.zeros((len(_LEVELS), len(room))), uses.T.tocsr()
    for done in range(_ROUNDS):
        # A class closes gradually, as its cost goes from three to five quarters of its fare.
        is_open = np.clip(0.5 + 2 * (1 - ratio((by_product @ price.T).T, fare, 2.0)), 0, 1)
        load = (uses @ (_LEVELS * seats * is_open).T).T
        price = np.maximum(price + step * ratio(load - room, load + room, 0.0) * 6 / (3 + done), 0)
    return np.where(by_product @ (room < 1) > 0, np.inf, (by_product @ price.T).T)
