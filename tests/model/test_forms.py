import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tests.model.problems import random_problem, scenario_form_optimum
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.errors import (
    InfeasibleError,
    InputError,
    SolverFailedError,
    TimeLimitError,
)
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.node import node_form
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings.model import ModelSettings

FORMS = ["compact", "node"]


def plain_problem(tree, uses, capacity, fare):
    fare = np.tile(np.array(fare, dtype=float), (tree.stages, 1))
    return Problem(
        tree=tree,
        uses=sparse.csr_array(np.array(uses, dtype=float)),
        capacity=np.array(capacity, dtype=float),
        booked=np.zeros(tree.products),
        fare=fare,
        refund=fare,
        attrition=Attrition.none(*fare.shape),
        denied_boarding_cost=np.full(len(capacity), np.inf),
    )


def one_path(demand, cancellations=None):
    def with_root(rows):
        return sparse.csr_array(np.vstack([np.zeros(len(rows[0])), rows]))

    nodes = np.arange(len(demand) + 1)
    counts = None if cancellations is None else with_root(cancellations)
    return Tree(nodes - 1, nodes, np.ones(len(nodes)), with_root(demand), counts)


@pytest.mark.parametrize("overbooking", [False, True])
@pytest.mark.parametrize("cancellations", ["none", "rates", "counts"])
@pytest.mark.parametrize(("integer", "most_children"), [(False, 3), (False, 1), (True, 2)])
def test_three_forms_agree(cancellations, overbooking, integer, most_children):
    solved = 0
    for seed in range(10):
        problem = random_problem(seed, cancellations, overbooking, most_children)
        expected = scenario_form_optimum(problem, integer)
        for form in FORMS:
            settings = ModelSettings(form=form, integer=integer, gap=1e-9)
            if expected is None:
                with pytest.raises(InfeasibleError):
                    solve(problem, settings)
            else:
                assert solve(problem, settings).revenue == pytest.approx(expected, rel=1e-6)
                solved += 1
    assert solved >= 6


@pytest.mark.parametrize("cancellations", ["rates", "counts"])
def test_compact_bookings_are_feasible_in_the_node_form_and_earn_the_optimum(cancellations):
    checked = 0
    for seed in range(16):
        problem = random_problem(seed, cancellations, overbooking=True)
        try:
            solution = solve(problem, ModelSettings())
        except InfeasibleError:
            continue
        form = node_form(problem)
        fixed = [form.bookings == solution.bookings[1:].toarray()]
        pinned = type(form.programme)(form.programme.objective, form.programme.constraints + fixed)
        assert pinned.solve("HIGHS") == pytest.approx(solution.revenue, rel=1e-6)
        checked += 1
    assert checked >= 6


def test_node_form_has_the_size_of_the_papers_table_2():
    # 1,190 nodes: the root, 16 stages that widen, and 150 nodes at each of the last two.
    widths = [1, *range(18, 95, 5), 150, 150]
    widths[16] += 1190 - sum(widths)
    first = np.cumsum([0, *widths])
    stage = np.repeat(np.arange(19), widths)
    parent = [first[t - 1] + np.arange(widths[t]) % widths[t - 1] for t in range(1, 19)]
    demand = sparse.csr_array(np.ones((1190, 14)))
    tree = Tree(np.concatenate([[-1], *parent]), stage, np.ones(1190), demand)
    uses = np.arange(14) % 3 == np.arange(3)[:, None]
    size = node_form(plain_problem(tree, uses, [8, 42, 197], np.ones(14))).programme.size_metrics
    assert (tree.nodes, tree.leaves) == (1190, 150)
    assert size.num_scalar_variables == 47_852
    assert size.num_scalar_eq_constr + size.num_scalar_leq_constr == 33_742


@pytest.mark.parametrize("form", FORMS)
def test_three_leg_textbook_network(outside_data, form):
    case = json.loads((outside_data / "textbook.json").read_text())["lapp_2014"]
    uses = np.tile(np.transpose(case["incidence"]), 2)
    tree = one_path([np.ravel(case["demand"])])
    problem = plain_problem(tree, uses, case["capacity"], np.ravel(case["fares"]))
    solution = solve(problem, ModelSettings(form=form))
    assert solution.revenue == pytest.approx(10_140)
    assert solution.prices[0, :2] == pytest.approx(case["bid_prices"][:2])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("overbooking", [False, True])
def test_prices_lie_between_finite_differences(form, overbooking):
    settings, step, positive = ModelSettings(form=form), 1e-3, 0
    for seed in (0, 2, 4, 6):
        problem = random_problem(seed, "rates", overbooking)
        problem = replace(problem, capacity=problem.capacity + 0.37)
        solution = solve(problem, settings)
        for r, nudge in enumerate(step * np.eye(3)):
            more = solve(replace(problem, capacity=problem.capacity + nudge), settings).revenue
            less = solve(replace(problem, capacity=problem.capacity - nudge), settings).revenue
            price = solution.prices[0, r]
            assert (more - solution.revenue) / step - 0.01 <= price
            assert price <= (solution.revenue - less) / step + 0.01
            positive += price > 1
    assert positive >= 4


@pytest.mark.parametrize("form", FORMS)
def test_bookings_above_capacity_close_sales(form):
    problem = plain_problem(one_path([[3, 4], [1, 1]]), [[1, 1]], [5], [200, 100])
    solution = solve(replace(problem, booked=np.array([4.0, 3.0])), ModelSettings(form=form))
    assert solution.revenue == 0
    assert solution.bookings.sum() == 0


@pytest.mark.parametrize("form", FORMS)
def test_no_demand_earns_nothing(form):
    problem = plain_problem(one_path([[0, 0]]), [[1, 1]], [5], [200, 100])
    solution = solve(problem, ModelSettings(form=form))
    assert solution.revenue == 0
    assert not solution.prices.any()


@pytest.mark.parametrize("form", FORMS)
def test_cancelling_more_than_was_demanded_is_infeasible(form):
    problem = plain_problem(one_path([[2], [0]], [[0], [3]]), [[1]], [5], [100])
    with pytest.raises(InfeasibleError, match=r"model\.cancellations=rates"):
        solve(problem, ModelSettings(form=form, cancellations="counts"))


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL", "SCIPY"])
def test_a_time_limit_is_an_error_of_its_own(solver):
    settings = ModelSettings(form="node", solver=solver, time_limit=1e-9)
    with pytest.raises(TimeLimitError, match=r"model\.time_limit"):
        solve(random_problem(0, "rates"), settings)


def test_a_solver_that_breaks_down_is_an_error_of_its_own():
    problem = plain_problem(one_path([[3, 4]]), [[1e30, 1]], [5], [1e30, 100])
    with pytest.raises(SolverFailedError):
        solve(problem, ModelSettings())


@pytest.mark.parametrize("solver", ["clarabel", "SCIPY"])
def test_other_solvers_reach_the_same_optimum(solver):
    problem = random_problem(4, "rates", overbooking=True)
    solution = solve(problem, ModelSettings(solver=solver))
    assert solution.revenue == pytest.approx(scenario_form_optimum(problem), rel=1e-5)
    assert solution.method == solver.upper()


@pytest.mark.parametrize("settings", [{"solver": "NOPE"}, {"solver": "SCS", "integer": True}])
def test_an_unfit_solver_is_refused(settings):
    with pytest.raises(InputError, match="HIGHS"):
        solve(random_problem(0), ModelSettings(**settings))
