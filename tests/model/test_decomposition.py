from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tests.model.problems import random_problem
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.errors import InputError, TimeLimitError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.model import solve as solving
from yieldtree.tasks.model.compact import compact_form
from yieldtree.tasks.model.compact_lp import solve_compact
from yieldtree.tasks.model.decomposition import decompose
from yieldtree.tasks.model.decomposition_rows import CapacityRows, seat_costs, seats_taken
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.scenarios.construction import build_tree
from yieldtree.tasks.settings.model import ModelSettings
from yieldtree.tasks.settings.trees import TreeSettings


@pytest.fixture(scope="module")
def two_legs():
    """Two local itineraries and their connection, three classes each, and too few seats."""
    rng = np.random.default_rng(0)
    uses = sparse.csr_array(np.repeat([[1.0, 0, 1], [0, 1, 1]], 3, axis=1))
    demand = rng.poisson(rng.gamma(10, 0.1, (120, 1)) * np.ones(6 * 9))
    fan = Fan(np.full(120, 1 / 120), sparse.csr_array(demand), stages=6)
    fare = np.tile([300.0, 170, 90, 340, 150, 70, 520, 290, 130], (6, 1))
    return Problem(
        tree=build_tree(fan, TreeSettings(leaves=60, branches=8), uses),
        uses=uses,
        capacity=np.array([22.0, 27.0]),
        booked=np.zeros(9),
        fare=fare,
        refund=fare,
        attrition=Attrition.none(6, 9),
        denied_boarding_cost=np.full(2, np.inf),
    )


@pytest.mark.parametrize("seed", range(8))
def test_sums_along_the_tree_equal_products_with_the_matrix(seed):
    form = compact_form(random_problem(seed, "rates", overbooking=True))
    rng = np.random.default_rng(seed)
    x, duals = rng.random(len(form.node)), rng.random(form.room.shape)
    rows, matrix = CapacityRows.of(form), form.capacity_rows()
    assert seats_taken(rows, x).ravel() == pytest.approx(matrix @ x)
    assert seat_costs(rows, duals, np.empty_like(x)) == pytest.approx(duals.ravel() @ matrix)


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_is_feasible_and_the_gap_is_proven(seed):
    problem = random_problem(seed, "rates", overbooking=seed % 3 > 0)
    if seed % 4 == 0:  # over capacity already
        problem = replace(problem, capacity=np.maximum(problem.capacity - 6, 0))
    form = compact_form(problem)
    optimum = solve_compact(form, ModelSettings()).revenue
    matrix, room = form.capacity_rows(), form.room.ravel()
    penalty = np.outer(form.end_probability, problem.limits.penalty).ravel()
    soft = np.isfinite(penalty)
    for gap in (1e-3, 1e-6):
        found = decompose(form, ModelSettings(gap=gap))
        excess, duals = np.maximum(matrix @ found.x - room, 0), found.duals.ravel()
        assert ((found.x >= 0) & (found.x <= form.upper)).all()
        assert excess[~soft].max(initial=0) < 1e-8
        earned = form.constant + form.value @ found.x - penalty[soft] @ excess[soft]
        assert found.revenue == pytest.approx(earned)

        assert ((duals >= 0) & (duals <= penalty)).all()
        bound = form.constant + duals @ room + form.upper @ (form.value - duals @ matrix).clip(0)
        assert earned - 1e-6 <= optimum <= bound + 1e-6
        assert bound - earned <= found.gap * abs(earned) + 1e-6
        assert found.gap <= gap


def test_prices_are_close_to_those_of_the_simplex(two_legs):
    exact = solving.solve(two_legs, ModelSettings(method="cvxpy"))
    found = solving.solve(two_legs, ModelSettings(method="decomposition"))
    assert found.prices[0] == pytest.approx(exact.prices[0], rel=0.02)
    assert exact.prices[0].min() > 50


def test_a_full_compartment_is_priced_at_the_best_fare_that_it_shuts_out(two_legs):
    problem = replace(two_legs, capacity=np.array([0.0, 1000.0]))
    found = solving.solve(problem, ModelSettings(method="decomposition"))
    assert found.prices[0] == pytest.approx([520, 0])
    assert set(found.bookings.indices) == {3, 4, 5}


@pytest.mark.parametrize("change", ["no demand", "no seats", "no fares"])
def test_nothing_to_sell_earns_nothing(two_legs, change):
    changes = {
        "no demand": {"tree": two_legs.tree.scaled(np.zeros((6, 9)))},
        "no seats": {"capacity": np.zeros(2)},
        "no fares": {"fare": np.zeros((6, 9)), "refund": np.zeros((6, 9))},
    }
    found = decompose(compact_form(replace(two_legs, **changes[change])), ModelSettings())
    assert (found.revenue, found.gap) == (0, 0)
    assert np.isfinite(found.duals).all()


def test_the_time_limit_is_an_error_that_names_the_gap(two_legs):
    with pytest.raises(TimeLimitError, match=r"gap of \d.*model.time_limit"):
        decompose(compact_form(two_legs), ModelSettings(time_limit=1e-9))


def test_cancellation_counts_are_refused():
    with pytest.raises(InputError, match="rates"):
        decompose(compact_form(random_problem(0, "counts")), ModelSettings())


def test_auto_takes_the_decomposition_from_a_size_on(two_legs, monkeypatch):
    assert solving.solve(two_legs, ModelSettings()).method == "HIGHS"
    monkeypatch.setattr(solving, "DECOMPOSE_FROM", 100)
    assert solving.solve(two_legs, ModelSettings()).method == "decomposition"
    assert solving.solve(two_legs, ModelSettings(solver="SCIPY")).method == "SCIPY"
