import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.standalone import build_tree, reduce_fan, solve_tree


def test_one_kept_path_is_the_best_by_brute_force():
    random = np.random.default_rng(1)
    paths, probability = random.normal(size=(9, 4)), random.dirichlet(np.ones(9))
    cost = [probability @ np.abs(paths - path).max(axis=1) for path in paths]
    reduced = reduce_fan(paths, 1, probability, norm="maximum")
    assert reduced.kept == [np.argmin(cost)]
    assert reduced.distance == pytest.approx(min(cost))


def test_a_shuffled_scenarios_table_gives_the_tree_of_the_array():
    paths = np.random.default_rng(2).poisson(1.5, (4, 3, 2))
    probability = [0.1, 0.2, 0.3, 0.4]
    table = pd.DataFrame(
        [
            (f"s{s}", probability[s], [14, 7, 0][t], "QY"[p], paths[s, t, p])
            for s, t, p in itertools.product(range(4), range(3), range(2))
            if paths[s, t, p]
        ],
        columns=["scenario", "probability", "days_before", "fare_class", "demand"],
    ).sample(frac=1, random_state=0)
    one, other = build_tree(table, leaves=3), build_tree(paths, probability, leaves=3)
    assert one.leaves == 3
    np.testing.assert_array_equal(one.probability, other.probability)
    np.testing.assert_array_equal(one.demand.toarray(), other.demand.toarray())


@pytest.mark.parametrize("form", ["compact", "node"])
def test_one_path_on_a_network_is_the_deterministic_programme(form):
    uses, fare = np.array([[1, 0, 1], [0, 1, 1]]), np.array([100, 120, 170])
    demand, capacity, booked = np.array([6, 9, 8]), np.array([12, 11]), np.array([1, 0, 2])
    best = linprog(-fare, uses, capacity - uses @ booked, bounds=[(0, d) for d in demand])
    solution = solve_tree(build_tree([[demand]]), fare, capacity, uses, booked=booked, form=form)
    assert solution.revenue == pytest.approx(-best.fun)
    assert solution.expected_bookings[-1] == pytest.approx(booked + best.x)


def test_cancellations_and_no_shows_make_room():
    tree = build_tree([[100, 0]])
    # 20 bookings leave 10, who pay 100 each; the other 10 get back 60.
    assert solve_tree(tree, 100, 10, cancel=0.5, refund=60).revenue == pytest.approx(1400)
    overbooked = solve_tree(tree, 100, 10, no_show=0.2, denied_boarding_cost=1000)
    assert 1000 < overbooked.revenue <= 1250


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reduce_fan([[1], [2]], 0), "keep must be"),
        (lambda: reduce_fan([[1], [2]], 1, [0.5, 0.6]), "sum to 1, not 1.1"),
        (lambda: reduce_fan([[1], [np.nan]], 1), "paths must be finite"),
        (lambda: reduce_fan([[1], [2]], 1, method="sideways"), "method"),
        (lambda: build_tree([[1, 2], [3]]), "array of numbers"),
        (lambda: build_tree([[1, -2]]), "not -2"),
        (lambda: build_tree([[1, 2]], leafs=3), "leafs"),
        (lambda: build_tree(pd.DataFrame({"scenario": [1], "demand": [2]})), "days_before"),
        (lambda: solve_tree(build_tree([[[1, 2]]]), [1, 2, 3], 5), r"fare .* \(1, 2\)"),
        (lambda: solve_tree(build_tree([[1]]), 100, [5, 5]), "uses must"),
        (lambda: solve_tree(build_tree([[1]]), 100, 5, cancel=1), "cancel must"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_api_solves_without_prefect_and_writes_nothing(tmp_path):
    script = (
        "import sys; from yieldtree.flows.api import *;"
        "print(solve_tree(build_tree([[3]]), 10, 2).revenue, 'prefect' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.split() == ["20.0", "False"]
    assert not list(tmp_path.iterdir())
