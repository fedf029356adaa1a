import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from yieldtree.tasks.scenarios.distances import distances
from yieldtree.tasks.scenarios.reduction import reduce_scenarios

METHODS = ["forward", "backward"]


def regular_paths(moves, signs):
    """Heitsch and Römisch (2003), Examples 4.1 and 4.2."""
    return np.cumsum(np.array(list(itertools.product(signs, repeat=len(moves)))) * moves, axis=1)


def random_case(seed, count=25):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(count, 3))
    return cdist(points, points), rng.dirichlet(np.ones(count))


def distance_of(kept, cost, probability):
    return probability @ cost[:, sorted(kept)].min(axis=1)


@pytest.mark.parametrize(("method", "margin"), [("forward", 1.03), ("backward", 1.07)])
@pytest.mark.parametrize(
    ("moves", "signs", "least_kept", "step"),
    [
        ([0.5, 0.6, 0.7, 0.9, 1.1, 1.3, 1.6, 1.9, 2.3, 2.7], [-1, 1], 256, 1.0),
        ([0.7, 0.9, 1.2, 1.5, 2.6, 3.3], [-1, 0, 1], 162, 0.7),
    ],
)
def test_comes_close_to_the_known_optima(method, margin, moves, signs, least_kept, step):
    cost = distances(regular_paths(moves, signs), "maximum")
    count = len(cost)
    for keep in range(least_kept, count, 27):
        reached = reduce_scenarios(cost, np.full(count, 1 / count), keep, method=method).distance
        optimum = step * (count - keep) / count
        assert optimum * (1 - 1e-9) <= reached <= optimum * margin, keep


@pytest.mark.parametrize("seed", range(5))
def test_forward_selection_follows_its_definition(seed):
    cost, probability = random_case(seed)
    kept = set()
    for keep in range(1, 20):
        rest = sorted(set(range(25)) - kept)
        kept.add(min(rest, key=lambda new: distance_of(kept | {new}, cost, probability)))
        assert set(reduce_scenarios(cost, probability, keep).kept) == kept


@pytest.mark.parametrize("seed", range(5))
def test_backward_reduction_follows_its_definition(seed):
    cost, probability = random_case(seed)
    kept = set(range(25))
    for keep in range(24, 0, -1):
        kept.remove(min(kept, key=lambda old: distance_of(kept - {old}, cost, probability)))
        assert set(reduce_scenarios(cost, probability, keep, method="backward").kept) == kept


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_keeps_no_more_than_it_needs(method):
    cost, probability = random_case(7)
    found = reduce_scenarios(cost, probability, tolerance=0.4, method=method)
    fewer = reduce_scenarios(cost, probability, len(found.kept) - 1, method=method)
    assert found.distance <= 0.4 < fewer.distance
    assert found.distance == pytest.approx(distance_of(found.kept, cost, probability))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keep", [2, 4, 6, 40])
def test_duplicates_never_leave_a_scenario_of_probability_zero(method, keep):
    points = np.random.default_rng(0).normal(size=(4, 30))[np.arange(40) % 4]
    found = reduce_scenarios(distances(points), np.full(40, 1 / 40), keep, method=method)
    assert len(found.kept) == min(keep, 4)
    assert found.probability.min() >= 0.25 - 1e-12
    assert found.probability.sum() == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_rounding_errors_do_not_break_ties(method):
    cost = distances(regular_paths([1.0, 2.0, 3.0, 4.0], [-1, 1]))
    noise = np.random.default_rng(1).uniform(-1e-13, 1e-13, cost.shape)
    exact, noisy = (
        reduce_scenarios(each, np.full(16, 1 / 16), 5, method=method)
        for each in (cost, cost * (1 + noise + noise.T))
    )
    assert exact.kept.tolist() == noisy.kept.tolist()
    assert exact.nearest.tolist() == noisy.nearest.tolist()


@pytest.mark.parametrize(("norm", "metric"), [("euclidean", "euclidean"), ("maximum", "chebyshev")])
def test_distances_agree_with_scipy(norm, metric):
    points = 1e6 + np.random.default_rng(2).normal(size=(30, 7))
    assert distances(points, norm) == pytest.approx(cdist(points, points, metric))
