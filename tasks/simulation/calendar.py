"""The booking simulator for dates that share seats: all of them are sold together, day by day.

A journey that leaves the dates replayed counts with the share of its seats that lie within them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.backtest import Outcome
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.window import Window
from yieldtree.tasks.simulation.outcome import at_their_best, best_choice, outcome, takings
from yieldtree.tasks.simulation.records import as_it_stands
from yieldtree.tasks.simulation.requests import NEVER, Requests, listed_choices
from yieldtree.tasks.simulation.selling import Inventory


class Calendar:
    """The empty `departures` of n dates in order, and the requests for their seats.

    A journey's requests are those of the first of the dates that it touches. Here all days count
    back from the last date.
    """

    def __init__(self, departures: Sequence[Departure], requests: Sequence[Requests]) -> None:
        self.departures, network = departures, departures[0].network
        dates = np.array([each.date for each in departures], dtype="datetime64[D]")
        self.window, self.ahead = Window.of(network, dates), (dates[-1] - dates).astype(np.int64)
        self.network = _as_one(network, self.window, int(network.dcps[0] + self.ahead[0]))
        self.offered = self.window.total(np.array([~each.offered for each in departures])) == 0
        parts = [self._leading(row, own) for row, own in enumerate(requests)]
        names = "day", "cancel_day", "no_show", "in_group"
        day, *fates = (np.concatenate([getattr(p, name) for p in parts]) for name in names)
        hour = np.concatenate([(np.arange(len(p)) + 0.5) / max(len(p), 1) for p in parts])
        hour = _hours(day, hour, np.repeat(np.arange(len(parts)), [len(p) for p in parts]))
        order, choices = np.lexsort((hour, -day)), listed_choices([p.choices for p in parts])
        fates, choices = [each[order] for each in fates], choices[order]
        self.requests = Requests(
            day[order], choices[:, 0], fates[0], fates[1], fates[2], choices[:, 1:]
        )

    def _leading(self, row: int, own: Requests) -> Requests:
        journey, network = self.window.journey[row], self.departures[row].network
        leads = self.window.lead[journey] == row * network.products + np.arange(network.products)
        own = own.only(leads[own.product] & (own.day >= network.day_offset[own.product]))
        return _moved(own, np.append(journey, -1), self.ahead[row])

    def on(self, row: int, requests: Requests) -> tuple[Ints, Requests]:
        """Which of these requests take seats on a date, and the same in its products and days."""
        product = np.full(len(self.window.lead) + 1, -1)
        product[self.window.journey[row]] = np.arange(self.window.journey.shape[1])
        chosen = np.flatnonzero(product[requests.product] >= 0)
        return chosen, _moved(requests.only(chosen), product, -self.ahead[row])

    def as_it_stands(self, row: int, inventory: Inventory, today: int) -> Departure:
        departure, journey = self.departures[row], self.window.journey[row]
        chosen, requests = self.on(row, inventory.as_sold)
        own, days_before = (
            Inventory(departure.network, requests, departure.offered),
            today - self.ahead[row],
        )
        own.accepted, own.booked = inventory.accepted[chosen], inventory.booked[journey]
        own.closed = inventory.closed[self.ahead[row] :][: len(own.closed), journey]
        own.closed &= np.arange(len(own.closed))[:, None] >= departure.network.day_offset
        now = as_it_stands(departure, own, int(days_before))
        return replace(now, offered=now.offered & ~now.has_begun)

    def sell(self, policy: Callable[[Inventory, int], Controls]) -> Inventory:
        """`policy` gives the controls for the day after the one that it is told."""
        inventory, first = (
            Inventory(self.network, self.requests, self.offered),
            self.network.dcps[0],
        )
        seats = np.concatenate([each.capacity for each in self.departures]).astype(np.int64)
        inventory.sell(Controls(authorized=seats), int(self.requests.day.max(initial=first)), first)
        for today in range(first, 0, -1):
            inventory.sell(policy(inventory, today), today - 1, today - 1)
        return inventory

    def outcomes(self, sold: Requests, accepted: Floats) -> list[Outcome]:
        """Each date has its seats' share of a journey's fare."""
        found = []
        for row, departure in enumerate(self.departures):
            chosen, own = self.on(row, sold)
            found.append(outcome(_even_share(departure), own, accepted[chosen]))
        return found

    def hindsight(self) -> list[Outcome]:
        best, paid = replace(self.requests, otherwise=None), np.zeros(len(self.requests))
        best = replace(best, product=best.product.copy())
        for row, departure in enumerate(self.departures):
            chosen, own = self.on(row, self.requests)
            own = at_their_best(departure, own)
            best.product[chosen] = self.window.journey[row, own.product]
            paid[chosen] += takings(_even_share(departure), own)
        limits = (
            np.concatenate([getattr(d, name) for d in self.departures])
            for name in ("capacity", "denied_boarding_cost")
        )
        return self.outcomes(
            best,
            best_choice(self.network.uses, next(limits), next(limits), self.offered, best, paid),
        )


def _as_one(network: Network, window: Window, horizon: int) -> Network:
    """As much of a network as an inventory needs."""
    product, dates = window.lead % network.products, len(window.dates)
    return Network(
        name=network.name,
        leg=np.tile(network.leg, dates),
        compartment=np.tile(network.compartment, dates),
        itinerary=network.itinerary[product],
        fare_class=network.fare_class[product],
        pos=network.pos[product],
        uses=window.uses,
        typical_fare=network.typical_fare[product],
        dcps=np.array([horizon, 0]),
    )


def _hours(day: Ints, place: Floats, date: Ints) -> Floats:
    """Times of day that keep each date's requests in their order, and mingle the dates'."""
    hour, run = (
        np.random.default_rng(len(day)).random(len(day)),
        date * (day.max(initial=0) + 1) + day,
    )
    hour[np.lexsort((place, run))] = hour[np.lexsort((hour, run))]
    return hour


def _moved(requests: Requests, product: Ints, days: int) -> Requests:
    """With other numbers for the products, the last for -1, and days from another date."""
    choices, cancel_day = product[requests.choices], requests.cancel_day
    return replace(
        requests,
        day=requests.day + days,
        product=choices[:, 0],
        otherwise=choices[:, 1:],
        cancel_day=np.where(cancel_day == NEVER, NEVER, np.maximum(cancel_day + days, 0)),
    )


def _even_share(departure: Departure) -> Departure:
    network, fares = departure.network, departure.fares
    share = network.uses.sum(axis=0) / network.seats_in_all
    return replace(
        departure, fares=replace(fares, fare=fares.fare * share, refund=fares.refund * share)
    )
