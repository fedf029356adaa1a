"""How near a departure is to the most that the network has ever carried.

Sales also stop without a closure on record. Where they do, the room that is left under that
ceiling foretells the bookings to come better than anything else.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Sparse, ratio
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.forecast.flown import Flown

_CEILING = 0.95  # quantile of the final loads
_SLACK = 0.15  # share of the ceiling that counts as room even on a full departure


@dataclass(frozen=True, eq=False)
class Fullness:
    """Load is unconstrained demand net of cancellations, per unit of schedule."""

    load: Floats  # (D, T + 1) at each DCP
    size: Floats  # (P,) each product's share of the schedule
    ceiling: float

    @classmethod
    def of(cls, flown: Flown, history: History, demand: Sparse, size: Floats) -> Self:
        records, bookings = flown.served_records(history.cancellations), history.bookings
        bookings, demand = flown.only_served(bookings), flown.only_served(demand)
        shape = len(flown), flown.network.intervals + 1
        cell = np.ravel_multi_index((records.departure, records.cancelled_in), shape)
        cancelled = np.bincount(cell, records.seats, shape[0] * shape[1]).reshape(shape)
        load = np.zeros(shape)
        for rows in flown.blocks():
            sold = flown.by_interval(bookings, rows).cumsum(axis=1)
            kept = 1 - ratio(cancelled[rows].cumsum(axis=1), sold, 0.0)
            net = flown.by_interval(demand, rows).cumsum(axis=1) * kept
            load[rows] = ratio(net, (flown.on_sale(rows) @ size)[:, None], 0.0)
        ceiling = float(np.quantile(load[:, -1], _CEILING)) if len(load) else 0.0
        return cls(load, size, max(ceiling, 1.0))

    def load_of(self, departure: Departure, sold: float, turned_away: float) -> Floats:
        """(1,) for a departure on sale, had it refused nobody."""
        kept = departure.booked.sum() / sold if sold else 1.0
        return ratio(np.array([kept * (sold + turned_away)]), departure.offered @ self.size, 0.0)

    def room(self, load: Floats, root: int) -> Floats:
        """The log of the share that is left at these loads, over that usual at the root."""
        usual = self.load[:, root].sum() / max(len(self.load), 1)
        left = np.maximum(1 - np.append(load, usual) / self.ceiling, 0) + _SLACK
        return np.log(left[:-1] / left[-1])
