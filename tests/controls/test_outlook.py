import numpy as np
import pytest

from tests.model.problems import random_problem
from yieldtree.tasks.controls import outlook
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings.model import ModelSettings


def node_by_node(problem, solution):
    tree, rates, sold = problem.tree, problem.attrition, solution.bookings.toarray()
    held, level = np.tile(problem.booked, (tree.nodes, 1)), np.zeros_like(sold)
    for node in range(1, tree.nodes):
        parent, t = tree.parent[node], tree.stage[node] - 1
        held[node] = held[parent] * (1 - rates.cancel[t]) + sold[node] * (1 - rates.cancel_new[t])
        level[parent] = np.maximum(level[parent], held[node])
    return held, level


@pytest.mark.parametrize("seed", range(8))
def test_summaries_match_a_plain_walk_down_the_tree(seed):
    problem = random_problem(seed, "rates")
    tree, solution = problem.tree, solve(problem, ModelSettings())
    held, level = node_by_node(problem, solution)
    assert outlook.root_levels(problem, solution) == pytest.approx(level[0])

    found, expected = (
        outlook.walk_levels(problem, solution, np.zeros(problem.tree.products, int))[0],
        outlook.expected_inventory(problem, solution),
    )
    assert expected[-1] == pytest.approx(
        tree.probability[tree.at(tree.stages)] @ held[tree.at(tree.stages)]
    )
    assert found.shape == (4, tree.stages - 1, tree.products)
    for stage in range(1, tree.stages):
        levels, weights = level[tree.at(stage)], tree.probability[tree.at(stage)]
        assert found[0, stage - 1] == pytest.approx(weights @ levels)
        quantiles = np.quantile(
            levels, [0.05, 0.5, 0.95], 0, method="inverted_cdf", weights=weights
        )
        assert found[1:, stage - 1] == pytest.approx(quantiles)

    _, levels, _ = outlook.walk_levels(problem, solution, np.array([0, 1, 0, 1, 1]))
    inner = tree.nodes - tree.leaves
    assert levels[:inner, 0] == pytest.approx(level[:inner, [0, 2]].sum(axis=1))
    assert levels[inner:, 1] == pytest.approx(held[inner:, [1, 3, 4]].sum(axis=1))
