import numpy as np
import pytest
from scipy import sparse

from tests.markets import make_network
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.planning import network_tree
from yieldtree.tasks.scenarios.construction import build_tree
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.settings.trees import TreeSettings

METHODS = ["forward", "backward"]


def fan_of(demand, probability=None, cancellations=None):
    """From dense (scenarios, stages, products) arrays."""
    count, stages, _ = np.shape(demand)

    def flat(values):
        return None if values is None else sparse.csr_array(np.reshape(values, (count, -1)))

    probability = np.full(count, 1 / count) if probability is None else np.array(probability)
    return Fan(probability, flat(demand), stages, flat(cancellations))


def random_demand(count=60, stages=6, products=5, mean=1.5, seed=0):
    rng = np.random.default_rng(seed)
    level = rng.gamma(10, 0.1, (count, 1, 1))
    return rng.poisson(level * rng.gamma(1, mean, products), (count, stages, products))


def leaf_paths(tree, values=None):
    """(leaves, stages, products), found by walking up from each leaf."""
    values = (tree.demand if values is None else values).toarray()
    node, steps = np.flatnonzero(tree.stage == tree.stages), []
    while node.any():
        steps.append(values[node])
        node = tree.parent[node]
    return np.stack(steps[::-1], axis=1)


def distribution(paths, probability):
    found = {}
    for path, weight in zip(paths, probability, strict=True):
        key = tuple(path.ravel().tolist())
        found[key] = found.get(key, 0) + weight
    return found


def assert_is_a_tree(tree):
    assert tree.parent[0] == -1
    assert tree.demand[[0]].nnz == 0
    assert (tree.stage[tree.parent[1:]] == tree.stage[1:] - 1).all()
    assert tree.probability.min() > 0
    inner = tree.stage < tree.stages
    of_children = np.bincount(tree.parent[1:], tree.probability[1:], tree.nodes)
    assert of_children[inner] == pytest.approx(tree.probability[inner])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weights", [None, sparse.csr_array(np.ones((1, 2)))])
def test_tolerance_zero_makes_one_node_of_each_distinct_past(method, weights):
    rng = np.random.default_rng(0)
    # One request a stage, for either product: the weighted demand of all paths is the same.
    demand = np.eye(2)[rng.integers(2, size=(200, 8))]
    fan = fan_of(demand, rng.dirichlet(np.ones(200)))
    tree = build_tree(fan, TreeSettings(tolerance=0, method=method), weights)
    assert_is_a_tree(tree)
    pasts = [len(np.unique(demand[:, :stage], axis=0)) for stage in range(1, 9)]
    assert np.bincount(tree.stage)[1:].tolist() == pasts
    assert distribution(leaf_paths(tree), tree.probability[tree.at(8)]) == pytest.approx(
        distribution(demand, fan.probability)
    )
    assert tree.distance == 0


def test_paths_that_differ_only_in_cancellations_stay_apart():
    fan = fan_of([[[3], [1], [0]]] * 2, cancellations=[[[0], [0], [0]], [[0], [2], [0]]])
    tree = build_tree(fan, TreeSettings(tolerance=0))
    assert tree.parent.tolist() == [-1, 0, 1, 1, 2, 3]
    assert tree.cancellations.toarray().ravel().tolist() == [0, 0, 0, 2, 0, 0]


def test_a_small_fan_keeps_its_paths_under_the_defaults():
    demand = random_demand(count=7)
    demand[1, :3] = demand[0, :3]
    tree = build_tree(fan_of(demand), TreeSettings())
    assert np.array_equal(leaf_paths(tree), demand)
    assert tree.nodes == 1 + 7 * 6 - 3


def test_the_default_shape_is_like_the_papers():
    tree = build_tree(fan_of(random_demand(300, 18, 14)), TreeSettings())
    assert_is_a_tree(tree)
    widths = np.bincount(tree.stage)
    assert (widths[-2], widths[-1]) == (150, 150)
    assert 1000 < tree.nodes < 1400


def test_as_many_branches_as_leaves_give_a_plain_fan():
    tree = build_tree(fan_of(random_demand(products=20)), TreeSettings(leaves=25, branches=25))
    assert np.bincount(tree.stage).tolist() == [1] + [25] * 6


@pytest.mark.parametrize("method", METHODS)
def test_without_the_correction_every_node_comes_from_the_fan(method):
    demand = random_demand()
    settings = TreeSettings(leaves=20, branches=3, keep_mean=False, method=method)
    tree = build_tree(fan_of(demand), settings)
    for stage, row in zip(tree.stage[1:], tree.demand.toarray()[1:], strict=True):
        assert (demand[:, stage - 1] == row).all(axis=1).any()


