"""The paper's backward construction of a tree from a fan (its Figure 2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.scenarios.corrections import mean_factor, with_possible_cancellations
from yieldtree.tasks.scenarios.distances import Curves, features, stages_in_common
from yieldtree.tasks.scenarios.reduction import Reduction, reduce_scenarios
from yieldtree.tasks.settings.trees import DEFAULT_BRANCHES, DEFAULT_LEAVES, TreeSettings

# Paths that differ are at least this far apart, as a share of the distance of the best single
# path, even if their weighted demand is the same.
LEAST_DISTANCE = 1e-7


def build_tree(
    fan: Fan, settings: TreeSettings, weights: Sparse | None = None, totals: Sequence[Sparse] = ()
) -> Tree:
    """Reduce the fan to the leaves, then bundle on the distance up to t, for t = T-1 down to 1.

    `weights` (features, P) turns demand by product into what distances compare, such as
    fare-weighted demand by leg. Without it they compare the products themselves.
    `keep_mean` keeps the means of the features, or else of the `totals`: see `mean_factor`.
    """
    fan = _canonical(fan)
    demand = _row_per_stage(fan.demand, fan.stages)
    counts = None if fan.cancellations is None else _row_per_stage(fan.cancellations, fan.stages)
    rows = np.arange(demand.shape[0]).reshape(fan.scenarios, fan.stages).T.copy()
    curves = Curves(features(demand, counts, weights), rows, settings.norm)

    reductions, unit = _bundle(fan, curves, settings)
    parent, stage, probability, source, node_of = _number_nodes(reductions, rows)
    tree = Tree(
        parent,
        stage,
        probability,
        _below_root(demand[source]),
        None if counts is None else _below_root(counts[source]),
    )

    def measured(tree: Tree) -> Tree:
        tree = with_possible_cancellations(tree, fan)
        bundled = Curves(features(tree.demand, tree.cancellations, weights), node_of, settings.norm)
        return replace(tree, distance=float(fan.probability @ curves.distance_to(bundled)) / unit)

    if all(reduction.distance == 0 for reduction in reductions):
        return tree
    if not settings.keep_mean:
        return measured(tree)
    factor = mean_factor(tree, fan, totals or ([] if weights is None else [weights]))
    corrected = measured(tree.scaled(factor))
    if settings.tolerance is None or corrected.distance <= settings.tolerance:
        return corrected
    slack = settings.tolerance - (plain := measured(tree)).distance
    if slack < 0:  # `leaves` or `branches` has overruled the tolerance already
        return corrected
    # The distance is convex in the factor, so this much of the correction fits the tolerance.
    share = slack / (corrected.distance - plain.distance)
    return measured(tree.scaled(1 + share * (factor - 1)))


def stage_widths(settings: TreeSettings, scenarios: int, stages: int) -> Ints:
    """(stages,) the most nodes at each stage: geometric growth from branches to leaves.

    The leaves are reached one stage early. Where a node branches in the last interval, (13)
    must reserve each product's largest demand over the branches, which wastes seats.
    """
    if settings.tolerance is None:
        leaves, branches = settings.leaves or DEFAULT_LEAVES, settings.branches or DEFAULT_BRANCHES
    else:
        leaves = settings.leaves or scenarios
        branches = settings.branches or leaves
    if stages <= 2:
        return np.full(stages, min(leaves, scenarios))
    branches = min(branches, leaves)
    progress = np.minimum(np.arange(stages) / (stages - 2), 1)
    widths: Floats = np.minimum(branches * (leaves / branches) ** progress, scenarios)
    return widths.round().astype(np.int64)


def _bundle(fan: Fan, curves: Curves, settings: TreeSettings) -> tuple[list[Reduction], float]:
    """One reduction a stage, from the last to the first, and the best single path's distance.

    The stages' distances add up to a bound on the whole, so they share the tolerance: half for
    the leaves, and what remains in equal parts.
    """
    common = stages_in_common(fan.demand, fan.stages)
    if fan.cancellations is not None:
        common = np.minimum(common, stages_in_common(fan.cancellations, fan.stages))
    widths = stage_widths(settings, fan.scenarios, fan.stages)
    whole = curves.distances()
    unit = float((whole @ fan.probability).min()) or 1.0
    allowed = (settings.tolerance or 0.0) * unit

    def reduce(cost: Floats, probability: Floats, stage: int, tolerance: float) -> Reduction:
        return reduce_scenarios(cost, probability, widths[stage - 1], tolerance, settings.method)

    everyone = np.arange(fan.scenarios)
    cost = _costs(whole, everyone, common, fan.stages, LEAST_DISTANCE * unit)
    reductions = [reduce(cost, fan.probability, fan.stages, allowed / (1 + (fan.stages > 2)))]

    leaves = reductions[0].kept
    up_to = list(replace(curves, route=curves.route.take(leaves, 1)).distances_by_stage())
    common = common[np.ix_(leaves, leaves)]
    alive = np.arange(len(leaves))
    for stage in range(fan.stages - 1, 0, -1):
        allowed = max(allowed - reductions[-1].distance, 0.0)
        tolerance = allowed / stage if stage < fan.stages - 1 else 0.0
        cost = _costs(up_to[stage - 1], alive, common, stage, LEAST_DISTANCE * unit)
        reductions.append(reduce(cost, reductions[-1].probability, stage, tolerance))
        alive = alive[reductions[-1].kept]
    return reductions, unit


@compiled
def _costs(distance: Floats, paths: Ints, common: Ints, stage: int, least: float) -> Floats:
    """The distances among `paths`: zero if, and only if, two are identical up to the stage."""
    cost = np.empty((len(paths), len(paths)))
    for row, one in enumerate(paths):
        for column, other in enumerate(paths):
            differ = common[one, other] < stage
            cost[row, column] = max(distance[one, other], least) if differ else 0.0
    return cost


def _number_nodes(reductions: list[Reduction], rows: Ints) -> tuple[Ints, Ints, Floats, Ints, Ints]:
    """Each node's parent, stage and probability, and the fan's row that it carries (none for
    the root); last, the (stages, S) node that stands for each scenario."""
    widths = [len(reduction.kept) for reduction in reversed(reductions)]
    first = np.cumsum([1, *widths])
    parent = np.zeros(first[-1], dtype=np.int64)
    probability = np.ones(first[-1])
    source = np.zeros(first[-1], dtype=np.int64)
    node_of = np.empty_like(rows)
    scenario: Ints = np.arange(rows.shape[1])
    place = scenario
    for step, reduction in zip(reversed(range(len(rows))), reductions, strict=True):
        scenario, place = scenario[reduction.kept], reduction.nearest[place]
        nodes = slice(first[step], first[step + 1])
        probability[nodes], source[nodes] = reduction.probability, rows[step, scenario]
        node_of[step] = first[step] + place
    parent[0], parent[node_of[1:]] = -1, node_of[:-1]
    stage = np.repeat(np.arange(len(first)), [1, *widths])
    return parent, stage, probability, source[1:], node_of


def _canonical(fan: Fan) -> Fan:
    """The same fan, stored so that equal paths have equal entries."""

    def tidy(paths: Sparse) -> Sparse:
        paths = sparse.csr_array(paths, dtype=np.float64)
        if not (paths.has_canonical_format and paths.data.all()):
            paths = paths.copy()
            paths.sum_duplicates()
            paths.eliminate_zeros()
        return paths

    counts = None if fan.cancellations is None else tidy(fan.cancellations)
    return replace(fan, demand=tidy(fan.demand), cancellations=counts)


def _row_per_stage(paths: Sparse, stages: int) -> Sparse:
    """(S, stages * P) as (S * stages, P), without sorting or copying the values."""
    products = paths.shape[1] // stages
    step, product = np.divmod(paths.indices, products)
    row = np.repeat(np.arange(paths.shape[0]) * stages, np.diff(paths.indptr)) + step
    start = np.searchsorted(row, np.arange(paths.shape[0] * stages + 1)).astype(product.dtype)
    return sparse.csr_array((paths.data, product, start), shape=(len(start) - 1, products))


def _below_root(rows: Sparse) -> Sparse:
    """The rows, after an empty one for the root."""
    start = np.concatenate([rows.indptr[:1], rows.indptr])
    return sparse.csr_array((rows.data, rows.indices, start), shape=(len(start) - 1, rows.shape[1]))
