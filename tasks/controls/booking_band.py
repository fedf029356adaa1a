"""The planned band of net bookings on each leg compartment, for people to compare with."""

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, compiled
from yieldtree.tasks.model.problem import Problem, Solution, inventory_change

_QUANTILES = np.array([0.05, 0.95])[:, None, None]


def booking_band(problem: Problem, solution: Solution, held: Floats) -> tuple[Floats, Floats]:
    """(stages + 1, R) the 5% and 95% quantiles over the tree, at the root and each later DCP.

    `held` is (stages + 1, R), the expected net bookings.
    """
    tree, change = problem.tree, inventory_change(problem, solution).tocsr()
    seats = problem.uses.tocsc()
    indices = (tree.parent, change.indptr, change.indices, seats.indptr, seats.indices)
    links = tuple(numbers.astype(np.int64) for numbers in indices)
    surviving = change.data.astype(np.float64)
    band = np.array([held, held])
    for stage in range(1, tree.stages + 1):
        nodes = tree.at(stage)
        added = np.zeros((nodes.stop, held.shape[1]))
        kept = 1.0 - problem.attrition.cancel[stage - 1]
        _add_up(added, surviving, kept, nodes.start, links)
        added, probability = added[nodes], tree.probability[nodes]
        order = np.argsort(added, axis=0)
        rank = (np.cumsum(probability[order], axis=0) < _QUANTILES - 1e-12).sum(axis=1)
        column = np.arange(held.shape[1])
        band[:, stage] += added[order[rank, column], column] - probability @ added
    return np.maximum(band[0], 0), band[1]


@compiled
def _add_up(
    added: Floats, surviving: Floats, kept: Floats, first: int, links: tuple[Ints, ...]
) -> None:
    """Sum, along each path, the new bookings still held at the stage whose nodes start at `first`.

    `surviving` has those of each (node, product), and is moved on by that stage's cancellations.
    """
    parent, entries, product, seats, compartment = links
    for node in range(1, len(added)):
        for place in range(added.shape[1]):
            added[node, place] = added[parent[node], place]
        for entry in range(entries[node], entries[node + 1]):
            if node < first:
                surviving[entry] *= kept[product[entry]]
            for seat in range(seats[product[entry]], seats[product[entry] + 1]):
                added[node, compartment[seat]] += surviving[entry]
