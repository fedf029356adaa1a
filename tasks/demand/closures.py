"""Closed spells, product by product, and the demand that falls into them.

Time is measured in intervals: interval t runs from t to t + 1, and demand is spread evenly over
its days. A spell then costs two look-ups in a product's cumulative demand, however long it is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.arrays import Bools, Floats, Ints, Sparse, compiled
from yieldtree.tasks.departure import Departure
from yieldtree.tasks.history import Closures
from yieldtree.tasks.network import Network


def time_at(network: Network, days_before: Ints) -> Floats:
    """The time at the end of each day. Interval 0 counts as being as long as interval 1."""
    edges = np.append(network.dcps[::-1], 2 * network.dcps[0] - network.dcps[1])
    return np.interp(days_before, edges, np.arange(len(edges) - 1.0, -1, -1))


def cumulative(rate: Floats) -> Floats:
    """(clusters, T + 2, P) demand up to the start of each interval, and up to departure."""
    total = np.zeros((len(rate), rate.shape[1] + 1, rate.shape[2]))
    for interval in range(rate.shape[1]):
        np.add(total[:, interval], rate[:, interval], out=total[:, interval + 1])
    return total


def closed_time(marks: Floats) -> Floats:
    """(clusters, T + 1, P) the weighted closed share of each interval, from `Spells.mark`."""
    for interval in range(marks.shape[1] - 2, 0, -1):
        marks[:, interval] += marks[:, interval + 1]
    return marks[:, 1:]


def closed_so_far(departure: Departure) -> Floats:
    """(T + 1, P) the share of each interval that was closed, up to the as-of day."""
    network, first = departure.network, np.zeros(1, dtype=np.int64)
    marks = np.zeros((1, network.intervals + 2, network.products))
    if not len(departure.so_far.closures.departure):
        return marks[0, 1:]
    spells = Spells.of(network, departure.so_far.closures, first, departure.days_before)
    spells.mark(marks, first, np.ones((1, network.products)))
    closed: Floats = closed_time(marks)[0]
    return closed


@dataclass(frozen=True, eq=False)
class Spells:
    """Parallel columns, sorted by row. The spells of one row and product never overlap."""

    row: Ints  # place in the run of departures
    product: Ints
    start: Floats
    end: Floats

    @classmethod
    def of(cls, network: Network, closures: Closures, rows: Ints, days_before: int = 0) -> Self:
        """The spells of a run of consecutive departures, up to the end of a day."""
        first, end = np.searchsorted(closures.departure, [rows[0], rows[-1] + 1])
        row = closures.departure[first:end].astype(np.int64) - rows[0]
        start = time_at(network, closures.first_day[first:end] + 1)
        stop = time_at(network, np.maximum(closures.last_day[first:end], days_before))
        order = np.lexsort((start, row))
        scope, scopes = closures.scope[first:end][order].astype(np.int64), closures.scopes
        columns = row[order], scope, start[order], stop[order]
        return cls(*_union(*columns, scopes.indptr, scopes.indices, network.products))

    def lost(self, total: Floats, cluster: Ints) -> Floats:
        """(rows, P) the demand within the spells, given `cumulative` demand and rows' clusters."""
        return _lost(self.row, self.product, self.start, self.end, total, cluster)

    def mark(self, marks: Floats, cluster: Ints, weight: Floats) -> None:
        """Add the spells, weighted by (rows, P), to `marks`, which is shaped like `cumulative`."""
        _mark(self.row, self.product, self.start, self.end, marks, cluster, weight)

    def ever_open(self, seats: Sparse, products: int) -> Bools:
        """For each stored entry of the rows' bookings, whether it was on sale at all."""
        columns = self.row, self.product, self.start, self.end
        return _ever_open(*columns, seats.indptr, seats.indices, products)

    def requests(
        self,
        total: Floats,
        cluster: Ints,
        level: Floats,
        dispersion: float,
        random: np.random.Generator,
    ) -> Sparse:
        """Draw the demand within the spells. Parties of geometric size give it the dispersion."""
        size = (dispersion + 1) / 2
        columns = self.row, self.product, self.start, self.end
        count = _count(*columns, total, cluster, level / size, random)
        row, column = _place(*columns, total, cluster, count, random)
        seats = random.geometric(1 / size, len(row)).astype(np.float64)
        shape = len(cluster), (total.shape[1] - 1) * total.shape[2]
        return sparse.csr_array((seats, (row, column)), shape=shape)


