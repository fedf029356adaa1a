"""The departures that a model learns from, and which products each of them served."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Codes, Dates, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.matrices import kept
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping

BLOCK_CELLS = 2_000_000  # of a dense (departures, P) array


@dataclass(frozen=True, eq=False)
class Departures:
    """D departures. A product that was not served says nothing about demand."""

    network: Network
    dates: Dates  # (D,)
    events: Codes  # (D,)
    served: Bools  # (D, P) on sale, and fit to learn from
    days_before: Ints  # (D,) the last day that its records reach: 0 once it has flown
    weekday_clusters: Ints  # (7,) Monday first

    @classmethod
    def of(cls, network: Network, history: History) -> Self:
        """All in one cluster."""
        served = network.flies(history.operated)
        if history.priced is not None:
            served &= _within_fares(history.priced, history.bookings)
        if history.connected is not None:
            served &= history.connected
        one = np.zeros(7, dtype=np.int64)
        return cls(network, history.dates, history.events, served, history.days_before, one)

    def __len__(self) -> int:
        return len(self.dates)

    @cached_property
    def flown(self) -> Self:
        return self.first(int(np.count_nonzero(self.days_before == 0)))

    def first(self, rows: int) -> Self:
        by_row = "dates", "events", "served", "days_before"
        return replace(self, **{name: getattr(self, name)[:rows] for name in by_row})

    def without(self, products: Bools, rows: Ints | slice = slice(None)) -> Self:
        """With those (rows, P) products not served."""
        served = self.served.copy()
        served[rows] &= ~products
        return replace(self, served=served)

    @cached_property
    def weekday(self) -> Ints:
        """(D,) 0 is Monday."""
        return (self.dates.astype("datetime64[D]").astype(np.int64) + 3) % 7

    @cached_property
    def cluster(self) -> Ints:
        return self.weekday_clusters[self.weekday]

    @property
    def clusters(self) -> int:
        return int(self.weekday_clusters.max()) + 1

    @cached_property
    def ordinary(self) -> Bools:
        """(D,) the days without an event, or all days if there are none such."""
        plain = self.events == ""
        return plain if plain.any() else ~plain

    def recency(self, half_life: float) -> Floats:
        """(D,) weights that fade with age in days. Weighted counts scatter like plain ones."""
        weight = 0.5 ** ((self.dates[-1:] - self.dates) / ONE_DAY / half_life)
        return weight * ratio(weight.sum(), weight @ weight)

    @cached_property
    def groupings(self) -> tuple[Grouping, ...]:
        return Grouping.hierarchy(self.network)

    def blocks(self, rows: Ints | None = None) -> Iterator[Ints]:
        """The rows, or all rows, in runs short enough for dense arrays. Several runs are of one
        length and even in number, so that threads finish together."""
        rows = np.arange(len(self)) if rows is None else rows
        size = max(BLOCK_CELLS // self.network.products, 1)
        if len(rows) > size:
            size = math.ceil(len(rows) / (2 * math.ceil(len(rows) / size / 2)))
        return (rows[first : first + size] for first in range(0, len(rows), size))

    def only_served(self, seats: Sparse) -> Sparse:
        """`seats`, shaped like `History.bookings`, without those that were not served."""
        if self.served.all():
            return seats
        return kept(seats, _in_served(seats.indptr, seats.indices, self.served))

    def by_product(self, seats: Sparse, rows: Ints, window: Floats | None = None) -> Floats:
        """(rows, P) `seats` summed over the intervals, each weighted by `window` (T + 1,)."""
        window = np.ones(self.network.intervals + 1) if window is None else window
        return self.by_window(seats, rows, window[None])[0]

    def by_window(self, seats: Sparse, rows: Ints, windows: Floats) -> Floats:
        """(w, rows, P) the same for (w, T + 1) windows."""
        totals = np.zeros((len(windows), len(rows), self.network.products))
        cells = seats.indptr, seats.indices, seats.data
        _add_by_window(totals, *cells, rows, np.array(windows, dtype=np.float64, order="C"))
        return totals

    def by_interval(self, seats: Sparse, rows: Ints) -> Floats:
        """(rows, T + 1) `seats` summed over the products."""
        part, intervals = seats[rows], self.network.intervals + 1
        cells = part.data, part.indices // self.network.products, part.indptr
        return sparse.csr_array(cells, shape=(len(rows), intervals)).toarray()

    def expected(self, rate: Floats, rows: Ints, windows: Floats) -> Floats:
        """(w, rows, P) a (clusters, T + 1, P) rate summed with (w, rows, T + 1) windows."""
        cluster, shape = self.cluster[rows], (len(windows), -1, self.network.products)

        def summed(own: Floats, number: int) -> Floats:
            return (own.reshape(-1, rate.shape[1]) @ rate[number]).reshape(shape)

        if len(numbers := np.unique(cluster)) == 1:
            return summed(windows, numbers[0])
        expected = np.empty((len(windows), len(rows), self.network.products))
        for number in numbers:
            expected[:, cluster == number] = summed(windows[:, cluster == number], number)
        return expected


def _within_fares(priced: Bools, bookings: Sparse) -> Bools:
    """(D, P) on sale according to the fares.

    Past fares are often deleted. So a date without any fare counts as priced, and so does every
    date of a product that ever sold without one.
    """
    priced = priced | ~priced.any(axis=1, keepdims=True)
    unpriced = bookings.indices[~_in_served(bookings.indptr, bookings.indices, priced)]
    priced[:, unpriced % priced.shape[1]] = True
    return priced


@compiled
def _in_served(indptr: Ints, indices: Ints, served: Bools) -> Bools:
    keep = np.empty(len(indices), dtype=np.bool_)
    for row in range(len(served)):
        for entry in range(indptr[row], indptr[row + 1]):
            keep[entry] = served[row, indices[entry] % served.shape[1]]
    return keep


@compiled
def _add_by_window(
    totals: Floats, indptr: Ints, indices: Ints, seats: Floats, rows: Ints, windows: Floats
) -> None:
    products = totals.shape[2]
    for place in range(len(rows)):
        start, end = indptr[rows[place]], indptr[rows[place] + 1]
        for interval in range(windows.shape[1]):
            first, stop = interval * products, start
            while stop < end and indices[stop] < first + products:
                stop += 1
            for window, weight in enumerate(windows[:, interval]):
                for entry in range(start, stop if weight else start):
                    totals[window, place, indices[entry] - first] += weight * seats[entry]
            start = stop
