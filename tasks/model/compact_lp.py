"""The compact form, solved through CVXPY."""

import cvxpy as cp
import numpy as np

from yieldtree.tasks.domain.errors import InfeasibleError
from yieldtree.tasks.model.compact import CompactForm, Optimum
from yieldtree.tasks.model.solver import INFEASIBLE, run_solver
from yieldtree.tasks.settings.model import ModelSettings

ROUNDING = 1e-9  # seats


def solve_compact(form: CompactForm, settings: ModelSettings, integer: bool = False) -> Optimum:
    """Hand the solver only the rows that can bind, and the variables in them.

    An integer programme has no duals: they come back as zeros.
    """
    capacity, room = form.capacity_rows(), form.room.ravel()
    inventory, least = form.inventory_rows()
    if np.any(inventory @ form.upper < least - ROUNDING):
        raise InfeasibleError(INFEASIBLE)
    binds = capacity @ form.upper > room + ROUNDING
    capacity, room = capacity[binds], room[binds]
    penalty = np.outer(form.end_probability, form.problem.limits.penalty).ravel()[binds]
    soft = np.isfinite(penalty)

    x = np.where(form.value >= 0, form.upper, 0.0)
    duals, gap = np.zeros(form.room.size), 0.0
    contested = np.zeros(len(x), dtype=bool)
    contested[capacity.indices] = contested[inventory.indices] = True
    if contested.any():
        upper = form.upper[contested]
        sold = cp.Variable(len(upper), bounds=[np.zeros(len(upper)), upper], integer=integer)
        revenue, load = form.value[contested] @ sold, capacity[:, contested] @ sold
        if soft.any():
            denied = cp.Variable(len(room), bounds=[np.zeros(len(room)), np.where(soft, np.inf, 0)])
            revenue, load = revenue - np.where(soft, penalty, 0) @ denied, load - denied
        fits = [load <= room] if len(room) else []
        cancellable = [inventory[:, contested] @ sold >= least] if len(least) else []
        # Presolve finds nothing left to remove here, and takes longer than the simplex.
        gap = run_solver(cp.Problem(cp.Maximize(revenue), fits + cancellable), settings, False)
        x[contested] = np.clip(np.round(sold.value) if integer else sold.value, 0, upper)
        if fits and not integer:
            duals[binds] = fits[0].dual_value
    else:
        duals[binds] = np.where(soft, penalty, 0)  # bookings in hand alone exceed these limits
    excess = np.maximum(capacity @ x - room, 0)
    revenue = form.constant + form.value @ x - penalty[soft] @ excess[soft]
    return Optimum(x, duals.reshape(form.room.shape), float(revenue), gap)
