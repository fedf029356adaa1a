import numpy as np
import pytest

from yieldtree.tasks.domain.forecast import Regimes
from yieldtree.tasks.scenarios.leg_tree import leg_tree

REQUESTS = np.array([[20.0], [30], [40]])


def tree_of(probability, factor, spread=0.0):
    regimes = Regimes(np.array(probability), np.array(factor)[:, :, None], np.zeros(1, int), 0.0)
    return leg_tree(regimes, spread, REQUESTS)


def test_it_branches_at_the_stage_in_which_regimes_first_differ():
    tree = tree_of([0.5, 0.3, 0.2], [[1, 0.5, 0.5], [1, 1.5, 0.5], [1, 1.5, 3]])
    assert tree.first.tolist() == [0, 1, 3, 6]
    assert tree.parent.tolist() == [-1, 0, 0, 1, 2, 2]
    assert tree.probability == pytest.approx([1, 0.5, 0.5, 0.5, 0.3, 0.2])


def test_rates_within_the_sampling_noise_share_a_node_at_their_mean():
    tree = tree_of([0.75, 0.25], [[0.99, 1, 1], [1.03, 1, 1]])
    assert tree.first.tolist() == [0, 1, 2, 3]
    assert tree.factor[0] == pytest.approx(1)


def test_a_rush_on_one_date_in_fifty_keeps_its_branch():
    assert tree_of([0.98, 0.02], [[1, 1, 0.9], [1, 1, 5.9]]).probability[-1] == pytest.approx(0.02)


def test_a_level_keeps_the_mean_and_the_spread():
    tree = tree_of([1.0], [[1.0, 1, 1]], spread=0.4)
    leaves = slice(tree.first[-2], None)
    level, chance = tree.factor[leaves, 0], tree.probability[leaves]
    assert chance @ level == pytest.approx(1)
    assert np.sqrt(chance @ (level - 1) ** 2) == pytest.approx(0.4, rel=0.05)