@pytest.mark.parametrize(("norm", "distance", "unit"), [("euclidean", 1, 65), ("maximum", 1, 49)])
def test_the_distance_is_relative_to_the_best_single_path(norm, distance, unit):
    # The curves are (1, 2), (1, 3) and (5, 10): the first joins the second.
    fan = fan_of([[[1], [1]], [[1], [2]], [[5], [5]]], [0.2, 0.5, 0.3])
    tree = build_tree(fan, TreeSettings(leaves=2, keep_mean=False, norm=norm))
    assert tree.probability[tree.at(2)] == pytest.approx([0.7, 0.3])
    assert tree.distance == pytest.approx(0.2 * distance / (0.2 * distance + 0.3 * unit**0.5))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("norm", ["euclidean", "maximum"])
@pytest.mark.parametrize("stages", [1, 6])
def test_a_tolerance_bounds_the_true_distance(method, norm, stages):
    demand = random_demand(stages=stages)
    order = 2 if norm == "euclidean" else np.inf

    def between(one, other):
        gaps = one.cumsum(axis=1)[:, None] - other.cumsum(axis=1)
        return np.linalg.norm(gaps.reshape(len(one), len(other), -1), order, axis=2)

    sizes = []
    for tolerance in (0.1, 0.5, 0.9):
        tree = build_tree(
            fan_of(demand), TreeSettings(tolerance=tolerance, method=method, norm=norm)
        )
        to_nearest = between(demand, leaf_paths(tree)).min(axis=1).mean()
        at_least = to_nearest / between(demand, demand).mean(axis=1).min()
        assert at_least - 1e-9 <= tree.distance <= tolerance + 1e-9
        sizes.append(tree.nodes)
    assert sizes[0] > sizes[1] > sizes[2]


def test_the_tree_keeps_the_mean_demand_of_each_leg_although_it_loses_thin_products():
    demand = random_demand(count=120, products=600, mean=0.01)
    uses = sparse.csr_array((np.ones(600), (np.arange(600) % 6, np.arange(600))))

    def error(keep_mean):
        settings = TreeSettings(leaves=20, branches=4, keep_mean=keep_mean)
        tree = build_tree(fan_of(demand), settings, uses)
        kept = uses @ (tree.probability @ tree.demand)
        return np.abs(kept / (uses @ demand.mean(axis=0).sum(axis=0)) - 1).max()

    assert error(keep_mean=True) < 1e-6
    assert error(keep_mean=False) > 0.05


def test_a_networks_small_tree_keeps_the_seats_although_it_loses_dear_products():
    fares = np.tile([100.0, 900.0], 300)
    network = make_network([[1] * 600], np.arange(600) // 2, "QY" * 300, fares, range(6, -1, -1))
    demand = np.random.default_rng(0).poisson(np.tile([0.03, 0.002], 300), (120, 6, 600))
    fan = Fan(np.full(120, 1 / 120), sparse.csr_array(demand.reshape(120, -1) * 1.0), 6)
    tree = network_tree(network, fan, read_settings(None, ["tree.leaves=10"]))
    kept, wanted = tree.probability @ tree.demand, fan.mean().sum(axis=0)
    assert np.count_nonzero(kept[1::2]) < 100
    assert kept.sum() == pytest.approx(wanted.sum())
    assert kept @ fares == pytest.approx(wanted @ fares)


@pytest.mark.parametrize("keep_mean", [True, False])
def test_bundling_never_cancels_what_was_not_asked_for(keep_mean):
    demand = random_demand(mean=0.5)
    cancellations = np.zeros_like(demand)
    cancellations[:, -1] = demand.sum(axis=1)
    settings = TreeSettings(leaves=30, branches=2, keep_mean=keep_mean)
    tree = build_tree(fan_of(demand, cancellations=cancellations), settings)
    net = (leaf_paths(tree) - leaf_paths(tree, tree.cancellations)).cumsum(axis=1)
    assert net.min() >= -1e-9
    assert tree.cancellations.sum() > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("demand", "nodes"),
    [
        (np.zeros((9, 4, 3)), 5),
        (random_demand(count=1), 7),
        (random_demand(stages=1), 6),
        (np.tile(random_demand(count=2), (10, 1, 1)), 13),
    ],
    ids=["no demand", "one scenario", "one stage", "duplicates"],
)
def test_degenerate_fans(method, demand, nodes):
    tree = build_tree(fan_of(demand), TreeSettings(leaves=5, method=method))
    assert_is_a_tree(tree)
    assert tree.nodes == nodes
    assert np.isfinite(tree.demand.data).all()
    assert (tree.distance > 0) == (tree.stages == 1)
