import numpy as np
import pytest

from tests.model.problems import random_problem
from yieldtree.tasks.controls.outlook import booking_band, walk_levels
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings.model import ModelSettings


@pytest.mark.parametrize("seed", range(4))
def test_the_band_equals_quantiles_of_inventories_followed_node_by_node(seed):
    problem = random_problem(seed, "rates")
    solution = solve(problem, ModelSettings())
    tree, attrition, sold = problem.tree, problem.attrition, solution.bookings.toarray()
    held = [problem.booked]
    for node in range(1, tree.nodes):
        stage = tree.stage[node] - 1
        kept = held[tree.parent[node]] * (1 - attrition.cancel[stage])
        held.append(kept + sold[node] * (1 - attrition.cancel_new[stage]))
    seats = np.array(held) @ problem.uses.T

    *_, loads = walk_levels(problem, solution, np.zeros(tree.products, int))
    mean, *band = booking_band(tree, loads)
    for stage in range(tree.stages + 1):
        nodes = tree.at(stage)
        np.testing.assert_allclose(mean[stage], tree.probability[nodes] @ seats[nodes], atol=1e-6)
        expected = np.quantile(
            seats[nodes],
            [0.05, 0.95],
            axis=0,
            weights=tree.probability[nodes],
            method="inverted_cdf",
        )
        np.testing.assert_allclose([side[stage] for side in band], expected, atol=1e-6)
