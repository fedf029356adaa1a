"""The node form (9)-(15), as the paper writes it. It is the oracle for the compact form."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from yieldtree.tasks.model.problem import Problem


@dataclass(frozen=True, eq=False)
class NodeForm:
    programme: Any
    bookings: Any  # (N - 1, P) the variable b, for every node but the root
    capacity: Any  # (nodes at T - 1, K) the constraint (13)


def node_form(problem: Problem, integer: bool = False) -> NodeForm:
    """Variables b and B at every node but the root, and P at every node but the leaves.

    The demand constraint (12), integrality (14) and the signs (15) are attributes of these.
    """
    tree = problem.tree
    demand = tree.demand[1:].toarray()
    bookings = cp.Variable(demand.shape, bounds=[np.zeros_like(demand), demand], integer=integer)
    inventory = cp.Variable(demand.shape, nonneg=True)
    # Rates make inventories expected values, which a whole level would round up seat by seat.
    whole = integer and bool(np.all(problem.attrition.survival_new == 1))
    whole = whole and bool(np.all(problem.attrition.survival == 1))
    shape = (tree.nodes - tree.leaves, tree.products)
    levels = cp.Variable(shape, bounds=[0, None], integer=whole)

    capacity, denied_cost = capacity_limits(problem, levels)
    constraints = [
        within_levels(problem, inventory, levels),
        inventory_balance(problem, inventory, bookings),
        capacity,
    ]
    revenue = expected_revenue(problem, bookings) - denied_cost
    return NodeForm(cp.Problem(cp.Maximize(revenue), constraints), bookings, capacity)


def expected_revenue(problem: Problem, bookings: Any) -> Any:
    """(9): the sum over nodes of probability times fare times bookings, less refunds."""
    tree = problem.tree
    value = tree.probability[1:, None] * problem.net_value[tree.stage[1:] - 1]
    return cp.sum(cp.multiply(value, bookings)) - problem.certain_refunds


def within_levels(problem: Problem, inventory: Any, levels: Any) -> Any:
    """(10): B(n) <= P(parent of n)."""
    return inventory <= levels[problem.tree.parent[1:]]


def inventory_balance(problem: Problem, inventory: Any, bookings: Any) -> Any:
    """(11): B(n) = B(parent of n) + b(n) - c(n), with c a count or a share of the other two."""
    tree, attrition = problem.tree, problem.attrition
    stage = tree.stage[1:] - 1
    before = cp.vstack([problem.booked[None, :], inventory])[tree.parent[1:]]
    counts = 0 if tree.cancellations is None else tree.cancellations[1:].toarray()
    kept = cp.multiply(1 - attrition.cancel[stage], before)
    return inventory == kept + cp.multiply(1 - attrition.cancel_new[stage], bookings) - counts


def capacity_limits(problem: Problem, levels: Any) -> tuple[Any, Any]:
    """(13): the levels at stage T - 1 fit each leg compartment, or pay for denied boardings."""
    tree, limits = problem.tree, problem.limits
    deciders = tree.at(tree.stages - 1)
    load, cost = levels[deciders] @ limits.load.T, 0
    soft = np.isfinite(limits.penalty)
    if soft.any():
        denied = cp.Variable((load.shape[0], int(soft.sum())), nonneg=True)
        load = load - denied @ sparse.eye_array(len(soft), format="csr")[np.flatnonzero(soft)]
        cost = tree.probability[deciders] @ denied @ limits.penalty[soft]
    return load <= np.tile(limits.seats, (load.shape[0], 1)), cost
