"""Repairs for two side effects of bundling: a lower mean, and cancellations without bookings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse, ratio
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.tree import Tree

ROUNDS = 8  # of proportional fitting


def mean_factor(tree: Tree, fan: Fan, totals: Sequence[Sparse]) -> Floats:
    """(stages, P) factors that give the tree the fan's mean demand by product and by stage.

    The path nearest to its neighbours is usually a quiet one, so bundling lowers the mean.
    Thin products that the tree has lost pass their demand to others, so as to keep each of the
    (sums, P) `totals` in turn.
    """
    own, wanted = tree.means(tree.demand)[1:], fan.mean()
    by_product = _with_lost_demand(wanted.sum(axis=0), own.sum(axis=0) > 0, totals)

    stage_factor: Floats = np.ones(tree.stages)
    # Counts cancel the bookings of earlier stages, so all stages must then share one factor.
    if tree.cancellations is None:
        by_stage = wanted.sum(axis=1)
        for _ in range(ROUNDS):
            stage_factor = ratio(by_stage, own @ ratio(by_product, stage_factor @ own))
    return np.outer(stage_factor, ratio(by_product, stage_factor @ own))


def _with_lost_demand(demand: Floats, present: Bools, totals: Sequence[Sparse]) -> Floats:
    """(P,) the demand of the products present, raised until each sum is what it was."""
    kept = demand * present
    if np.array_equal(kept, demand):
        return kept
    for weights in map(abs, totals):
        wanted, reach = weights @ demand, weights.sum(axis=0)
        for _ in range(ROUNDS):
            kept = kept * ratio(ratio(wanted, weights @ kept) @ weights, reach)
    return kept


def with_possible_cancellations(tree: Tree, fan: Fan) -> Tree:
    """The tree without the counts that would cancel more than was ever asked for.

    Bundling joins one path's past to another's future. No path of the tree may need more
    bookings in hand than some path of the fan does, or the model could not be solved.
    """
    if tree.cancellations is None or fan.cancellations is None:
        return tree
    change = fan.demand - fan.cancellations
    net = sparse.csr_array((fan.scenarios, fan.products))
    in_hand = np.zeros(fan.products)
    for step in range(fan.stages):
        net = net + change[:, step * fan.products : (step + 1) * fan.products]
        np.maximum.at(in_hand, net.indices, -net.data)

    net = sparse.csr_array((1, tree.products))
    possible = [net]
    for stage in range(1, tree.stages + 1):
        nodes = tree.at(stage)
        net = net[tree.parent[nodes] - tree.at(stage - 1).start]
        net = net + tree.demand[nodes] - tree.cancellations[nodes]
        excess = net.copy()
        excess.data = np.maximum(-net.data - in_hand[net.indices], 0)
        possible.append((tree.cancellations[nodes] - excess).maximum(0))
        net = net + excess
    return replace(tree, cancellations=sparse.vstack(possible, format="csr"))
