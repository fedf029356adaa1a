"""The compact form: the optimum of (9)-(15) from bounded variables and capacity rows alone.

Before stage T - 1 nothing bounds a level from above, an inventory is a sum along the path, and
a booking exists only where demand does. That leaves one variable per non-zero demand.

A node at T - 1 must fix one level for all its children. Revenue is concave and piecewise linear
in that level, with a kink at each child's demand, so the level becomes one variable per piece.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.matrices import entries, from_entries
from yieldtree.tasks.model.last_stage import LastStage, fold_last_stage
from yieldtree.tasks.model.problem import Problem


@dataclass(frozen=True, eq=False)
class CompactForm:
    """Maximise `constant + value @ x`, less penalties, over V variables with 0 <= x <= upper.

    An *end* is one leaf that stands for all children of a node at T - 1.
    For each of the L ends and each limit k of the problem, the variables whose node lies on the
    end's path satisfy `sum(load[k, product] * survival * x) <= room[end, k]`, or pay for excess.
    """

    problem: Problem
    node: Ints  # (V,) never falling; a piece of the last level stands at its node's end
    product: Ints  # (V,)
    upper: Floats  # (V,) seats
    value: Floats  # (V,) expected revenue per seat, weighted by probability
    survival: Floats  # (V,) chance that the booking is held at departure
    ends: Ints  # (L,) one leaf for each node at T - 1, in the order of those nodes
    end_probability: Floats  # (L,) of the node at T - 1
    room: Floats  # (L, K) seats that the bookings in hand leave; negative only on soft limits
    constant: float
    last: LastStage

    def capacity_rows(self) -> Sparse:
        """(L * K, V) the rows of (13), end by end."""
        tree, limits = self.problem.tree, len(self.problem.limits.seats)
        seats = self.problem.limits.load.T.tocsr()[self.product].tocoo()
        by_node = sparse.csr_array(
            (
                seats.data * self.survival[seats.row],
                (self.node[seats.row] * limits + seats.col, seats.row),
            ),
            shape=(tree.nodes * limits, len(self.node)),
        )
        along_paths = sparse.kron(tree.paths[self.ends], sparse.eye_array(limits), format="csr")
        return along_paths @ by_node

    def inventory_rows(self) -> tuple[Sparse, Floats]:
        """`rows @ x >= least` keeps inventories non-negative (15) when cancellations are counts."""
        tree, last = self.problem.tree, self.last
        if tree.cancellations is None:
            return sparse.csr_array((0, len(self.node))), np.zeros(0)
        first_leaf = tree.at(tree.stages).start
        inner = tree.cancellations[:first_leaf].tocoo()
        parent = tree.parent[last.leaf]
        # At a leaf the inventory changes by the smaller of net demand and what the level allows.
        end = self.ends[parent - tree.at(tree.stages - 1).start]
        summed_to = np.concatenate([inner.row, parent, end])
        cancelled_to = np.concatenate([inner.row, parent, parent])
        product = np.concatenate([inner.col, last.product, last.product])
        change = np.concatenate([np.zeros(inner.nnz), last.net_demand, last.floor])
        if not len(product):
            return sparse.csr_array((0, len(self.node))), np.zeros(0)
        cancelled = (tree.paths @ tree.cancellations)[cancelled_to, product]
        least = cancelled - self.problem.booked[product] - change
        needed = least > 0
        return self._path_sums(summed_to[needed], product[needed]), least[needed]

    def _path_sums(self, node: Ints, product: Ints) -> Sparse:
        """One row for each (node, product): its variables along the node's path."""
        products = self.problem.tree.products
        steps = self.problem.tree.paths[node].tocoo()
        wanted = steps.col.astype(np.int64) * products + product[steps.row]
        keys, key = np.unique(
            np.concatenate([wanted, self.node * products + self.product]), return_inverse=True
        )
        variables = np.arange(len(self.node))
        rows = sparse.csr_array(
            (steps.data, (steps.row, key[: len(wanted)])), shape=(len(node), len(keys))
        )
        columns = sparse.csr_array(
            (np.ones(len(variables)), (key[len(wanted) :], variables)),
            shape=(len(keys), len(variables)),
        )
        return rows @ columns

    def bookings(self, x: Floats) -> Sparse:
        """(N, P) the bookings b that the variables stand for."""
        tree = self.problem.tree
        inner = int(np.searchsorted(self.node, tree.at(tree.stages).start))
        seats = np.concatenate([x[:inner], self.last.bookings(x[inner:])])
        node = np.concatenate([self.node[:inner], self.last.leaf])
        product = np.concatenate([self.product[:inner], self.last.product])
        sold = np.flatnonzero(seats > 0)
        sold = sold[np.argsort((node * tree.products + product)[sold], kind="stable")]
        return from_entries(seats[sold], node[sold], product[sold], tree.demand.shape)


@dataclass(frozen=True, eq=False)
class Optimum:
    """What a solver returns for a compact form."""

    x: Floats  # (V,) feasible
    duals: Floats  # (L, K) non-negative, weighted by probability like the objective
    revenue: float  # the objective at x, with the constant and the penalties
    gap: float  # proven, relative


def compact_form(problem: Problem) -> CompactForm:
    tree, limits = problem.tree, problem.limits
    leaves, deciders = tree.at(tree.stages), tree.at(tree.stages - 1)
    ends = leaves.start + np.unique(tree.parent[leaves], return_index=True)[1]
    last = fold_last_stage(tree, ends)
    at, wanted, seats = entries(tree.demand, slice(0, leaves.start))

    node = np.concatenate([at, last.piece_end]).astype(np.int64)
    product = np.concatenate([wanted, last.piece_product])
    probability = np.concatenate([tree.probability[at], last.piece_probability])
    stage = tree.stage[node] - 1

    in_hand = limits.load @ (problem.booked * problem.attrition.survival[0])
    room = np.tile(limits.seats - in_hand, (len(ends), 1))
    constant = -problem.certain_refunds
    if tree.cancellations is not None:
        freed = tree.paths[deciders] @ tree.cancellations - last.floors(tree)
        room += (freed @ limits.load.T).toarray()
        rebooked = last.bookings(np.zeros(len(last.piece_seats)))
        constant += (tree.probability[last.leaf] * rebooked) @ problem.net_value[-1, last.product]
    return CompactForm(
        problem=problem,
        node=node,
        product=product,
        upper=np.concatenate([seats, last.piece_seats]),
        value=probability * problem.net_value[stage, product],
        survival=problem.attrition.survival_new[stage, product],
        ends=ends,
        end_probability=tree.probability[deciders],
        room=np.where(np.isinf(limits.penalty), np.maximum(room, 0), room),
        constant=float(constant),
        last=last,
    )
