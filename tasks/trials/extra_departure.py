"""A copy of a departure at another time of one date, added to a network and its records."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.execution.jobs import NetworkJob
from yieldtree.tasks.forecast.observed.launches import departure_times


def with_extra_departure(
    job: NetworkJob, legs: tuple[str, ...], date: dt.date, time: dt.time
) -> NetworkJob:
    """Add a departure with these legs' seats, and the itineraries that use only these legs."""
    network = job.network
    is_copied = np.isin(network.leg, legs)
    products = np.flatnonzero((~is_copied @ network.uses == 0) & ~network.has_other_days)
    if job.scenarios or not len(products):
        raise InputError(
            f"No departure like {', '.join(legs)} can be added: it takes an itinerary on those "
            "legs alone, whose demand is learnt from history."
        )
    copy = _Copy(network, np.flatnonzero(is_copied), products, np.datetime64(date), time)
    return replace(
        job,
        network=copy.network,
        history=copy.history(job.history, on_sale=False),
        departures=[*map(copy.departure, job.departures)],
        around=[*map(copy.departure, job.around)],
    )


@dataclass(frozen=True, eq=False)
class _Copy:
    """The new compartments and products come after the old ones, which keep their numbers."""

    old: Network
    compartments: Ints
    products: Ints
    date: np.datetime64
    time: dt.time

    @cached_property
    def network(self) -> Network:
        old, suffix, own = self._competing, f" at {self.time:%H:%M}", self.products
        assert old.markets is not None
        assert old.departs is not None
        return replace(
            old,
            leg=np.append(old.leg, old.leg[self.compartments] + suffix),
            compartment=np.append(old.compartment, old.compartment[self.compartments]),
            itinerary=np.append(old.itinerary, old.itinerary[own] + suffix),
            fare_class=self._with_copies(old.fare_class),
            pos=self._with_copies(old.pos),
            uses=sparse.block_diag([old.uses, old.uses[self.compartments][:, own]], format="csr"),
            typical_fare=self._with_copies(old.typical_fare),
            families=None if old.families is None else self._with_copies(old.families),
            day_offsets=None if old.day_offsets is None else self._with_copies(old.day_offsets),
            markets=self._with_copies(old.markets),
            departs=np.append(old.departs, self._minutes),
        )

    def departure(self, departure: Departure) -> Departure:
        runs = np.datetime64(departure.date) == self.date
        capacity, cost = departure.capacity, departure.denied_boarding_cost
        return replace(
            departure,
            network=self.network,
            capacity=np.append(capacity, capacity[self.compartments] * runs),
            denied_boarding_cost=np.append(cost, np.where(runs, cost[self.compartments], np.inf)),
            fares=self._fares(departure.fares),
            offered=np.append(departure.offered, departure.offered[self.products] & runs),
            booked=np.append(departure.booked, np.zeros(len(self.products))),
            so_far=self.history(departure.so_far, on_sale=bool(runs)),
        )

    def history(self, history: History, *, on_sale: bool) -> History:
        """The history widened to the new network, with no booking on the new departure."""
        names, itinerary = self.network.itineraries
        departs = np.full((len(history), len(names)), np.nan, np.float16)
        departs[:, names.searchsorted(self.old.itineraries[0])] = departure_times(
            self._competing, history
        )
        departs[:, itinerary[self.old.products :]] = self._minutes if on_sale else np.nan
        more, selling = np.full((len(history), len(self.compartments)), on_sale), history.selling
        if selling and selling.capacity is not None and selling.fares:
            capacity = np.hstack([selling.capacity, 0.0 * more])
            selling = replace(
                selling, capacity=capacity, fares=tuple(map(self._fares, selling.fares))
            )
        closures, moves = history.closures, history.moves
        return replace(
            history,
            operated=np.hstack([history.operated, more]),
            bookings=self._widened(history.bookings),
            no_shows=self._widened(history.no_shows),
            closures=replace(closures, scopes=self._widened(closures.scopes)),
            priced=None if history.priced is None else self._with_copies(history.priced),
            groups=None if history.groups is None else self._widened(history.groups),
            connected=None if history.connected is None else self._with_copies(history.connected),
            moves=moves and replace(moves, scopes=self._widened(moves.scopes)),
            departs=departs,
            daily=None if history.daily is None else self._widened(history.daily),
            selling=selling,
        )

    @cached_property
    def _competing(self) -> Network:
        """The old network, in which each itinerary that is copied has a market."""
        old, own = self.old, self.products
        markets = np.full(old.products, "", object) if old.markets is None else old.markets.copy()
        markets[own] = np.where(markets[own] == "", old.itinerary[own], markets[own])
        departs = np.full(old.products, np.nan) if old.departs is None else old.departs
        return replace(old, markets=markets, departs=departs)

    @cached_property
    def _minutes(self) -> Floats:
        """Each new product's departure time. Later stops keep their offset from the first."""
        assert self._competing.departs is not None
        old = self._competing.departs[self.products]
        later = np.nan_to_num(old - np.fmin.reduce(old))
        return 60.0 * self.time.hour + self.time.minute + later

    def _with_copies(self, by_product: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([by_product, by_product[..., self.products]], axis=-1)

    def _fares(self, fares: Fares) -> Fares:
        return Fares(fares.from_days_before, *map(self._with_copies, (fares.fare, fares.refund)))

    def _widened(self, seats: Sparse) -> Sparse:
        """The matrix with empty columns for the new products after each block of the old ones."""
        old, new = self.old.products, self.network.products
        run, product = np.divmod(seats.indices, old)
        cells = seats.data, run * new + product, seats.indptr
        return sparse.csr_array(cells, shape=(seats.shape[0], seats.shape[1] // old * new))
