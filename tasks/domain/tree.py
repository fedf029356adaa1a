"""A scenario tree."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Tree:
    """N nodes in stage order. Node 0 is the root, and every leaf lies at the last stage."""

    parent: Ints  # (N,) -1 for the root
    stage: Ints  # (N,) 0 for the root, never falling
    probability: Floats  # (N,) of reaching the node
    demand: Sparse  # (N, P) gross seats requested in the interval that ends at the node
    cancellations: Sparse | None = None  # like `demand`; only when cancellations are counts
    distance: float = 0.0  # from the fan, relative to that of the best single path

    @classmethod
    def with_hindsight(cls, paths: Sparse, probability: Floats) -> Self:
        """All (S, P) demand at once. An empty second stage lets each path choose for itself."""
        branches, blank = np.arange(len(probability)), sparse.csr_array(paths.shape)
        return cls(
            parent=np.concatenate([[-1], 0 * branches, 1 + branches]),
            stage=np.repeat([0, 1, 2], [1, len(branches), len(branches)]),
            probability=np.concatenate([[1.0], probability, probability]),
            demand=sparse.vstack([blank[:1], paths, blank], format="csr").sorted_indices(),
        )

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
        first, end = np.searchsorted(self.stage, [stage, stage + 1])
        return slice(int(first), int(end))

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
            stage = np.repeat(self.stage - 1, np.diff(counts.indptr))
            result = counts.astype(np.float64)
            result.data *= factor[stage, result.indices]
            result.eliminate_zeros()
            return result

        cancellations = None if self.cancellations is None else scale(self.cancellations)
        return replace(self, demand=scale(self.demand), cancellations=cancellations)
