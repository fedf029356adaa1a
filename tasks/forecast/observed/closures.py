"""Closed spells, product by product, and the demand that falls into them.

In a `Clock`'s time, demand is spread evenly over an interval. A spell then costs two look-ups in a
product's cumulative demand, however long it is. Those tables have time as their last axis, so that
a look-up stays within the cache.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.compiling import compiled, compiled_part
from yieldtree.tasks.domain.history import Closures
from yieldtree.tasks.domain.matrices import by_column
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.observed.clock import Clock


def cumulative(rate: Floats) -> Floats:
    """(clusters, P, T + 2) demand up to the start of each interval, and up to departure."""
    clusters, intervals, products = rate.shape
    total = np.zeros((clusters, products, intervals + 1))
    np.cumsum(rate.transpose(0, 2, 1), axis=2, out=total[:, :, 1:])
    return total


def closed_time(marks: Floats) -> Floats:
    """(clusters, T + 1, P) the weighted closed share of each interval, from `Spells.mark`."""
    clusters, products, edges = marks.shape
    closed = np.empty((clusters, edges - 1, products))
    np.cumsum(marks[:, :, :0:-1], axis=2, out=closed.transpose(0, 2, 1)[:, :, ::-1])
    return closed


def closed_so_far(clock: Clock, closures: Closures, days_before: int) -> Floats:
    """(T + 1, P) the share of each interval that was closed on one date, up to that day."""
    network, first = clock.network, np.zeros(1, np.int64)
    marks = np.zeros((1, network.products, network.intervals + 2))
    if len(closures):
        spells = ClosedDays.of(network, closures, first, first + days_before).timed(clock)
        spells.mark(marks, first, np.ones((1, network.products)))
    return closed_time(marks)[0]


def closed_shares(
    clock: Clock, closures: Closures, rows: slice, products: Ints, days_before: Ints | int = 0
) -> Floats:
    """(rows, T + 1, products) the same for a run of dates, each up to its own day."""
    network, dates = clock.network, np.arange(rows.start, rows.stop)
    marks = np.zeros((len(dates), len(products), network.intervals + 2))
    if len(closures):
        own = replace(closures, scopes=closures.scopes[:, products])
        spells = ClosedDays.of(network, own, dates, 0 * dates + days_before).timed(clock, products)
        spells.mark(marks, dates - rows.start, np.ones(marks.shape[:2]))
    return closed_time(marks).round(6)


class ClosedDays(NamedTuple):
    """Parallel columns, sorted by row and product. A product's spells never overlap."""

    row: Ints  # place in the run of departures
    product: Ints
    since: Ints  # the end of this day before departure
    until: Ints  # and the end of this one

    @classmethod
    def of(cls, network: Network, closures: Closures, rows: Ints, days_before: Ints) -> Self:
        """Of a run of consecutive departures, each up to the end of its own day."""
        own = closures.only(slice(*closures.departure.searchsorted([rows[0], rows[-1] + 1])))
        row, scope = own.departure.astype(np.int64) - rows[0], own.scope.astype(np.int64)
        since = np.minimum(own.first_day + 1, 2 * network.dcps[0] - network.dcps[1])
        until = np.maximum(own.last_day, days_before[row])
        covers = np.diff(closures.scopes.indptr)
        indptr, indices = (index.astype(np.int32) for index in by_column(closures.scopes)[:2])
        found = np.empty((4, int(covers[scope].sum())), np.int32)
        days = since.astype(np.int64), until.astype(np.int64)
        count = _union(row, scope, *days, indptr, indices, len(covers), found)
        return cls(*found[:, :count])

    def timed(self, clock: Clock, products: Ints | None = None) -> "Spells":
        """`products` are those that the numbers stand for, if they are not all."""
        product = self.product if products is None else products[self.product]
        start, end = clock.time(product, self.since), clock.time(product, self.until)
        return Spells(self.row, self.product, start, end)