@compiled
def _union(
    row: Ints, scope: Ints, start: Floats, end: Floats, indptr: Ints, indices: Ints, products: int
) -> tuple[Ints, Ints, Floats, Floats]:
    """Spells come in order of their start, so each adds only what lies beyond the earlier ones."""
    most = (indptr[scope + 1] - indptr[scope]).sum()
    rows, closed = np.empty(most, np.int32), np.empty(most, np.int32)
    starts, ends = np.empty(most), np.empty(most)
    reached, count = np.zeros(products), 0
    for spell in range(len(row)):
        if spell and row[spell] != row[spell - 1]:
            reached[:] = 0.0
        for product in indices[indptr[scope[spell]] : indptr[scope[spell] + 1]]:
            begin = max(start[spell], reached[product])
            if begin < end[spell]:
                rows[count], closed[count] = row[spell], product
                starts[count], ends[count] = begin, end[spell]
                reached[product] = end[spell]
                count += 1
    return rows[:count], closed[:count], starts[:count], ends[:count]


@compiled
def _until(total: Floats, cluster: int, product: int, time: float) -> float:
    interval = min(int(time), total.shape[1] - 2)
    before, after = total[cluster, interval, product], total[cluster, interval + 1, product]
    return before + (time - interval) * (after - before)  # type: ignore[no-any-return]


@compiled
def _lost(
    row: Ints, product: Ints, start: Floats, end: Floats, total: Floats, cluster: Ints
) -> Floats:
    lost = np.zeros((len(cluster), total.shape[2]))
    for spell in range(len(row)):
        c, p = cluster[row[spell]], product[spell]
        lost[row[spell], p] += _until(total, c, p, end[spell]) - _until(total, c, p, start[spell])
    return lost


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
    """The transpose of `_lost`."""
    for spell in range(len(row)):
        c, p = cluster[row[spell]], product[spell]
        for time, signed in ((end[spell], 1.0), (start[spell], -1.0)):
            interval = min(int(time), marks.shape[1] - 2)
            marks[c, interval, p] += signed * weight[row[spell], p] * (interval + 1 - time)
            marks[c, interval + 1, p] += signed * weight[row[spell], p] * (time - interval)


@compiled
def _ever_open(
    row: Ints, product: Ints, start: Floats, end: Floats, indptr: Ints, indices: Ints, products: int
) -> Bools:
    is_open = np.ones(len(indices), dtype=np.bool_)
    latest, earlier = np.empty(products, np.int64), np.empty(len(row), np.int64)
    spell = 0
    for departure in range(len(indptr) - 1):
        latest[:] = -1
        while spell < len(row) and row[spell] == departure:
            earlier[spell], latest[product[spell]] = latest[product[spell]], spell
            spell += 1
        for entry in range(indptr[departure], indptr[departure + 1]):
            interval, p = divmod(indices[entry], products)
            closed, own = 0.0, latest[p]
            while own >= 0:
                closed += max(min(end[own], interval + 1) - max(start[own], interval), 0.0)
                own = earlier[own]
            is_open[entry] = closed < 1 - 1e-9
    return is_open


@compiled
def _count(
    row: Ints,
    product: Ints,
    start: Floats,
    end: Floats,
    total: Floats,
    cluster: Ints,
    level: Floats,
    random: np.random.Generator,
) -> Ints:
    """One Poisson process runs through all the spells, since most of them hold no request."""
    count = np.zeros(len(row), np.int64)
    wait = random.standard_exponential()
    for spell in range(len(row)):
        c, p = cluster[row[spell]], product[spell]
        mean = _until(total, c, p, end[spell]) - _until(total, c, p, start[spell])
        wait -= level[row[spell], p] * mean
        while wait < 0:
            count[spell] += 1
            wait += random.standard_exponential()
    return count


@compiled
def _place(
    row: Ints,
    product: Ints,
    start: Floats,
    end: Floats,
    total: Floats,
    cluster: Ints,
    count: Ints,
    random: np.random.Generator,
) -> tuple[Ints, Ints]:
    """The row and column of each request, by inverting the cumulative demand."""
    spells = np.repeat(np.arange(len(row)), count)
    column = np.empty(len(spells), np.int32)
    for request, spell in enumerate(spells):
        c, p = cluster[row[spell]], product[spell]
        share = random.uniform(_until(total, c, p, start[spell]), _until(total, c, p, end[spell]))
        interval = int(start[spell])
        while interval + 1 < end[spell] and total[c, interval + 1, p] < share:
            interval += 1
        column[request] = interval * total.shape[2] + p
    return row[spells], column
