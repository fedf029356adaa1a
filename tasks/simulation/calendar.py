"""Departures that are on sale together, with their seats and journeys numbered as one stock.

All days count back from the last date. A journey that leaves the dates counts with the share of
its seats that lie within them.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.journeys import Journeys, dates_of
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.simulation.requests import NEVER, Requests, listed_choices
from yieldtree.tasks.simulation.selling import Stock


class Calendar:
    """A row for each of the empty departures, network by network and in order of date."""

    def __init__(self, departures: Sequence[Departure]) -> None:
        networks = list(dict.fromkeys(each.network for each in departures))
        self.departures = sorted(departures, key=lambda d: (networks.index(d.network), d.date))
        self.rows: dict[Network, list[int]] = {
            network: [row for row, each in enumerate(self.departures) if each.network is network]
            for network in networks
        }
        self.last_date = max(each.date for each in departures)
        self.ahead = np.array([(self.last_date - each.date).days for each in self.departures])
        edges = np.cumsum([0, *(each.network.compartments for each in self.departures)])
        self.seats = [slice(*edges[row : row + 2]) for row in range(len(departures))]
        self.classes = np.unique(np.concatenate([network.classes[0] for network in networks]))

        self.journey: list[Ints] = []  # by row, (P,)
        self.leads: list[Ints] = []  # by row, the products whose journeys touch no earlier row
        parts, first = [], 0
        for network, rows in self.rows.items():
            own = Journeys.of(network, dates_of([self.departures[row] for row in rows]))
            place, product = np.divmod(own.lead, network.products)
            self.journey += list(own.journey + first)
            self.leads += [product[place == row] for row in range(len(rows))]
            lacking = np.array([~self.departures[row].offered for row in rows])
            fare_class = self.class_columns(network)[network.classes[1][product]]
            parts.append((own.uses.T, fare_class, own.inside, own.total(lacking) == 0))
            first += len(own.lead)
        uses, *columns = zip(*parts, strict=True)
        fare_class, self.inside, self.offered = map(np.concatenate, columns)
        horizon = int(max(self.ahead + [each.network.dcps[0] for each in self.departures]))
        seats = sparse.csr_array(sparse.block_diag(uses, format="csr"))
        self.stock = Stock(seats, fare_class, len(self.classes), horizon)

    def date_of(self, day: int) -> dt.date:
        return self.last_date - dt.timedelta(days=int(day))

    def class_columns(self, network: Network) -> Ints:
        """The place of each of its classes among those of all networks."""
        return np.searchsorted(self.classes, network.classes[0])

    def by_seat(self, field: str) -> Floats:
        """An (R,) field of all the departures, end to end."""
        return np.concatenate([getattr(each, field) for each in self.departures])

    def products_on(self, row: int) -> Ints:
        """(J + 1,) each journey's product on a row, or -1. The last entry maps -1 to -1."""
        product = np.full(len(self.inside) + 1, -1)
        product[self.journey[row]] = np.arange(len(self.journey[row]))
        return product

    def merged(self, requests: Sequence[Requests]) -> Requests:
        """All rows' requests as one stream. A journey's come from its first date."""
        parts = [self._leading(row, own) for row, own in enumerate(requests)]
        names = "day", "cancel_day", "no_show", "in_group"
        day, *fates = (np.concatenate([getattr(p, name) for p in parts]) for name in names)
        hour = _hours(day, np.repeat(np.arange(len(parts)), [len(p) for p in parts]))
        order, choices = np.lexsort((hour, -day)), listed_choices([p.choices for p in parts])
        fates, choices = [each[order] for each in fates], choices[order]
        return Requests(day[order], choices[:, 0], fates[0], fates[1], fates[2], choices[:, 1:])

    def on(self, row: int, requests: Requests) -> tuple[Ints, Requests]:
        """Which of these requests take seats on a row, and the same in its products and days."""
        product = self.products_on(row)
        chosen = np.flatnonzero(product[requests.product] >= 0)
        return chosen, moved(requests.only(chosen), product, -self.ahead[row])

    def _leading(self, row: int, own: Requests) -> Requests:
        leads = np.isin(own.product, self.leads[row])
        own = own.only(leads & (own.day >= self.departures[row].network.day_offset[own.product]))
        return moved(own, np.append(self.journey[row], -1), self.ahead[row])


def moved(requests: Requests, product: Ints, days: int) -> Requests:
    """Shift the days, and renumber the products by the lookup `product`, which ends in -1."""
    cancel_day, otherwise = requests.cancel_day, requests.otherwise
    return replace(
        requests,
        day=requests.day + days,
        product=product[requests.product],
        otherwise=None if otherwise is None else product[otherwise],
        cancel_day=np.where(cancel_day == NEVER, NEVER, np.maximum(cancel_day + days, 0)),
    )


def _hours(day: Ints, row: Ints) -> Floats:
    """Times of day that keep each row's requests in their order, and mingle the rows'."""
    hour, run = (
        np.random.default_rng(len(day)).random(len(day)),
        row * (day.max(initial=0) + 1) + day,
    )
    hour[np.argsort(run, kind="stable")] = hour[np.lexsort((hour, run))]
    return hour
