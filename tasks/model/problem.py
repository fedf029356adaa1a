"""The data of the stochastic programme, and its solution."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.matrices import entry_rows, take_rows, with_values
from yieldtree.tasks.domain.tree import Tree


@dataclass(frozen=True, eq=False)
class Limits:
    """K rows that hold at each node of stage T - 1: `load @ levels <= seats`, or pay the excess."""

    compartment: Ints  # (K,)
    load: Sparse  # (K, P) seats taken by one booking held at departure
    seats: Floats  # (K,)
    penalty: Floats  # (K,) per seat of excess; infinite for a hard limit


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Cabins):
    """One departure's programme. Cancellations are counts if the tree has them, else rates."""

    tree: Tree
    fare: Floats  # (stages, P)
    refund: Floats  # (stages, P)

    @cached_property
    def limits(self) -> Limits:
        """The capacity constraint (13): hard on net bookings, soft on those who show up."""
        hard, soft = np.flatnonzero(np.isfinite(self.booking_limit)), np.flatnonzero(self.overbooks)
        load = take_rows(self.uses, np.concatenate([hard, soft]))
        load.data = load.data.astype(np.float64, copy=False)
        shows = slice(load.indptr[len(hard)], None)
        load.data[shows] *= 1 - self.attrition.no_show[load.indices[shows]]
        # Bookings in hand cannot be undone: above the limit they close sales instead of failing.
        in_hand = self.uses @ (self.booked * self.attrition.survival[0])
        return Limits(
            compartment=np.concatenate([hard, soft]),
            load=load,
            seats=np.concatenate(
                [np.maximum(self.booking_limit, in_hand)[hard], self.capacity[soft]]
            ),
            penalty=np.concatenate([np.full(len(hard), np.inf), self.denied_boarding_cost[soft]]),
        )

    @cached_property
    def certain_refunds(self) -> float:
        """Expected refunds that no decision changes: of bookings in hand, or of the counts."""
        refunds = self.refund[0] @ (self.booked * (1 - self.attrition.survival[0]))
        if self.tree.cancellations is not None:
            counts = self.tree.cancellations.tocoo()
            refund = self.refund[self.tree.stage[counts.row] - 1, counts.col]
            refunds += (self.tree.probability[counts.row] * counts.data) @ refund
        return float(refunds)

    @cached_property
    def cost_in_hand(self) -> float:
        """Refunds at rates, and denied boardings, that the bookings in hand will cause alone.

        The objective pays these without earning the fares, which came before the root.
        """
        if self.tree.cancellations is not None:
            return 0.0  # counts do not tell old bookings from new
        limits = self.limits
        soft = np.isfinite(limits.penalty)
        excess = limits.load @ (self.booked * self.attrition.survival[0]) - limits.seats
        return self.certain_refunds + float(limits.penalty[soft] @ np.maximum(excess[soft], 0))

    def node_prices(self, duals: Floats) -> Floats:
        """(N, R) `Solution.prices` from the (nodes at T - 1, K) duals of the limits."""
        tree, last = self.tree, self.tree.at(self.tree.stages - 1)
        prices = np.zeros((tree.nodes, len(self.capacity)))
        _add_along_paths(
            prices, tree.parent, last.start, self.limits.compartment, np.maximum(duals, 0)
        )
        prices /= tree.probability[:, None]
        leaves = tree.at(tree.stages)
        prices[leaves] = prices[tree.parent[leaves]]
        return prices

    @cached_property
    def net_value(self) -> Floats:
        """(stages, P) the fare of a new booking less its expected refund."""
        return self.fare - self.refund * (1 - self.attrition.survival_new)


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal booking plan on the tree."""

    bookings: Sparse  # (N, P) gross seats accepted in the interval that ends at the node
    prices: Floats  # (N, R) expected worth of one more seat at departure, given the node
    revenue: float  # expected from the root on, after refunds and denied boardings
    method: str  # the CVXPY solver's name, or "decomposition"
    gap: float  # proven bound on the relative distance from the optimum
    seconds: float  # building and solving


@lru_cache(maxsize=2)  # the controls and the outlook all start from it
def inventory_change(problem: Problem, solution: Solution) -> Sparse:
    """(N, P) what each node adds to the inventory that survives from its parent."""
    sold = solution.bookings
    stage = problem.tree.stage[entry_rows(sold)] - 1
    change = with_values(sold, sold.data * (1 - problem.attrition.cancel_new[stage, sold.indices]))
    counts = problem.tree.cancellations
    return change if counts is None else change - counts


def expected_bookings(problem: Problem, solution: Solution) -> Floats:
    """(stages, P) gross seats accepted."""
    return problem.tree.means(solution.bookings)[1:]


@compiled
def _add_along_paths(total: Floats, parent: Ints, first: int, column: Ints, values: Floats) -> None:
    """Add each row of `values`, in these columns, to the node `first + row` and all above it."""
    for row in range(len(values)):
        for k in range(len(column)):
            total[first + row, column[k]] += values[row, k]
    for node in range(first + len(values) - 1, 0, -1):
        for r in range(total.shape[1]):
            total[parent[node], r] += total[node, r]
