"""Distances between demand paths.

Paths are compared by their booking curves, the running totals of (weighted) demand: a seat
that is asked for one stage later matters far less to capacity than one never asked for.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.settings.trees import Norm


def distances(points: Floats, norm: Norm = "euclidean") -> Floats:
    """(S, S) distances between the rows of a dense array, exactly zero between equal ones."""
    points = np.asarray(points, dtype=np.float64) + 0.0  # turns -0.0 into 0.0
    pairs = _Pairs(len(points), norm)
    pairs.add(points)
    first: dict[bytes, int] = {}
    twin = np.array([first.setdefault(row.tobytes(), place) for place, row in enumerate(points)])
    between = pairs.distances()
    return between if len(first) == len(points) else between[np.ix_(twin, twin)]


@dataclass(frozen=True, eq=False)
class Curves:
    """The booking curves of S paths in F features. Only one stage is dense at a time."""

    steps: Sparse  # (rows, F) the demand of single stages
    route: Ints  # (stages, S) the row of `steps` that each path takes at each stage
    norm: Norm

    def distances(self) -> Floats:
        """(S, S) over the whole horizon."""
        pairs = _Pairs(self.route.shape[1], self.norm)
        for totals in self._running_totals():
            pairs.add(totals)
        return pairs.distances()

    def distances_by_stage(self) -> Iterator[Floats]:
        """(S, S) up to each stage in turn: how far a path moves if it takes another's past.

        The difference in the running totals at that stage then stays until departure.
        """
        pairs = _Pairs(self.route.shape[1], self.norm)
        for stage, totals in enumerate(self._running_totals(), start=1):
            pairs.add(totals)
            yield pairs.distances(repeat_last=len(self.route) - stage)

    def distance_to(self, other: "Curves") -> Floats:
        """(S,) between each path and its counterpart."""
        differences = (
            own - theirs
            for own, theirs in zip(self._running_totals(), other._running_totals(), strict=True)
        )
        if self.norm == "maximum":
            return np.asarray(np.max([np.abs(d).max(axis=1, initial=0) for d in differences], 0))
        return np.asarray(np.sqrt(sum(np.einsum("sf,sf->s", d, d) for d in differences)))

    def _running_totals(self) -> Iterator[Floats]:
        totals = np.zeros((self.route.shape[1], self.steps.shape[1]))
        for rows in self.route:
            _add_rows(totals, rows, self.steps.indptr, self.steps.indices, self.steps.data)
            yield totals


def features(demand: Sparse, cancellations: Sparse | None, weights: Sparse | None) -> Sparse:
    """(rows, F) weighted demand, with weighted cancellations beside it if they are counts."""
    parts = [part for part in (demand, cancellations) if part is not None]
    if weights is not None:
        parts = [part @ weights.T for part in parts]
    return parts[0] if len(parts) == 1 else sparse.hstack(parts, format="csr")


def stages_in_common(paths: Sparse, stages: int) -> Ints:
    """(S, S) for how many stages two rows of a fan's matrix are identical."""
    products = paths.shape[1] // stages
    common = np.full((paths.shape[0],) * 2, stages, dtype=np.int16)
    _find_first_differences(common, paths.indptr, paths.indices, paths.data, stages, products)
    return common


class _Pairs:
    """Distances between S points whose coordinates arrive a few at a time."""

    def __init__(self, count: int, norm: Norm) -> None:
        self.norm = norm
        self.so_far = np.zeros((count, count))  # inner products, or largest differences

    def add(self, coordinates: Floats) -> None:
        if self.norm == "maximum":
            np.maximum(self.so_far, squareform(pdist(coordinates, "chebyshev")), out=self.so_far)
        else:
            centred = coordinates - coordinates[0]  # keeps the inner products accurate
            self.last = centred @ centred.T.copy()
            self.so_far += self.last

    def distances(self, repeat_last: int = 0) -> Floats:
        if self.norm == "maximum":
            return self.so_far.copy()
        inner = self.so_far + repeat_last * self.last if repeat_last else self.so_far
        return _from_inner_products(inner, inner.diagonal().copy())


@compiled
def _from_inner_products(inner: Floats, square: Floats) -> Floats:
    result = np.empty((len(inner), len(inner)))
    for one in range(len(inner)):
        for other in range(len(inner)):
            between = square[one] + square[other] - 2 * inner[one, other]
            result[one, other] = np.sqrt(max(between, 0.0))
    return result


@compiled
def _add_rows(totals: Floats, rows: Ints, start: Ints, column: Ints, value: Floats) -> None:
    for path, row in enumerate(rows):
        for entry in range(start[row], start[row + 1]):
            totals[path, column[entry]] += value[entry]


@compiled
def _find_first_differences(
    common: Ints, start: Ints, column: Ints, value: Floats, stages: int, products: int
) -> None:
    beyond = stages * products
    for one in range(len(common)):
        for other in range(one):
            own, own_end = start[one], start[one + 1]
            their, their_end = start[other], start[other + 1]
            while (
                own < own_end
                and their < their_end
                and column[own] == column[their]
                and value[own] == value[their]
            ):
                own += 1
                their += 1
            differs = min(
                column[own] if own < own_end else beyond,
                column[their] if their < their_end else beyond,
            )
            common[one, other] = common[other, one] = differs // products
