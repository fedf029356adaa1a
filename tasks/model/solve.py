"""Solving a problem in the form, and by the method, that the settings ask for.

CVXPY takes a second to import, so that waits until a programme needs it.
"""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.errors import SolverFailedError
from yieldtree.tasks.model.compact import CompactForm, compact_form
from yieldtree.tasks.model.decomposition import decompose
from yieldtree.tasks.model.problem import Problem, Solution
from yieldtree.tasks.model.solver import check_solver, run_solver
from yieldtree.tasks.settings.model import ModelSettings

DECOMPOSITION = "decomposition"
DECOMPOSE_FROM = 15_000  # variables: below this, the exact simplex is about as quick


def solve(problem: Problem, settings: ModelSettings) -> Solution:
    """Return an optimum, or raise a `SolveError`. Integer solves take the relaxation's prices."""
    started = time.perf_counter()
    check_solver(settings)
    if settings.integer:
        problem = _in_whole_seats(problem)
    solve_form = _solve_node_form if settings.form == "node" else _solve_compact_form
    bookings, duals, revenue, method, gap = solve_form(problem, settings)
    if not (np.isfinite(revenue) and np.isfinite(duals).all() and np.isfinite(bookings.data).all()):
        raise SolverFailedError(f"{method} returned values that are not finite.")
    prices = problem.node_prices(duals)
    return Solution(bookings, prices, revenue, method, gap, time.perf_counter() - started)


def _solve_compact_form(
    problem: Problem, settings: ModelSettings
) -> tuple[Sparse, Floats, float, str, float]:
    form = compact_form(problem)
    if _decomposes(form, settings):
        best = decompose(form, settings)
        return form.bookings(best.x), best.duals, best.revenue, DECOMPOSITION, best.gap
    from yieldtree.tasks.model.compact_lp import solve_compact

    relaxed = solve_compact(form, settings)
    best = solve_compact(form, settings, integer=True) if settings.integer else relaxed
    return form.bookings(best.x), relaxed.duals, best.revenue, settings.solver, best.gap


def _solve_node_form(
    problem: Problem, settings: ModelSettings
) -> tuple[Sparse, Floats, float, str, float]:
    from yieldtree.tasks.model.node import node_form

    form = node_form(problem)
    gap = run_solver(form.programme, settings, presolve=True)
    duals = form.capacity.dual_value
    if settings.integer:
        form = node_form(problem, integer=True)
        gap = run_solver(form.programme, settings, presolve=True)
    sold = np.vstack([np.zeros(problem.tree.products), form.bookings.value.round(9).clip(0)])
    return sparse.csr_array(sold), duals, float(form.programme.value), settings.solver, gap


def _decomposes(form: CompactForm, settings: ModelSettings) -> bool:
    if settings.method != "auto":
        return settings.method == DECOMPOSITION
    by_rates = form.problem.tree.cancellations is None
    chosen = not settings.has_default_solver  # whoever names a solver wants it used
    return settings.can_decompose and by_rates and not chosen and len(form.node) >= DECOMPOSE_FROM


def _in_whole_seats(problem: Problem) -> Problem:
    """Whole bookings cannot use a fraction of demand."""
    demand = problem.tree.demand.copy()
    demand.data = np.floor(demand.data + 1e-9)
    demand.eliminate_zeros()
    return replace(problem, tree=replace(problem.tree, demand=demand))
