"""One leg sold under a price ladder, in continuous time, with its operator's records."""

from dataclasses import dataclass, replace

import numpy as np

from tests.markets import FIRST_DATE, make_network
from yieldtree.tasks.domain.history import Closures
from yieldtree.tasks.simulation.records import closed_spells, uncensored_history
from yieldtree.tasks.simulation.requests import Requests

FARES = np.array([10, 13, 16, 20, 24, 29, 35.0])
DCPS = (42, 28, 21, 14, 10, 7, 4, 2, 1, 0)
DAYS = np.arange(DCPS[0])
CURVE = np.exp(-DAYS / 9) / np.exp(-DAYS / 9).sum()
NETWORK = replace(
    make_network([[1] * 7], "X" * 7, [f"P{k}" for k in range(7)], FARES, DCPS),
    families=np.full(7, "ALL", dtype=object),
)


@dataclass(frozen=True)
class Ladder:
    """Willingness to pay is exponential. `record` is the moment of each day's reading, if any."""

    daily: bool = False  # or else repriced at each sale
    by_days: bool = False  # or else by load
    record: float | None = None
    has_hours: bool = False
    frat5: float = 2.0
    seats: int = 56
    customers: float = 75.0
    cv: float = 0.3
    dearer: float = 1.0  # a factor on the fares

    def price(self, load, day):
        if load >= self.seats:
            return len(FARES)
        if self.by_days:
            return int(np.sum(day < np.array([24, 16, 10, 6, 3, 1])))
        return load * len(FARES) // self.seats

    def sell(self, rng):
        """The tickets' days, hours and classes; and the cheapest class at each day's reading."""
        asked = rng.poisson(self.customers * CURVE * rng.gamma(self.cv**-2, self.cv**2))
        tickets, read = [], np.zeros(len(DAYS), int)
        for day in DAYS[::-1]:
            morning = read[day] = self.price(len(tickets), day)
            for moment in np.sort(rng.random(asked[day])):
                price = morning if self.daily else self.price(len(tickets), day)
                willing = FARES[0] * (1 + (self.frat5 - 1) * rng.exponential() / np.log(2))
                if len(tickets) < self.seats and FARES[price] * self.dearer <= willing:
                    tickets.append((day, 24 * moment, price))
                    if moment < (self.record or 0) and (
                        not self.daily or len(tickets) == self.seats
                    ):
                        read[day] = self.price(len(tickets), day)
        return np.reshape(tickets, (-1, 3)), read

    def history(self, dates, seed=0):
        rng = np.random.default_rng(seed)
        sold, read = zip(*(self.sell(rng) for _ in range(dates)), strict=True)
        requests = [Requests.arriving(rng, each[:, 0], each[:, 2]) for each in sold]
        history = uncensored_history(NETWORK, FIRST_DATE + np.arange(dates), requests)
        day, hour, product = np.concatenate(sold).T
        tickets = replace(
            history.selling.tickets,
            booked_days_before=day.astype(int),
            product=product.astype(int),
            hour=hour if self.has_hours else np.nan * hour,
            paid=FARES[product.astype(int)] * self.dearer,
        )
        recorded_from = np.full(dates, -1 if self.record is None else DCPS[0])
        selling = replace(history.selling, tickets=tickets, recorded_from=recorded_from)
        selling = replace(selling, capacity=np.full((dates, 1), self.seats))
        if self.record is None:
            return replace(history, selling=selling)
        classes = np.arange(len(FARES))
        spells = [closed_spells(classes < each[:, None], classes, 0 * classes) for each in read]
        row = np.arange(dates).repeat([each.shape[1] for each in spells])
        closures = Closures(row, *np.hstack(spells), history.closures.scopes)
        return replace(history, selling=selling, closures=closures)
