"""The programme's own levels over the whole tree, summed up for people to read."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import compiled, compiled_part
from yieldtree.tasks.domain.matrices import entries
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.result import Outlook
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem, Solution, inventory_change

QUANTILES = np.array([0.05, 0.5, 0.95])


def plan_outlook(network: Network, problem: Problem, solution: Solution) -> Outlook:
    inventory = expected_inventory(problem, solution)
    later_levels, class_level, held = walk_levels(problem, solution, network.classes[1])
    return Outlook(
        model_level=root_levels(problem, solution),
        later_levels=later_levels,
        inventory=inventory,
        booking_band=booking_band(problem.tree, held),
        expected_load=network.uses @ (inventory[-1] * (1 - problem.attrition.no_show)),
        shadow_price=solution.prices[0],
        class_demand=class_demand(problem, network.classes[1]),
        class_level=class_level,
    )


def booking_band(tree: Tree, held: Floats) -> Floats:
    """(3, stages + 1, R) the mean, 5% and 95% quantiles over each stage of (N, R) net bookings."""
    band, column = np.empty((3, tree.stages + 1, held.shape[1])), np.arange(held.shape[1])
    for stage in range(tree.stages + 1):
        own, probability = held[tree.at(stage)], tree.probability[tree.at(stage)]
        order = np.argsort(own, axis=0)
        below = np.cumsum(probability[order], axis=0) < QUANTILES[::2, None, None] - 1e-12
        band[:, stage] = probability @ own, *own[order[below.sum(axis=1), column], column]
    return np.maximum(band, 0)


def root_levels(problem: Problem, solution: Solution) -> Floats:
    """(P,) the smallest optimal level at the root: the largest inventory among its children."""
    first = problem.tree.at(1)
    node, product, seats = entries(inventory_change(problem, solution), first)
    change = np.zeros((first.stop - first.start, problem.tree.products))
    change[node - first.start, product] = seats
    held = problem.booked * (1 - problem.attrition.cancel[0])
    return np.maximum(held + change.max(axis=0), 0)


@lru_cache(maxsize=2)  # the controls and the outlook both need it
def expected_inventory(problem: Problem, solution: Solution) -> Floats:
    """(stages + 1, P) expected net bookings at the root and at each DCP after it."""
    tree = problem.tree
    held, kept = tree.means(inventory_change(problem, solution)), 1 - problem.attrition.cancel
    held[0] = problem.booked
    for stage in range(1, tree.stages + 1):
        held[stage] += held[stage - 1] * kept[stage - 1]
    return np.maximum(held, 0)


def class_demand(problem: Problem, fare_class: Ints) -> Floats:
    """(N, classes) bookings in hand plus demand so far, by each product's class number."""
    tree = problem.tree
    member = sparse.csr_array((np.ones(tree.products), (np.arange(tree.products), fare_class)))
    return tree.paths @ (tree.demand @ member).toarray() + problem.booked @ member


def walk_levels(problem: Problem, solution: Solution, group: Ints) -> tuple[Floats, Floats, Floats]:
    """The smallest optimal levels and the net bookings, over the whole tree.

    Returns the levels' (4, stages - 1, P) mean and `QUANTILES` at later DCPs, their (N, groups)
    sums at each node, as in the paper's Figure 5, and the (N, R) net bookings of each leg
    compartment.
    """
    seats = problem.uses.tocsc()
    tree, change = problem.tree, inventory_change(problem, solution).tocsc()
    summary, sums, loads = _levels(
        tree.parent.astype(np.uint32),
        np.searchsorted(tree.stage, np.arange(tree.stages + 2)).astype(np.uint32),
        tree.probability,
        change.indptr.astype(np.int64),
        change.indices.astype(np.int64),
        change.data,
        problem.booked.astype(np.float64),
        np.ascontiguousarray(1 - problem.attrition.cancel.T),
        group.astype(np.int64),
        int(group.max()) + 1,
        (seats.indptr.astype(np.int64), seats.indices.astype(np.int64), seats.shape[0]),
    )
    return summary.swapaxes(1, 2), sums.T, loads.T


@compiled
def _levels(
    parent: Ints,
    first: Ints,
    probability: Floats,
    starts: Ints,
    nodes: Ints,
    changes: Floats,
    booked: Floats,
    kept: Floats,
    group: Ints,
    groups: int,
    seats: tuple[Ints, Ints, int],
) -> tuple[Floats, Floats, Floats]:
    """Go down the tree one product at a time, so that no (N, P) array is ever held."""
    products, stages = kept.shape
    first_leaf = int(first[stages])
    summary = np.zeros((4, products, stages - 1))
    sums = np.zeros((groups, len(parent)))
    uses, compartment, compartments = seats
    loads = np.zeros((compartments, len(parent)))
    held, level = np.zeros(len(parent)), np.zeros(len(parent))
    values, weights = np.empty(len(parent)), np.empty(len(parent))
    for product in range(products):
        if starts[product] == starts[product + 1] and not booked[product]:
            continue
        # Nothing is held before the first stage that books the product.
        begin = 1
        while not booked[product] and first[begin + 1] <= nodes[starts[product]]:
            begin += 1
        for entry in range(starts[product], starts[product + 1]):
            held[nodes[entry]] = changes[entry]
        held[0] = booked[product]
        for stage in range(begin, stages + 1):
            for node in range(first[stage], first[stage + 1]):
                held[node] += held[parent[node]] * kept[product, stage - 1]
                level[parent[node]] = max(level[parent[node]], held[node])
        for use in range(uses[product], uses[product + 1]):
            _add(loads[compartment[use]], held, first[begin - 1], len(parent))
        _add(sums[group[product]], level, first[begin - 1], first_leaf)
        _add(sums[group[product]], held, first_leaf, len(parent))
        for stage in range(max(begin - 1, 1), stages):
            # Most nodes share a few values, so an insertion into the distinct ones beats a sort.
            distinct, values[0], weights[0] = 1, 0.0, 0.0
            for node in range(first[stage], first[stage + 1]):
                place = 0
                while place < distinct and values[place] < level[node]:
                    place += 1
                if place == distinct or values[place] > level[node]:
                    for later in range(distinct, place, -1):
                        values[later], weights[later] = values[later - 1], weights[later - 1]
                    values[place], weights[place] = level[node], 0.0
                    distinct += 1
                weights[place] += probability[node]
            below = 0.0
            for place in range(distinct):
                summary[0, product, stage - 1] += weights[place] * values[place]
                for which in range(3):
                    if below < QUANTILES[which] - 1e-12:
                        summary[which + 1, product, stage - 1] = values[place]
                below += weights[place]
        held[:], level[:] = 0.0, 0.0
    return summary, sums, loads


@compiled_part
def _add(total: Floats, values: Floats, start: int, end: int) -> None:
    for node in range(np.uint64(start), np.uint64(end)):
        total[node] += values[node]
