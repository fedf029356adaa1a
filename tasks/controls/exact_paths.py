"""Booking limits when the scenarios are exact counts, for which the programme's plan is optimal."""

import numpy as np

from yieldtree.tasks.controls.outlook import root_levels
from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.model.problem import Problem, Solution, inventory_change

ROUNDING = 1e-6  # seats


def with_programme_levels(problem: Problem, solution: Solution, levels: Ints) -> Ints:
    """(P,) the programme's levels where they bind, and elsewhere `levels` if those are higher.

    The programme may refuse in one branch what it sells in another, which no level can do. The
    `levels` then stay as they are.
    """
    tree, first = problem.tree, problem.tree.at(1)
    own, held = root_levels(problem, solution), problem.booked * (1 - problem.attrition.cancel[0])
    asked = tree.demand[first].toarray() * (1 - problem.attrition.cancel_new[0])
    if tree.cancellations is not None:
        asked -= tree.cancellations[first].toarray()
    planned = inventory_change(problem, solution)[first].toarray()
    if not np.allclose(planned, np.minimum(asked, own - held), atol=ROUNDING):
        return levels
    binds = (planned < asked - ROUNDING).any(axis=0)
    least = np.maximum(np.round(own), np.ceil(problem.booked)).astype(np.int64)
    return np.where(binds, least, np.maximum(levels, least))
