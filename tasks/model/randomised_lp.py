"""The randomised LP (Talluri and van Ryzin, 1999): the best sales on each path, known in advance.

    maximise fare @ x - cost @ denied,  with  uses @ x - denied <= free  and  0 <= x <= demand

On the one path of mean demand it is the deterministic LP.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.errors import SolverFailedError, TimeLimitError
from yieldtree.tasks.domain.matrices import entry_rows
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings.model import ModelSettings

DECOMPOSE_FROM = 500  # leg compartments on all dates; below this the simplex is as quick


@dataclass(frozen=True, eq=False)
class PathOptima:
    sold: Floats  # (S, C)
    prices: Floats  # (S, R) the duals


def solve_paths(
    uses: Sparse, free: Floats, cost: Floats, fare: Floats, demand: Floats, settings: ModelSettings
) -> PathOptima:
    """`uses` is (C, R): the seats that each column of the (S, C) `demand` takes.

    `free` (R,) may be negative only where the `cost` of a denied boarding is finite. A single path
    is always solved exactly.
    """
    sold, prices = np.zeros(demand.shape), np.zeros((len(demand), len(free)))
    if (np.diff(uses.indptr) == 1).all():
        row, order = uses.indices.astype(np.int64), np.argsort(-fare, kind="stable")
        _fill_in_fare_order(row, free, cost, fare, demand, order, sold, prices)
    elif len(free) >= DECOMPOSE_FROM and len(demand) > 1 and settings.method != "cvxpy":
        return _decomposed(uses, free, cost, fare, demand, settings)
    else:
        _simplex(uses, free, cost, fare, demand, sold, prices, settings.time_limit)
    return PathOptima(sold, prices)


def _decomposed(
    uses: Sparse, free: Floats, cost: Floats, fare: Floats, demand: Floats, settings: ModelSettings
) -> PathOptima:
    """Solve all paths as one tree with a branch for each.

    Siblings in the last stage share a level, so an empty second stage keeps the paths independent.
    """
    paths, branches = len(demand), np.arange(len(demand))
    blank = sparse.csr_array(demand.shape)
    tree = Tree(
        parent=np.concatenate([[-1], 0 * branches, 1 + branches]),
        stage=np.repeat([0, 1, 2], [1, paths, paths]),
        probability=np.append(1.0, np.full(2 * paths, 1 / paths)),
        demand=sparse.vstack([blank[:1], sparse.csr_array(demand), blank], format="csr"),
    )
    problem = Problem(
        tree=tree,
        uses=uses.T.tocsr(),
        capacity=np.maximum(free, 0),
        booked=np.zeros(len(fare)),
        fare=np.tile(fare, (2, 1)),
        refund=np.zeros((2, len(fare))),
        attrition=Attrition.none(2, len(fare)),
        denied_boarding_cost=cost,
    )
    relaxed = ModelSettings(
        method="decomposition", gap=settings.gap, time_limit=settings.time_limit
    )
    solution = solve(problem, relaxed)
    return PathOptima(solution.bookings[tree.at(1)].toarray(), solution.prices[tree.at(1)])


@compiled
def _fill_in_fare_order(
    row: Ints,
    free: Floats,
    cost: Floats,
    fare: Floats,
    demand: Floats,
    order: Ints,
    sold: Floats,
    prices: Floats,
) -> None:
    """Where nobody connects, each compartment is a knapsack, priced at the best fare it refuses."""
    for path in range(len(demand)):
        left = free.copy()
        for column in order:
            r, asked = row[column], demand[path, column] * (fare[column] > 0)
            sold[path, column] = asked if fare[column] > cost[r] else min(asked, max(left[r], 0))
            left[r] -= sold[path, column]
            if sold[path, column] < asked - 1e-9:
                prices[path, r] = max(prices[path, r], fare[column])
        for r in range(len(left)):
            if left[r] < -1e-9:
                prices[path, r] = cost[r]


def _simplex(
    uses: Sparse,
    free: Floats,
    cost: Floats,
    fare: Floats,
    demand: Floats,
    sold: Floats,
    prices: Floats,
    time_limit: float,
) -> None:
    """Paths differ only in their bounds, so each starts from the basis of the one before."""
    asked = demand.max(axis=0) * (fare > 0)
    can_fill = np.bincount(uses.indices, asked[entry_rows(uses)], len(free)) > free
    sold += demand * (fare > 0)
    if not can_fill.any():
        return
    uses = uses[:, can_fill]
    contested = np.flatnonzero((np.diff(uses.indptr) > 0) & (asked > 0))
    highs = _model(uses[contested], free[can_fill], cost[can_fill], fare[contested])
    highs.setOptionValue("time_limit", time_limit)
    columns, nothing = np.arange(len(contested), dtype=np.int32), np.zeros(len(contested))
    for path, bounds in enumerate(demand[:, contested]):
        highs.changeColsBounds(len(columns), columns, nothing, bounds)
        highs.run()
        if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kTimeLimit:
            raise TimeLimitError(
                f"The LP that prices seats stopped at its limit of {time_limit:g} s. "
                "Raise model.time_limit."
            )
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverFailedError(f"The LP that prices seats ended with status {status.name}.")
        solution = highs.getSolution()
        sold[path, contested] = solution.col_value[: len(contested)]
        prices[path, can_fill] = np.maximum(np.negative(solution.row_dual), 0)


def _model(uses: Sparse, free: Floats, cost: Floats, fare: Floats) -> highspy.Highs:
    """The columns are the sales, then the denied boardings."""
    is_soft, rows = np.isfinite(cost), len(free)
    matrix = sparse.vstack([uses, -sparse.eye_array(rows, format="csr")], format="csr")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    none = np.zeros(0, np.int32)
    highs.addRows(rows, np.full(rows, -np.inf), free, 0, none, none, np.zeros(0))
    highs.addCols(
        matrix.shape[0],
        np.append(-fare, np.where(is_soft, cost, 0)),
        np.zeros(matrix.shape[0]),
        np.append(np.zeros(len(fare)), np.where(is_soft, np.inf, 0)),
        matrix.nnz,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
    )
    return highs
