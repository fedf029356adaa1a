"""A scenario tree."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.matrices import entry_rows, from_entries


@dataclass(frozen=True, eq=False)
class Tree:
    """N nodes in stage order. Node 0 is the root, and every leaf lies at the last stage."""

    parent: Ints  # (N,) -1 for the root
    stage: Ints  # (N,) 0 for the root, never falling
    probability: Floats  # (N,) of reaching the node
    demand: Sparse  # (N, P) gross seats requested in the interval that ends at the node
    cancellations: Sparse | None = None  # like `demand`; only when cancellations are counts
    distance: float = 0.0  # from the fan, relative to that of the best single path

    @property
    def nodes(self) -> int:
        return len(self.parent)

    @property
    def stages(self) -> int:
        return int(self.stage[-1])

    @property
    def products(self) -> int:
        return int(self.demand.shape[1])

    @property
    def leaves(self) -> int:
        return int(np.count_nonzero(self.stage == self.stages))

    def at(self, stage: int) -> slice:
        """The nodes of one stage."""
        return slice(self._first[stage], self._first[stage + 1])

    @cached_property
    def _first(self) -> list[int]:
        return self.stage.searchsorted(np.arange(self.stages + 2)).tolist()

    def means(self, by_node: Sparse) -> Floats:
        """(stages + 1, P) the expectation at each stage of an (N, P) quantity."""
        node, shape = entry_rows(by_node), (self.stages + 1, self.products)
        cell, weighted = (
            self.stage[node] * shape[1] + by_node.indices,
            self.probability[node] * by_node.data,
        )
        return (
            np.bincount(cell, weighted, shape[0] * shape[1])
            .reshape(shape)
            .astype(np.float64, copy=False)
        )

    @cached_property
    def paths(self) -> Sparse:
        """(N, N) row n marks path(n): the node itself and all its predecessors."""
        row: Ints = np.arange(self.nodes)
        column = row
        rows, columns = [], []
        while len(row):
            rows.append(row)
            columns.append(column)
            row, column = row[column > 0], self.parent[column[column > 0]]
        row, column = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.ones(len(row)), (row, column)), shape=(self.nodes,) * 2)

    def scaled(self, factor: Floats) -> Self:
        """The same tree with its quantities multiplied by a (stages, P) factor."""

        def scale(counts: Sparse) -> Sparse:
            node = entry_rows(counts)
            seats = counts.data * factor[self.stage[node] - 1, counts.indices]
            kept = seats != 0
            return from_entries(seats[kept], node[kept], counts.indices[kept], counts.shape)

        cancellations = None if self.cancellations is None else scale(self.cancellations)
        return replace(self, demand=scale(self.demand), cancellations=cancellations)
