"""An inventory system: it applies controls to requests, day by day."""

from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, compiled
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.simulation.requests import Requests


class Inventory:
    """The sales of one departure so far."""

    def __init__(self, network: Network, requests: Requests, offered: Bools) -> None:
        self.network, self.requests, self.offered = network, requests, offered
        self.accepted = np.zeros(len(requests), dtype=bool)
        self.product = requests.product.copy()  # what each has bought, if accepted
        self.booked = np.zeros(network.products, dtype=np.int64)  # net
        # (days before departure, P) as at midday, since closures are recorded in whole days
        self.closed = np.zeros((network.dcps[0], network.products), dtype=bool)
        self._by_product = network.uses.tocsc()
        self._cancellations = np.argsort(-requests.cancel_day, kind="stable")

    @property
    def as_sold(self) -> Requests:
        """The requests, each for the product that it bought."""
        return replace(self.requests, product=self.product, otherwise=None)

    def sell(self, controls: Controls, first_day: int, last_day: int) -> None:
        """Sell on these days before departure. Cancellations follow a day's requests."""
        network, requests = self.network, self.requests

        compartments, products = network.compartments, network.products
        class_limit = np.minimum(
            _filled(controls.authorizations, compartments, len(network.classes[0])),
            _filled(controls.authorized, compartments)[:, None],
        )
        _sell(
            first_day,
            last_day,
            requests.day,
            np.ascontiguousarray(requests.choices),
            self.product,
            requests.cancel_day,
            self._cancellations,
            self._by_product.indptr.astype(np.int64),
            self._by_product.indices.astype(np.int64),
            network.classes[1],
            _filled(controls.protection_level, products).astype(np.int64) * self.offered,
            class_limit.astype(np.int64),
            _filled(controls.adjusted_fare, products),
            controls.bid_prices[controls.curve_by_day],
            self.booked,
            (network.uses @ self.booked).astype(np.int64),
            self.accepted,
            self.closed,
        )


def _filled(part: Floats, *shape: int) -> Floats:
    return np.broadcast_to(part, shape).copy()


@compiled
def _sell(
    first_day: int,
    last_day: int,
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
    def is_open(wanted: int, today: int) -> bool:
        price = 0.0
        for use in range(starts[wanted], starts[wanted + 1]):
            r = compartments[use]
            if load[r] >= class_limit[r, fare_class[wanted]]:
                return False
            if len(bid_prices):
                if load[r] >= bid_prices.shape[2]:
                    return False
                price += bid_prices[first_day - today, r, load[r]]
        return bool(booked[wanted] < levels[wanted] and fare[wanted] >= price)

    def change(wanted: int, seats: int) -> None:
        booked[wanted] += seats
        for use in range(starts[wanted], starts[wanted + 1]):
            load[compartments[use]] += seats

    end, leaving = np.count_nonzero(day > first_day), np.count_nonzero(cancel_day > first_day)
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