@dataclass(frozen=True, eq=False)
class Spells:
    """`ClosedDays` in a `Clock`'s time."""

    row: Ints
    product: Ints
    start: Floats
    end: Floats

    def demand(self, total: Floats, cluster: Ints) -> Floats:
        """Each spell's demand, given the `cumulative` demand and each row's cluster."""
        demand = np.empty(len(self.row))
        _demand(self.row, self.product, self.start, self.end, total, cluster, demand)
        return demand

    def lost(self, total: Floats, cluster: Ints) -> Floats:
        """(rows, P) the same, summed."""
        rows, products = len(cluster), total.shape[1]
        cell = self.row * np.int64(products) + self.product
        lost = np.bincount(cell, self.demand(total, cluster), rows * products)
        return lost.astype(np.float64, copy=False).reshape(rows, products)

    def left_open(self, total: Floats, cluster: Ints, on_sale: Bools) -> Floats:
        """(rows, P) the demand outside the spells, for the products that are `on_sale`."""
        return _left_open(self.row, self.product, self.start, self.end, total, cluster, on_sale)

    def mark(self, marks: Floats, cluster: Ints, weight: Floats) -> None:
        """Add the spells, weighted by (rows, P), to `marks`, which is shaped like `cumulative`."""
        _mark(self.row, self.product, self.start, self.end, marks, cluster, weight)

    def ever_open(self, seats: Sparse, products: int) -> Bools:
        """For each stored entry of the rows' bookings, whether it was on sale at all."""
        columns = self.row, self.product, self.start, self.end
        interval, product = np.divmod(seats.indices.astype(np.int32, copy=False), products)
        closed = np.zeros(seats.nnz)
        _overlap(*columns, seats.indptr.astype(np.int64), interval, product, products, closed)
        return closed < 1 - 1e-9

    def requests(
        self,
        total: Floats,
        cluster: Ints,
        level: Floats,
        dispersion: float,
        random: np.random.Generator,
    ) -> Sparse:
        """Draw the demand within the spells. Parties of geometric size give it the dispersion."""
        size, (_, products, edges) = (dispersion + 1) / 2, total.shape
        # One Poisson process runs through all the spells, since most of them hold no request.
        due = np.cumsum(self.demand(total, cluster) * level[self.row, self.product]) / size
        whole = due[-1] if len(due) else 0.0
        spell = np.searchsorted(due, np.sort(random.uniform(0, whole, random.poisson(whole))))
        row, product, start, end = (column[spell] for column in vars(self).values())
        interval = np.empty(len(spell), np.int32)
        _intervals(row, product, start, end, total, cluster, random.random(len(spell)), interval)
        seats = random.geometric(1 / size, len(spell)).astype(np.float64)
        shape = len(cluster), (edges - 1) * products
        return sparse.csr_array((seats, (row, interval * products + product)), shape=shape)


@compiled
def _union(
    row: Ints,
    scope: Ints,
    since: Ints,
    until: Ints,
    indptr: Ints,
    indices: Ints,
    scopes: int,
    spells: Ints,
) -> int:
    """In order of their start, a product's spells each add what lies beyond the earlier ones."""
    latest = np.empty(scopes, np.int64)  # a scope's spells are chained by `earlier`
    earlier, ordered = np.empty(len(row), np.int64), np.empty(len(row), np.int64)
    count = following = 0
    while following < len(row):
        departure = row[following]
        latest[:] = -1
        while following < len(row) and row[following] == departure:
            earlier[following], latest[scope[following]] = latest[scope[following]], following
            following += 1
        for product in range(len(indptr) - 1):
            found = 0
            for entry in range(indptr[product], indptr[product + 1]):
                spell = latest[indices[entry]]
                while spell >= 0:
                    place = found
                    while place and since[ordered[place - 1]] < since[spell]:
                        ordered[place] = ordered[place - 1]
                        place -= 1
                    ordered[place], spell, found = spell, earlier[spell], found + 1
            reached = since[ordered[0]] if found else 0
            for place in range(found):
                begin, end = min(since[ordered[place]], reached), until[ordered[place]]
                if begin > end:
                    spells[0, count], spells[1, count] = departure, product
                    spells[2, count], spells[3, count] = begin, end
                    reached, count = end, count + 1
    return count


