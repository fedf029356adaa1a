"""The planned band of net bookings on each leg compartment, for people to compare with."""

import numpy as np

from yieldtree.tasks.arrays import Floats, Ints, compiled
from yieldtree.tasks.controls.outlook import inventory_change
from yieldtree.tasks.model.problem import Problem, Solution


def booking_band(problem: Problem, solution: Solution, held: Floats) -> tuple[Floats, Floats]:
    """(stages + 1, R) the 5% and 95% quantiles over the tree, at the root and each later DCP.

    `held` is (stages + 1, R), the expected net bookings.
    """
    tree, change = problem.tree, inventory_change(problem, solution).tocsr()
    seats = problem.uses.tocsc()
    spread = _spread(
        tree.parent.astype(np.int64),
        np.searchsorted(tree.stage, np.arange(tree.stages + 2)),
        tree.probability,
        change.indptr.astype(np.int64),
        change.indices.astype(np.int64),
        change.data.astype(np.float64),
        seats.indptr.astype(np.int64),
        seats.indices.astype(np.int64),
        1 - problem.attrition.cancel,
        len(problem.capacity),
    )
    return np.maximum(held + spread[0], 0), held + spread[1]


@compiled
def _spread(
    parent: Ints,
    first: Ints,
    probability: Floats,
    entries: Ints,
    product: Ints,
    surviving: Floats,
    seats: Ints,
    compartment: Ints,
    kept: Floats,
    compartments: int,
) -> Floats:
    """(2, stages + 1, R) each quantile less the mean. `surviving` is used up."""
    spread = np.zeros((2, len(kept) + 1, compartments))
    held = np.zeros((len(parent), compartments))
    for stage in range(1, len(kept) + 1):
        for node in range(1, first[stage + 1]):
            for place in range(compartments):
                held[node, place] = held[parent[node], place]
            for entry in range(entries[node], entries[node + 1]):
                if node < first[stage]:
                    surviving[entry] *= kept[stage - 1, product[entry]]
                for seat in range(seats[product[entry]], seats[product[entry] + 1]):
                    held[node, compartment[seat]] += surviving[entry]
        for place in range(compartments):
            mean = below = 0.0
            for rank in np.argsort(held[first[stage] : first[stage + 1], place]):
                node = first[stage] + rank
                if below < 0.05 - 1e-12:
                    spread[0, stage, place] = held[node, place]
                if below < 0.95 - 1e-12:
                    spread[1, stage, place] = held[node, place]
                below += probability[node]
                mean += probability[node] * held[node, place]
            spread[0, stage, place] -= mean
            spread[1, stage, place] -= mean
    return spread
