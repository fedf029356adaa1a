"""Fare bands: on each leg compartment, runs of neighbouring classes that are forecast together."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, compiled, ratio
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.closures import Spells

MOST_BANDS = 6
_ROUNDS = 3  # of iterative proportional fitting


@dataclass(frozen=True, eq=False)
class FareBands:
    """B bands on each of the R leg compartments, the cheapest first."""

    of_class: Ints  # (R, classes)
    member: Sparse  # (R * B, P) 1.0 where the product books into the band

    @classmethod
    def of(cls, network: Network) -> Self:
        (names, fare_class), uses = network.classes, network.uses.tocoo()
        cell, shape = uses.row * len(names) + fare_class[uses.col], (uses.shape[0], len(names))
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
        intervals = seats.shape[1] // self.member.shape[1]
        by_band = sparse.csr_array(seats) @ sparse.kron(
            sparse.eye_array(intervals), self.member.T, format="csr"
        )
        shape = seats.shape[0], intervals, len(self.of_class), -1
        return by_band.toarray().reshape(shape).transpose(0, 2, 3, 1)

    def while_open(self, total: Floats, cluster: Ints, level: Floats, closed: Spells) -> Floats:
        """(rows, R, B, T + 1) the requests due on open days, at a (rows, P) level.

        `total` is the `cumulative` rate of each cluster.
        """
        member = self.member.tocsc()
        due = np.zeros((len(level), member.shape[0], total.shape[2] - 1))
        links = member.indptr.astype(np.int64), member.indices.astype(np.int64)
        _add_open(due, total, cluster, level, *links, *vars(closed).values())
        due[due < 1e-9] = 0
        return due.reshape(len(level), len(self.of_class), -1, due.shape[2])

    def product_factors(self, factor: Floats, seats: Floats) -> Floats:
        """(n, P) factors on `seats` (n, P) that multiply each band's total by `factor` (R, B, n).

        A connection lies in a band of each of its legs, so the bands are fitted in turns.
        """
        seats, legs = seats.T + 1e-12, self.member.sum(axis=0)[:, None]
        wanted, fitted = (self.member @ seats) * factor.reshape(-1, seats.shape[1]), seats
        for _ in range(_ROUNDS if legs.max() > 1 else 1):
            step = np.log(np.maximum(ratio(wanted, self.member @ fitted), 1e-9))
            fitted = fitted * np.exp(self.member.T @ step / legs)
        return (fitted / seats).T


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
    is_open = np.empty(intervals)
    for date in range(len(level)):
        for p in range(level.shape[1]):
            is_open[:] = 1.0
            while spell < len(row) and row[spell] == date and product[spell] == p:
                for t in range(int(start[spell]), min(int(end[spell]) + 1, intervals)):
                    is_open[t] -= min(end[spell], t + 1.0) - max(start[spell], t)
                spell += 1
            curve = total[cluster[date], p]
            for use in range(starts[p], starts[p + 1]):
                for t in range(intervals):
                    due[date, bands[use], t] += (
                        level[date, p] * (curve[t + 1] - curve[t]) * is_open[t]
                    )
