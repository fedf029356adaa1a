"""An inventory system: it applies controls to requests, day by day."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.compiling import lean, lean_part
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.selling import sellable
from yieldtree.tasks.simulation.requests import Requests

_sellable = lean_part(sellable)


@dataclass(frozen=True, eq=False)
class Stock:
    """What is for sale: P products on the seats of R leg compartments, of one date or of many."""

    seats: Sparse  # (P, R) 1.0 where a booking takes one
    fare_class: Ints  # (P,)
    classes: int
    horizon: int = 0  # the days before departure on which closures are recorded

    @classmethod
    def of(cls, network: Network) -> Self:
        names, fare_class = network.classes
        return cls(network.by_product, fare_class, len(names), int(network.dcps[0]))

    def repeated(self, dates: int) -> Self:
        """The stock of `dates` dates that share no seats, end to end."""
        seats = sparse.kron(sparse.eye_array(dates), self.seats, format="csr")
        return replace(self, seats=seats, fare_class=np.tile(self.fare_class, dates))


class Inventory:
    """The sales of a stock so far."""

    def __init__(self, stock: Stock, requests: Requests, offered: Bools) -> None:
        self.stock, self.requests, self.offered = stock, requests, offered
        self.accepted = np.zeros(len(requests), dtype=bool)
        self.product = requests.product.copy()  # what each has bought, if accepted
        self.booked, self.load = (
            np.zeros(size, dtype=np.int64) for size in stock.seats.shape
        )  # net
        # (days before departure, P) as at midday, since closures are recorded in whole days
        self.closed = np.zeros((stock.horizon, len(self.booked)), dtype=bool)
        self._choices = np.ascontiguousarray(requests.choices)
        self._seats = stock.seats.indptr.astype(np.int64), stock.seats.indices.astype(np.int64)
        self._cancellations = np.argsort(-requests.cancel_day, kind="stable")
        self._earliness = -requests.day, -requests.cancel_day[self._cancellations]

    @classmethod
    def of(cls, network: Network, requests: Requests, offered: Bools) -> Self:
        """The inventory of one departure."""
        return cls(Stock.of(network), requests, offered)

    @property
    def as_sold(self) -> Requests:
        """The requests, each for the product that it bought."""
        return replace(self.requests, product=self.product, otherwise=None)

    def sell(self, controls: Controls, first_day: int, last_day: int) -> None:
        """Sell on these days before departure. Cancellations follow a day's requests."""
        products, compartments = self.stock.seats.shape
        class_limit = np.minimum(
            _filled(controls.authorizations, np.int64, compartments, self.stock.classes),
            _filled(controls.authorized, np.int64, compartments)[:, None],
        )
        by_day = controls.bid_prices
        if not len(by_day):
            by_day = np.zeros((first_day - last_day + 1, 0, 0))
        elif controls.curve_days is not None:
            by_day = by_day[controls.curve_by_day]
        asked, cancelled = (int(each.searchsorted(-first_day)) for each in self._earliness)
        _sell(
            int(first_day),
            int(last_day),
            asked,
            cancelled,
            self.requests.day,
            self._choices,
            self.product,
            self.requests.cancel_day,
            self._cancellations,
            *self._seats,
            self.stock.fare_class,
            _filled(controls.protection_level, np.int64, products) * self.offered,
            np.ascontiguousarray(class_limit.T),
            _filled(controls.adjusted_fare, np.float64, products),
            by_day,
            self.booked,
            self.load,
            self.accepted,
            self.closed,
        )


def _filled(part: Floats, kind: type, *shape: int) -> Floats:
    whole: Floats = np.empty(shape, kind)
    whole[...] = part
    return whole


@lean
def _sell(
    first_day: int,
    last_day: int,
    end: int,
    leaving: int,
    day: Ints,
    choices: Ints,
    product: Ints,
    cancel_day: Ints,
    cancellations: Ints,
    starts: Ints,
    compartments: Ints,
    fare_class: Ints,
    levels: Ints,
    class_limit: Ints,
    fare: Floats,
    bid_prices: Floats,
    booked: Ints,
    load: Ints,
    accepted: Bools,
    closed: Bools,
) -> None:
    """Sell day by day. `end` requests and `leaving` cancellations came before `first_day`."""

    def is_open(wanted: int, today: int) -> bool:
        taken = compartments[starts[wanted] : starts[wanted + 1]]
        most, limit = min(levels[wanted] - booked[wanted], 1), class_limit[fare_class[wanted]]
        return _sellable(most, fare[wanted], taken, limit, load, bid_prices[first_day - today]) > 0

    def change(wanted: int, seats: int) -> None:
        booked[wanted] += seats
        for use in range(starts[wanted], starts[wanted + 1]):
            load[compartments[use]] += seats

    for today in range(first_day, last_day - 1, -1):
        start = end
        while end < len(day) and day[end] == today:
            end += 1
        for request in range(start, end + 1):
            if request == (start + end + today % 2) // 2 and today < len(closed):
                for wanted in range(len(booked)):
                    closed[today, wanted] = not is_open(wanted, today)
            for choice in range(choices.shape[1] if request < end else 0):
                wanted = choices[request, choice]
                if wanted >= 0 and is_open(wanted, today):
                    accepted[request], product[request] = True, wanted
                    change(wanted, 1)
                    break
        while leaving < len(day) and cancel_day[cancellations[leaving]] == today:
            if accepted[cancellations[leaving]]:
                change(product[cancellations[leaving]], -1)
            leaving += 1
