"""What a warehouse would have recorded of simulated sales."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Ints, Sparse
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import Cancellations, Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.simulation.requests import NEVER, Requests
from yieldtree.tasks.simulation.selling import Inventory


def as_it_stands(departure: Departure, inventory: Inventory, days_before: int) -> Departure:
    """The departure at the end of that day, with only the sales and closures of this inventory."""
    own = departure.so_far
    so_far = recorded_history(departure.network, own.dates, [inventory], days_before)
    return replace(
        departure,
        days_before=days_before,
        booked=inventory.booked.astype(np.float64),
        so_far=replace(so_far, events=own.events, operated=own.operated),
    )


def uncensored_history(network: Network, dates: Dates, requests: Sequence[Requests]) -> History:
    """The history of departures that turned nobody away."""
    inventories = [Inventory(network, each, np.ones(network.products, bool)) for each in requests]
    for inventory in inventories:
        inventory.accepted[:] = True
    return recorded_history(network, dates, inventories)


def recorded_history(
    network: Network, dates: Dates, inventories: Sequence[Inventory], days_before: int = 0
) -> History:
    """One departure for each inventory, with nothing later than the end of that day."""
    products = network.products
    row = np.repeat(np.arange(len(dates)), [len(each.requests) for each in inventories])
    day, product, cancel_day, no_show, in_group = (
        np.concatenate([getattr(each.as_sold, column) for each in inventories])
        for column in ("day", "product", "cancel_day", "no_show", "in_group")
    )
    sold = np.concatenate([each.accepted for each in inventories]) & (day >= days_before)
    cancelled = sold & (cancel_day >= days_before)
    absent = sold & no_show & (cancel_day == NEVER) & (days_before == 0)
    booked_in = network.interval_of(day)

    def count(which: Bools, column: Ints, columns: int) -> Sparse:
        entries = (np.ones(np.count_nonzero(which)), (row[which], column[which]))
        return sparse.csr_array(entries, shape=(len(dates), columns))

    cells = booked_in * products + product, (network.intervals + 1) * products
    return History(
        dates=dates,
        events=np.full(len(dates), "", dtype=object),
        operated=np.ones((len(dates), network.compartments), dtype=bool),
        bookings=count(sold, *cells),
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
        closures=_spells(
            np.stack([each.closed[days_before:] for each in inventories]), days_before
        ),
    )


def _spells(closed: Bools, days_before: int) -> Closures:
    """Runs of closed days in a (departures, days from `days_before` up, P) array."""
    edges = np.diff(closed.transpose(0, 2, 1), axis=2, prepend=False, append=False)
    departure, product, day = np.nonzero(edges)
    return Closures(
        departure=departure[::2],
        scope=product[::2],
        first_day=day[1::2] - 1 + days_before,
        last_day=day[::2] + days_before,
        scopes=sparse.eye_array(closed.shape[2], format="csr"),
    )
