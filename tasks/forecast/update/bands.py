"""Fare bands: on each leg compartment, runs of neighbouring classes that are forecast together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.observed.closures import Spells

MOST_BANDS = 6
_ROUNDS = 3  # of iterative proportional fitting


@dataclass(frozen=True, eq=False)
class FareBands:
    """B bands on each of the R leg compartments, the cheapest first."""

    of_class: Ints  # (R, classes)
    member: Sparse  # (R * B, P) 1.0 where the product books into the band

    @classmethod
    def of(cls, network: Network) -> Self:
        uses, cell = network.uses.tocoo(), network.class_of_use
        shape = network.compartments, len(network.classes[0])
        count = np.bincount(cell, minlength=np.prod(shape)).reshape(shape)
        total = np.bincount(cell, network.typical_fare[uses.col], count.size).reshape(shape)
        rank = ratio(total, count, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        classes = np.maximum(np.count_nonzero(count, axis=1), 1)[:, None]
        bands = min(int(classes.max()), MOST_BANDS)
        of_class = np.where(count > 0, rank * np.minimum(classes, bands) // classes, 0)
        row = uses.row * bands + of_class.ravel()[cell]
        member = sparse.csr_array((uses.data, (row, uses.col)), (shape[0] * bands, uses.shape[1]))
        return cls(of_class, member)

    def total(self, seats: Floats) -> Floats:
        """Sum (n, P) into (R, B, n)."""
        return (self.member @ seats.T).reshape(len(self.of_class), -1, len(seats))

    def booked(self, seats: Sparse) -> Floats:
        """Rows shaped like `History.bookings` as (rows, R, B, T + 1)."""
        seats, (bands, products) = sparse.csr_array(seats), self.member.shape
        totals = np.zeros((seats.shape[0], bands, seats.shape[1] // products))
        _add_booked(totals, seats.indptr, seats.indices, seats.data.astype(float), *self._links)
        return totals.reshape(len(totals), len(self.of_class), -1, totals.shape[2])

    def while_open(self, total: Floats, cluster: Ints, level: Floats, closed: Spells) -> Floats:
        """(rows, R, B, T + 1) the requests due on open days, at a (rows, P) level.

        `total` is the `cumulative` rate of each cluster.
        """
        due = np.zeros((len(level), self.member.shape[0], total.shape[2] - 1))
        _add_open(due, total, cluster, level, *self._links, *vars(closed).values())
        due[due < 1e-9] = 0
        return due.reshape(len(level), len(self.of_class), -1, due.shape[2])

    def product_factors(self, factor: Floats, seats: Floats) -> Floats:
        """(n, P) factors on `seats` (n, P) that multiply each band's total by `factor` (R, B, n).

        A connection lies in a band of each of its legs, so the bands are fitted in turns.
        """
        by_band = np.ascontiguousarray(factor.reshape(-1, len(seats)).T)
        result, (starts, bands) = np.ones(seats.shape), self._links
        changed, most = np.flatnonzero((by_band != 1).any(axis=1)), int(np.diff(starts).max())
        _fit_in_turns(result, changed, by_band, np.ascontiguousarray(seats), starts, bands, most)
        return result

    @cached_property
    def _links(self) -> tuple[Ints, Ints]:
        """Where each product's bands start, and those bands."""
        member = self.member.tocsc()
        return member.indptr.astype(np.uint32), member.indices.astype(np.uint32)


@compiled
def _fit_in_turns(
    result: Floats, rows: Ints, factor: Floats, seats: Floats, starts: Ints, bands: Ints, most: int
) -> None:
    """A product in k bands, of at `most` so many, takes the k-th root of each one's correction."""
    count, rounds = factor.shape[1], _ROUNDS if most > 1 else 1
    roots, wanted = np.ones((most + 1, count)), np.empty(count)
    for row in rows:
        correction = np.ones(count)
        for turn in range(rounds + 1):
            for k in range(1, most + 1):
                for band in range(count):
                    roots[k, band] = correction[band] ** (1 / k)
            total = np.zeros(count)
            for p in range(len(starts) - 1):
                own, first, end = 1.0, starts[p], starts[p + 1]
                for use in range(first, end):
                    own *= roots[end - first, bands[use]]
                result[row, p] = own
                for use in range(first, end if turn < rounds else first):
                    total[bands[use]] += own * (seats[row, p] + 1e-12)
            for band in range(count):
                if turn == 0:
                    wanted[band] = factor[row, band] * total[band]
                correction[band] *= max(wanted[band] / total[band], 1e-9) if total[band] else 1.0


@compiled
def _add_booked(
    totals: Floats, cells: Ints, column: Ints, seats: Floats, starts: Ints, bands: Ints
) -> None:
    for row in range(len(totals)):
        for cell in range(cells[row], cells[row + 1]):
            interval, product = divmod(column[cell], len(starts) - 1)
            for use in range(starts[product], starts[product + 1]):
                totals[row, bands[use], interval] += seats[cell]


@compiled
def _add_open(
    due: Floats,
    total: Floats,
    cluster: Ints,
    level: Floats,
    starts: Ints,
    bands: Ints,
    row: Ints,
    product: Ints,
    start: Floats,
    end: Floats,
) -> None:
    spell, intervals = 0, due.shape[2]
    own = np.empty(intervals)
    for date in range(len(level)):
        c = cluster[date]
        for p in range(level.shape[1]):
            for t in range(intervals):
                own[t] = total[c, p, t + 1] - total[c, p, t]
            while spell < len(row) and row[spell] == date and product[spell] == p:
                for t in range(int(start[spell]), min(int(end[spell]) + 1, intervals)):
                    closed = min(end[spell], t + 1.0) - max(start[spell], t)
                    own[t] -= closed * (total[c, p, t + 1] - total[c, p, t])
                spell += 1
            weight = level[date, p]
            for use in range(starts[p], starts[p + 1]):
                band = bands[use]
                for t in range(intervals):
                    due[date, band, t] += weight * own[t]
