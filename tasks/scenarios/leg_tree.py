"""A small scenario tree for one leg compartment, which branches only where demand really differs.

Its scenarios are paths of Poisson rates: each regime at a few levels. Going forward, the paper's
reduction bundles those whose rates so far lie within the sampling noise of each other, since no
inventory system could tell them apart. A node then takes its scenarios' mean rates.
"""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.forecast import Regimes
from yieldtree.tasks.scenarios.reduction import select_forward

TOLERANCE = 1.0  # variance of the rates within a node, over that of the counts
NEGLIGIBLE_SPREAD = 0.03
# The means of the standard normal between its 10%, 35%, 65% and 90% quantiles.
LEVEL_SCORES = np.array([-1.755, -0.780, 0.0, 0.780, 1.755])
LEVEL_WEIGHTS = np.array([0.10, 0.25, 0.30, 0.25, 0.10])


@dataclass(frozen=True, eq=False)
class LegTree:
    """N nodes in stage order, over B fare bands. The root is not among them."""

    first: Ints  # (stages + 1,) the first node of each stage
    parent: Ints  # (N,) -1 at the first stage
    probability: Floats  # (N,)
    factor: Floats  # (N, B) on the expected requests of the node's stage


def leg_tree(regimes: Regimes, spread: float, requests: Floats) -> LegTree:
    """`spread` is the coefficient of variation of the demand to come, beyond chance. What the
    regimes do not explain of it goes to a lognormal level. `requests` are (stages, B) means."""
    probability, factor = regimes.probability, regimes.factor
    if regimes.unseen is not None:
        # Demand that was never observed is uncertain: take none and twice the estimate as equally
        # likely.
        probability = np.tile(probability, 2) / 2
        factor = np.concatenate([factor * (1 - regimes.unseen), factor * (1 + regimes.unseen)])
    level_spread = np.sqrt(max(spread**2 - regimes.explained, 0))
    if level_spread >= NEGLIGIBLE_SPREAD:
        level = np.exp(np.sqrt(np.log1p(level_spread**2)) * LEVEL_SCORES / 0.96)
        level /= LEVEL_WEIGHTS @ level
        probability = np.outer(probability, LEVEL_WEIGHTS).ravel()
        factor = (factor[:, None] * level[:, None, None]).reshape(-1, *requests.shape)
    if len(probability) == 1:
        stages = np.arange(len(requests) + 1)
        return LegTree(stages, stages[:-1] - 1, np.ones(len(requests)), factor[0].copy())
    factor = np.ascontiguousarray(factor)
    first, parent, chance, total = _bundle(probability, factor, requests, TOLERANCE)
    return LegTree(first, parent, chance, total / chance[:, None])


@compiled
def _bundle(
    probability: Floats, factor: Floats, requests: Floats, tolerance: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Bundle the scenarios stage by stage, on squared distances between 2 x sqrt(rate).

    That transform gives a Poisson count a variance of 1, so `tolerance` is in units of sampling
    noise.
    """
    scenarios, stages, bands = factor.shape
    first, parent = np.zeros(stages + 1, np.int64), np.empty(scenarios * stages, np.int64)
    chance, total = np.zeros(len(parent)), np.zeros((len(parent), bands))
    node, distance, nodes = np.full(scenarios, -1), np.zeros((scenarios, scenarios)), 0
    root = np.empty(scenarios)
    for stage in range(stages):
        for band in range(bands):
            for one in range(scenarios):
                root[one] = 2 * np.sqrt(factor[one, stage, band] * requests[stage, band])
            for one in range(scenarios):
                for other in range(scenarios):
                    distance[one, other] += (root[one] - root[other]) ** 2
        for above in range(first[stage - 1] if stage else -1, first[stage]):
            members = [each for each in range(scenarios) if node[each] == above]
            cost, share = np.empty((len(members), len(members))), np.empty(len(members))
            for one, scenario in enumerate(members):
                share[one] = probability[scenario] / (chance[above] if stage else 1.0)
                for other in range(len(members)):
                    cost[one, other] = distance[scenario, members[other]]
            is_kept = select_forward(cost, share, len(share), tolerance)
            kept = [each for each in range(len(share)) if is_kept[each]]
            for place, scenario in enumerate(members):
                nearest = 0
                for other in range(len(kept)):
                    if cost[place, kept[other]] < cost[place, kept[nearest]]:
                        nearest = other
                own = node[scenario] = nodes + nearest
                parent[own] = above
                chance[own] += probability[scenario]
                for band in range(bands):
                    total[own, band] += probability[scenario] * factor[scenario, stage, band]
            nodes += len(kept)
        first[stage + 1] = nodes
    return first, parent[:nodes], chance[:nodes], total[:nodes]
