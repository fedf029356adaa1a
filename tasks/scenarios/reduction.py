"""Scenario reduction after Heitsch and Römisch (2003).

Both methods look for a set K of scenarios with a small Kantorovich distance

    D(K) = sum over s of probability(s) * min over k in K of cost(s, k),

and give each dropped scenario's probability to its nearest kept one.
"""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.compiling import compiled, compiled_part
from yieldtree.tasks.settings.trees import Method

# Scores this close are tied, and the first scenario wins: rounding never decides.
TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Reduction:
    """K scenarios that stand for S."""

    kept: Ints  # (K,) rising
    probability: Floats  # (K,)
    nearest: Ints  # (S,) the place in `kept` of the scenario that stands for each
    distance: float  # D(K), in the unit of the costs


def reduce_scenarios(
    cost: Floats,
    probability: Floats,
    keep: int | None = None,
    tolerance: float = 0.0,
    method: Method = "forward",
) -> Reduction:
    """The fewest scenarios that the method finds within `tolerance`, and at most `keep`.

    `cost` is (S, S), symmetric and zero between duplicates, which are always merged.
    """
    cost = np.ascontiguousarray(cost, dtype=np.float64)
    probability = np.ascontiguousarray(probability, dtype=np.float64)
    choose = select_forward if method == "forward" else _reduce_backward
    most = len(probability) if keep is None else keep
    kept = np.flatnonzero(choose(cost, probability, int(most), float(tolerance)))
    nearest, distance = _redistribute(cost, probability, kept)
    return Reduction(kept, np.bincount(nearest, probability, len(kept)), nearest, distance)


@compiled_part
def _first_least(score: Floats) -> int:
    least = np.inf
    for value in score:
        least = min(least, value)
    place = 0
    while score[place] > least + TIE * abs(least):
        place += 1
    return place


@compiled
def select_forward(cost: Floats, probability: Floats, most: int, tolerance: float) -> Bools:
    """Fast forward selection: add the scenario that lowers the distance most."""
    count = len(probability)
    kept = np.zeros(count, dtype=np.bool_)
    away = np.empty(count)  # from the nearest kept scenario
    distance_with = np.zeros(count)  # D(K) if each scenario were added
    for scenario in range(count):
        away[scenario] = np.inf
        for candidate in range(count):
            distance_with[candidate] += probability[scenario] * cost[scenario, candidate]
    for _ in range(most):
        chosen = _first_least(distance_with)
        kept[chosen] = True
        distance = 0.0
        for scenario in range(count):
            before, now, weight = away[scenario], cost[chosen, scenario], probability[scenario]
            # Only the few scenarios that move to the chosen one change the candidates' scores.
            if now < before:
                away[scenario] = now
                for candidate in range(count):
                    between = cost[scenario, candidate]
                    distance_with[candidate] += weight * (min(between, now) - min(between, before))
                if now == 0:
                    distance_with[scenario] = np.inf
            distance += weight * away[scenario]
        if distance <= tolerance:
            break
    return kept


@compiled_part
def _nearest_other(cost: Floats, kept: Bools, other_than: int) -> tuple[int, float]:
    nearest, least = -1, np.inf
    for scenario in range(len(cost)):
        if cost[scenario] < least and kept[scenario] and scenario != other_than:
            nearest, least = scenario, cost[scenario]
    return nearest, least


@compiled
def _reduce_backward(cost: Floats, probability: Floats, most: int, tolerance: float) -> Bools:
    """Simultaneous backward reduction: drop the scenario that raises the distance least.

    The rise counts the scenarios dropped earlier, which must then move to their second nearest.
    """
    count = len(probability)
    kept = np.ones(count, dtype=np.bool_)
    first, first_away = np.arange(count), np.zeros(count)
    second, second_away = np.arange(count), np.zeros(count)
    distance, dropped = 0.0, -1
    for left in range(count, 1, -1):
        rise = np.where(kept, 0.0, np.inf)
        for scenario in range(count):
            if first[scenario] == dropped:
                first[scenario], first_away[scenario] = second[scenario], second_away[scenario]
            if second[scenario] in (dropped, first[scenario]):
                second[scenario], second_away[scenario] = _nearest_other(
                    cost[scenario], kept, first[scenario]
                )
            detour = second_away[scenario] - first_away[scenario]
            rise[first[scenario]] += probability[scenario] * detour
        dropped = _first_least(rise)
        if left <= most and rise[dropped] > 0 and distance + rise[dropped] > tolerance:
            break
        kept[dropped] = False
        distance += rise[dropped]
    return kept


@compiled
def _redistribute(cost: Floats, probability: Floats, kept: Ints) -> tuple[Ints, float]:
    nearest = np.zeros(len(probability), dtype=np.int64)
    distance = 0.0
    for scenario in range(len(probability)):
        least = np.inf
        for place in range(len(kept)):
            if cost[scenario, kept[place]] < least * (1 - TIE):
                nearest[scenario], least = place, cost[scenario, kept[place]]
        distance += probability[scenario] * least
    return nearest, distance
