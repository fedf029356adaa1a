"""Random problems on lopsided trees, and an independent scenario form (1)-(8)."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem


def lopsided_tree(rng, stages, products, most_children=3, counts=False):
    parent, stage, probability = [-1], [0], [1.0]
    for t in range(1, stages + 1):
        for node in [n for n in range(len(parent)) if stage[n] == t - 1]:
            for share in rng.dirichlet(np.full(rng.integers(1, most_children + 1), 2.0)):
                parent.append(node)
                stage.append(t)
                probability.append(probability[node] * share)
    parent, stage, probability = map(np.array, (parent, stage, probability))
    # Siblings need not stand together, nor in the order of their parents.
    order = np.lexsort((rng.random(len(stage)), stage))
    parent = np.where(parent[order] < 0, -1, np.argsort(order)[parent[order]])
    shape = (len(parent), products)
    demand = rng.integers(0, 6, shape) * (rng.random(shape) < 0.7) * (stage > 0)[:, None]
    cancelled = rng.integers(0, 3, shape) * (rng.random(shape) < 0.4) * (stage > 0)[:, None]
    return Tree(
        parent,
        stage,
        probability[order],
        sparse.csr_array(demand.astype(float)),
        sparse.csr_array(cancelled.astype(float)) if counts else None,
    )


def random_problem(seed, cancellations="none", overbooking=False, most_children=3):
    rng = np.random.default_rng(seed)
    stages, products, compartments = int(rng.integers(1, 4)), 5, 3
    tree = lopsided_tree(rng, stages, products, most_children, cancellations == "counts")
    uses = rng.random((compartments, products)) < 0.35
    uses[rng.integers(compartments, size=products), np.arange(products)] = True
    booked = rng.integers(0, 5, products).astype(float)
    rate = 0.4 * (cancellations == "rates")
    fare = rng.uniform(50, 400, (stages, products))
    cost = np.where(rng.random(compartments) < 0.7, rng.uniform(100, 500, compartments), np.inf)
    return Problem(
        tree=tree,
        uses=sparse.csr_array(uses.astype(float)),
        capacity=uses @ booked + rng.integers(0, 9, compartments),
        booked=booked,
        fare=fare,
        refund=fare * rng.choice([0, 0.5, 1], products),
        attrition=Attrition(
            rate * rng.random((stages, products)),
            rate * rng.random((stages, products)),
            0.2 * overbooking * rng.random(products),
        ),
        denied_boarding_cost=cost if overbooking else np.full(compartments, np.inf),
        overbooking_cap=0.2 if overbooking and seed % 2 else None,
    )


def scenario_form_optimum(problem, integer=False):
    """One copy of every variable per scenario, tied by explicit nonanticipativity. None if
    infeasible."""
    tree, rates = problem.tree, problem.attrition
    stages, products = problem.fare.shape
    demand, uses = tree.demand.toarray(), problem.uses.toarray()
    counts = 0 * demand if tree.cancellations is None else tree.cancellations.toarray()
    paths = []
    for leaf in np.flatnonzero(tree.stage == stages):
        paths.append([leaf])
        while paths[-1][0] > 0:
            paths[-1].insert(0, tree.parent[paths[-1][0]])

    column, gain, upper, whole, rows = {}, [], [], [], []

    def variable(*key, revenue=0.0, most=np.inf, is_whole=False):
        column[key] = len(gain)
        gain.append(revenue)
        upper.append(most)
        whole.append(is_whole)
        return key

    constant, first_through = 0.0, {}
    for s, path in enumerate(paths):
        weight = tree.probability[path[-1]]
        for j in range(products):
            held = variable("B", s, 0, j)
            rows.append(({held: 1}, problem.booked[j], problem.booked[j]))
            lost = 1 - np.prod(1 - rates.cancel[:, j])
            constant -= weight * problem.refund[0, j] * lost * problem.booked[j]
            for t in range(1, stages + 1):
                node, refund = path[t], problem.refund[t - 1, j]
                stays = 1 - rates.cancel_new[t - 1, j]
                lost = 1 - stays * np.prod(1 - rates.cancel[t:, j])
                revenue = weight * (problem.fare[t - 1, j] - refund * lost)
                sold = variable(
                    "b", s, t, j, revenue=revenue, most=demand[node, j], is_whole=integer
                )
                level = variable("P", s, t - 1, j)
                before, held = held, variable("B", s, t, j)
                constant -= weight * refund * counts[node, j]
                balance = {held: 1, before: rates.cancel[t - 1, j] - 1, sold: -stays}
                rows.append((balance, -counts[node, j], -counts[node, j]))
                rows.append(({held: 1, level: -1}, -np.inf, 0))
                for key, known_at in ((sold, node), (level, path[t - 1])):
                    twin = first_through.setdefault((key[0], known_at, j), key)
                    if twin != key:
                        rows.append(({key: 1, twin: -1}, 0, 0))
        for r, seats in enumerate(problem.capacity):
            last = {("P", s, stages - 1, j): uses[r, j] for j in range(products)}
            cost = problem.denied_boarding_cost[r]
            if np.isinf(cost) or seats == 0:
                rows.append((last, -np.inf, seats))
                continue
            shows = {key: value * (1 - rates.no_show[key[3]]) for key, value in last.items()}
            rows.append((shows | {variable("z", s, r, revenue=-weight * cost): -1}, -np.inf, seats))
            if problem.overbooking_cap is not None:
                rows.append((last, -np.inf, int(seats * (1 + problem.overbooking_cap) + 1e-9)))

    matrix = sparse.lil_array((len(rows), len(gain)))
    for i, (terms, _, _) in enumerate(rows):
        for key, value in terms.items():
            matrix[i, column[key]] = value
    result = milp(
        -np.array(gain),
        constraints=LinearConstraint(matrix, [r[1] for r in rows], [r[2] for r in rows]),
        bounds=Bounds(0, upper),
        integrality=whole,
        options={"mip_rel_gap": 1e-9},
    )
    return constant - result.fun if result.status == 0 else None
