"""What a warehouse would have recorded of simulated sales."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Ints, Sparse
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import BookingRecords, Cancellations, Closures, History, Selling
from yieldtree.tasks.domain.matrices import from_entries
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.simulation.requests import NEVER, Requests
from yieldtree.tasks.simulation.selling import Inventory


@dataclass(frozen=True, eq=False)
class Sales:
    """The sales and closures of one departure."""

    sold: Requests  # those accepted, each for the product that it bought
    spells: Ints  # (3, n) the product, first day and last day of each closure

    @classmethod
    def of(cls, inventory: Inventory, days_before: int = 0) -> Self:
        products = np.arange(len(inventory.booked))
        spells = closed_spells(inventory.closed, products, np.full(len(products), days_before))
        return cls(inventory.as_sold.only(inventory.accepted), spells)


def as_it_stands(departure: Departure, inventory: Inventory, days_before: int) -> Departure:
    """The departure at the end of that day, from an inventory that holds it alone."""
    return with_sales(departure, Sales.of(inventory, days_before), inventory.booked, days_before)


def with_sales(departure: Departure, sales: Sales, booked: Ints, days_before: int) -> Departure:
    """The departure at the end of that day, with these sales as its records."""
    own = departure.so_far
    so_far = _history(departure.network, own.dates, [sales], days_before)
    return replace(
        departure,
        days_before=days_before,
        booked=booked.astype(np.float64),
        so_far=replace(so_far, events=own.events, operated=own.operated, departs=own.departs),
    )


def uncensored_history(network: Network, dates: Dates, requests: Sequence[Requests]) -> History:
    """The history of departures that turned nobody away."""
    return _history(network, dates, [Sales(each, np.zeros((3, 0), int)) for each in requests], 0)


def recorded_history(
    network: Network, dates: Dates, inventories: Sequence[Inventory], days_before: int = 0
) -> History:
    """One departure for each inventory, with nothing later than the end of that day."""
    sales = [Sales.of(each, days_before) for each in inventories]
    return _history(network, dates, sales, days_before)


def _history(network: Network, dates: Dates, sales: Sequence[Sales], days_before: int) -> History:
    products, horizon, rows = network.products, int(network.dcps[0]), np.arange(len(dates))
    row = rows.repeat([len(each.sold) for each in sales])
    day, product, cancel_day, no_show, in_group = (
        np.concatenate([getattr(each.sold, column) for each in sales])
        for column in ("day", "product", "cancel_day", "no_show", "in_group")
    )
    sold = day >= days_before
    cancelled = sold & (cancel_day >= days_before)
    absent = sold & no_show & (cancel_day == NEVER) & (days_before == 0)
    booked_in = network.interval_of(day)

    def count(which: Bools, column: Ints, columns: int) -> Sparse:
        cell, seats = np.unique((row * columns + column)[which], return_counts=True)
        return from_entries(1.0 * seats, cell // columns, cell % columns, (len(dates), columns))

    cells = booked_in * products + product, (network.intervals + 1) * products
    scope, first_day, last_day = np.concatenate([each.spells for each in sales], axis=1)
    closed_on = rows.repeat([each.spells.shape[1] for each in sales])
    selling = None
    if len(network.ladders):
        cancelled_on, unknown = np.where(cancelled, cancel_day, -1), np.full(len(day), np.nan)
        tickets = BookingRecords(
            dates[row], product, day, cancelled_on, np.ones_like(day), absent, unknown, unknown
        )
        selling = Selling(tickets.only(sold), np.full(len(dates), network.dcps[0]))
    return History(
        dates=dates,
        selling=selling,
        events=np.full(len(dates), "", dtype=object),
        operated=np.ones((len(dates), network.compartments), dtype=bool),
        bookings=count(sold, *cells),
        daily=count(sold, np.minimum(day, horizon) * products + product, (horizon + 1) * products),
        itemised=np.ones(len(dates), dtype=bool),
        groups=count(sold & in_group, *cells),
        cancellations=Cancellations(
            departure=row[cancelled],
            product=product[cancelled],
            booked_in=booked_in[cancelled],
            cancelled_in=network.interval_of(cancel_day[cancelled]),
            seats=np.ones(np.count_nonzero(cancelled)),
        ),
        no_shows=count(absent, product, products),
        closures=Closures(closed_on, scope, first_day, last_day, _each_alone(products)),
    )


@lru_cache(maxsize=16)
def _each_alone(products: int) -> Sparse:
    return sparse.eye_array(products, format="csr")


def closed_spells(closed: Bools, column: Ints, last_day: Ints) -> Ints:
    """`Sales.spells` from these columns of the (days before departure, n) array `closed`.

    Each product's spells end at its own `last_day`.
    """
    spells = np.empty((3, 4 * len(column)), np.int64)
    while (found := _find_spells(closed, column, last_day, spells)) > spells.shape[1]:
        spells = np.empty((3, found), np.int64)
    return spells[:, :found]


@compiled
def _find_spells(closed: Bools, column: Ints, last_day: Ints, spells: Ints) -> int:
    """Count the runs of closed days, and write as many as `spells` has room for."""
    since, found = np.full(len(column), -1), 0
    for day in range(len(closed) - 1, last_day.min() - 2, -1):
        for product in range(len(column)):
            if day >= last_day[product] and closed[day, column[product]]:
                since[product] = max(since[product], day)
            elif since[product] >= 0:
                if found < spells.shape[1]:
                    spells[0, found], spells[1, found] = product, since[product]
                    spells[2, found] = day + 1
                since[product], found = -1, found + 1
    return found
