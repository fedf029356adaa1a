"""Protection levels: for each product, the last booking whose fare covers what it displaces.

A level stands still until the next solve, so it is priced at the seat values of that day,
averaged over what the other products will have sold by then. Products take turns, best first.
"""

import math

import numpy as np

from yieldtree.tasks.controls.legs import LegView
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, compiled
from yieldtree.tasks.model.problem import Problem

SWEEPS = 3
# The means of the standard normal's nine equally likely slices.
SCORES = np.array([-1.705, -0.976, -0.592, -0.283, 0.0, 0.283, 0.592, 0.976, 1.705])


def protection_levels(
    problem: Problem,
    legs: LegView,
    requests: Floats,
    seat_value: Floats,
    authorized: Ints,
    offered: Bools,
    margin: Floats,
) -> Ints:
    """(P,) from the first stage's `requests` (P,) and the `seat_value` (R, n) at the next solve."""
    by_product = problem.uses.tocsc()
    share = legs.periods.share_until_next_solve
    cancel = 1 - (1 - problem.attrition.cancel[0]) ** share
    held = problem.booked * (1 - cancel)
    order = np.argsort(-margin, kind="stable")
    levels = _take_turns(
        order[offered[order]],
        by_product.indptr.astype(np.int64),
        by_product.indices.astype(np.int64),
        legs.adjusted_fare[0].copy(),
        legs.value[0][np.argsort(legs.product, kind="stable")],
        requests * share * (1 - problem.attrition.cancel_new[0]) ** share,
        np.round(problem.booked).astype(np.int64),
        held,
        problem.uses @ held,
        problem.uses @ (held * cancel),
        legs.level_spread,
        np.ascontiguousarray(seat_value),
        authorized,
    )
    return np.maximum(levels, np.ceil(problem.booked).astype(np.int64))


@compiled
def _take_turns(
    order: Ints,
    starts: Ints,
    compartments: Ints,
    fare: Floats,
    use_value: Floats,
    requests: Floats,
    booked: Ints,
    held: Floats,
    load: Floats,
    variance: Floats,
    level_spread: Floats,
    seat_value: Floats,
    authorized: Ints,
) -> Ints:
    levels = booked.copy()
    sold, sold_variance = np.zeros(len(fare)), np.zeros(len(fare))
    new, new_value = np.zeros(len(load)), np.zeros(len(load))  # expected sales by compartment
    for _ in range(SWEEPS):
        for product in order:
            most = 2**40
            for use in range(starts[product], starts[product + 1]):
                r = compartments[use]
                new[r] -= sold[product]
                new_value[r] -= sold[product] * use_value[use]
                variance[r] -= sold_variance[product]
                most = min(most, authorized[r])
            low, high = booked[product], most
            while low < high:
                level = (low + high + 1) // 2
                cost = 0.0
                for use in range(starts[product], starts[product + 1]):
                    r = compartments[use]
                    others = load[r] + new[r] - held[product]
                    spread = math.sqrt(max(variance[r], 0) + (level_spread[r] * new[r]) ** 2)
                    crowded_out = new_value[r] / new[r] if new[r] > 1e-6 else 0.0
                    cost += _mean_cost(
                        seat_value[r], authorized[r], crowded_out, others + level - 1, spread
                    )
                low, high = (level, high) if cost <= fare[product] else (low, level - 1)
            levels[product] = low
            sold[product], sold_variance[product] = _sales(requests[product], low - held[product])
            for use in range(starts[product], starts[product + 1]):
                r = compartments[use]
                new[r] += sold[product]
                new_value[r] += sold[product] * use_value[use]
                variance[r] += sold_variance[product]
    return levels


@compiled
def _mean_cost(
    seat_value: Floats, authorized: int, crowded_out: float, mean: float, spread: float
) -> float:
    """The expected seat value at a normal load. In a full compartment, a sale replaces another."""
    total = 0.0
    for score in SCORES:
        load = int(max(mean + score * spread + 0.5, 0.0))
        full = max(crowded_out, seat_value[authorized - 1])
        total += seat_value[load] if load < authorized else full
    return total / len(SCORES)


@compiled
def _sales(requests: float, room: float) -> tuple[float, float]:
    """Mean and variance of Poisson requests cut off at the room."""
    if requests <= 0 or room > requests + 6 * math.sqrt(requests) + 3:
        return max(requests, 0.0), max(requests, 0.0)
    short = short_squared = 0.0
    for count in range(math.ceil(room)):
        chance = math.exp(count * math.log(requests) - requests - math.lgamma(count + 1))
        short += chance * (room - count)
        short_squared += chance * (room - count) ** 2
    return room - short, short_squared - short**2