@compiled
def _demand(
    row: Ints, product: Ints, start: Floats, end: Floats, total: Floats, cluster: Ints, out: Floats
) -> None:
    for spell in range(len(row)):
        out[spell] = _between(total, cluster[row[spell]], product[spell], start[spell], end[spell])


@compiled
def _left_open(
    row: Ints, product: Ints, start: Floats, end: Floats, total: Floats, cluster: Ints, sale: Bools
) -> Floats:
    left, spell = np.empty(sale.shape), 0
    for date in range(len(sale)):
        for p in range(sale.shape[1]):
            whole = total[cluster[date], p, -1]
            while spell < len(row) and product[spell] == p and row[spell] == date:
                whole -= _between(total, cluster[date], p, start[spell], end[spell])
                spell += 1
            left[date, p] = max(whole, 0.0) * sale[date, p]
    return left


@compiled_part
def _between(total: Floats, c: int, p: int, start: float, end: float) -> float:
    first, last = int(start), min(int(end), total.shape[2] - 2)
    before = (start - first) * (total[c, p, first + 1] - total[c, p, first])
    until = (end - last) * (total[c, p, last + 1] - total[c, p, last])
    return max(total[c, p, last] + until - total[c, p, first] - before, 0.0)


@compiled
def _mark(
    row: Ints,
    product: Ints,
    start: Floats,
    end: Floats,
    marks: Floats,
    cluster: Ints,
    weight: Floats,
) -> None:
    """The transpose of `_demand`."""
    for spell in range(len(row)):
        c, p, own = cluster[row[spell]], product[spell], weight[row[spell], product[spell]]
        first, last = int(start[spell]), min(int(end[spell]), marks.shape[2] - 2)
        marks[c, p, first] -= own * (first + 1 - start[spell])
        marks[c, p, first + 1] -= own * (start[spell] - first)
        marks[c, p, last] += own * (last + 1 - end[spell])
        marks[c, p, last + 1] += own * (end[spell] - last)


@compiled
def _overlap(
    row: Ints,
    product: Ints,
    start: Floats,
    end: Floats,
    indptr: Ints,
    interval: Ints,
    booked: Ints,
    products: int,
    closed: Floats,
) -> None:
    """The closed share of each entry's interval. A product's spells are chained by `earlier`."""
    latest, earlier = np.empty(products, np.int64), np.empty(len(row), np.int64)
    spell = 0
    for departure in range(len(indptr) - 1):
        latest[:] = -1
        while spell < len(row) and row[spell] == departure:
            earlier[spell], latest[product[spell]] = latest[product[spell]], spell
            spell += 1
        for entry in range(indptr[departure], indptr[departure + 1]):
            own, begin = latest[booked[entry]], float(interval[entry])
            while own >= 0:
                closed[entry] += max(min(end[own], begin + 1) - max(start[own], begin), 0.0)
                own = earlier[own]


@compiled
def _intervals(
    row: Ints,
    product: Ints,
    start: Floats,
    end: Floats,
    total: Floats,
    cluster: Ints,
    share: Floats,
    interval: Ints,
) -> None:
    """The interval in which that share of each spell's demand is reached."""
    for spell in range(len(row)):
        c, p = cluster[row[spell]], product[spell]
        t, last = int(start[spell]), min(int(end[spell]), total.shape[2] - 2)
        low = total[c, p, t] + (start[spell] - t) * (total[c, p, t + 1] - total[c, p, t])
        high = total[c, p, last] + (end[spell] - last) * (total[c, p, last + 1] - total[c, p, last])
        while t + 1 < end[spell] and total[c, p, t + 1] < low + share[spell] * (high - low):
            t += 1
        interval[spell] = t
