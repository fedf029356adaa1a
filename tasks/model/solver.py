"""Running a CVXPY problem, with a separate error for each way in which it can fail."""

import time
from typing import Any

import numpy as np

from yieldtree.tasks.domain.errors import (
    InfeasibleError,
    InputError,
    SolverFailedError,
    TimeLimitError,
)
from yieldtree.tasks.settings.model import ModelSettings

INFEASIBLE = (
    "No booking plan is feasible: some scenario cancels more than can have been booked. "
    "Check the cancellation counts, or set model.cancellations=rates."
)


def check_solver(settings: ModelSettings) -> None:
    """Refuse a solver that is missing, or cannot do what the settings ask."""
    if settings.has_default_solver:  # which is installed with this package
        return
    from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS, INSTALLED_SOLVERS

    able = INSTALLED_MI_SOLVERS if settings.integer else INSTALLED_SOLVERS
    if settings.solver not in able:
        kind = "integer solver" if settings.integer else "solver"
        raise InputError(
            f"model.solver = {settings.solver!r} is not an installed CVXPY {kind}: "
            f"choose from {', '.join(sorted(set(able)))}."
        )


def run_solver(programme: Any, settings: ModelSettings, presolve: bool) -> float:
    """Solve in place, and return the proven relative gap."""
    import cvxpy as cp

    integer = programme.is_mixed_integer()
    options = _options(settings, integer, presolve)
    started = time.perf_counter()
    try:
        # Step by step, since `solve` would turn a time limit into a warning or a plain failure.
        data, chain, inverse = programme.get_problem_data(settings.solver, solver_opts=options)
        result = chain.invert(chain.solve_via_data(programme, data, solver_opts=options), inverse)
    except cp.SolverError as error:
        raise SolverFailedError(
            f"{settings.solver} failed ({error}). Try another model.solver."
        ) from error
    late = time.perf_counter() - started >= settings.time_limit
    if result.status == cp.USER_LIMIT or (late and result.status == cp.SOLVER_ERROR):
        raise TimeLimitError(
            f"{settings.solver} stopped at its limit of {settings.time_limit:g} s without an "
            "optimum. Raise model.time_limit, or lower tree.leaves."
        )
    if result.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, "infeasible_or_unbounded"):
        raise InfeasibleError(INFEASIBLE)
    if result.status != cp.OPTIMAL or not np.isfinite(result.opt_val):
        raise SolverFailedError(
            f"{settings.solver} ended with status {result.status!r}. Try another model.solver."
        )
    programme.unpack(result)
    if not integer:
        return 0.0
    reached = getattr(result.attr.get("solver_specific_stats"), "mip_gap", settings.gap)
    return float(min(reached, settings.gap))


def _options(settings: ModelSettings, integer: bool, presolve: bool) -> dict[str, Any]:
    """Each solver spells the time limit and the gap its own way."""
    seconds, gap = settings.time_limit, settings.gap
    highs = {"time_limit": seconds, "mip_rel_gap": gap}
    spelled: dict[str, dict[str, Any]] = {
        "HIGHS": highs | {"presolve": "on" if presolve or integer else "off"},
        "SCIPY": {
            "scipy_options": highs if integer else {"method": "highs", "time_limit": seconds}
        },
        "CLARABEL": {"time_limit": seconds},
        "OSQP": {"time_limit": seconds, "max_iter": 10**7},
        "SCS": {"time_limit_secs": seconds},
        "GUROBI": {"TimeLimit": seconds, "MIPGap": gap},
        "CPLEX": {"cplex_params": {"timelimit": seconds, "mip.tolerances.mipgap": gap}},
        "SCIP": {"scip_params": {"limits/time": seconds, "limits/gap": gap}},
    }
    return spelled.get(settings.solver, {})
