import numpy as np
import pytest

from yieldtree.tasks.simulation.scores import paired_gain


def test_the_interval_covers_the_true_gain_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        theirs = rng.normal(1000, 200, 8)
        _, low, high = paired_gain(1.02 * theirs + rng.normal(0, 30, 8), theirs)
        covered += low < 0.02 < high
    assert 0.93 < covered / 2000 < 0.965


def test_no_figure_is_given_where_none_can_be():
    assert paired_gain(np.array([110.0]), np.array([100.0])) == (pytest.approx(0.1), None, None)
    assert paired_gain(np.ones(3), np.zeros(3)) == (None, None, None)
