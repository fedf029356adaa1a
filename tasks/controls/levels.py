"""Protection levels: for each product, the last booking whose fare covers what it displaces.

A level stands still until the next solve, so it is priced at the seat values of that day. They
are averaged over the first branches of each leg's tree, as far as the product's demand reaches
the level there, and over what the other products will have sold. Products take turns, best first.
"""

import math
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.controls.legs import LegView
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, compiled
from yieldtree.tasks.model.problem import Problem

SWEEPS = 3
LEAST_REACH = 1e-3  # a level that no branch reaches is priced on all of them alike
# Further bookings at which the cost of a product that shares seats with other dates is tabulated.
ROOMS = np.unique(np.geomspace(1, 1000, 24).round().astype(np.int64))
# The means of the standard normal's nine equally likely slices.
SCORES = np.array([-1.705, -0.976, -0.592, -0.283, 0.0, 0.283, 0.592, 0.976, 1.705])


class _Market(NamedTuple):
    """The days until the next solve: P products, their U uses in product order, and C branches."""

    starts: Ints  # (P + 1,) the first use of each product
    compartment: Ints  # (U,)
    value: Floats  # (U,)
    requests: Floats  # (U, C) that are still held at the next solve
    fare: Floats  # (P,)
    lumpiness: Floats  # (P,) variance of the requests over their mean
    booked: Ints  # (P,)
    held: Floats  # (P,) what will be left of those
    load: Floats  # (R,) the same
    load_variance: Floats  # (R,)
    probability: Floats  # (R, C) 0 beyond a compartment's last branch
    seat_value: Floats  # (R, C, net bookings)
    authorized: Ints  # (R,)


def protection_levels(
    problem: Problem,
    legs: LegView,
    requests: Floats,
    seat_value: Floats,
    authorized: Ints,
    offered: Bools,
    margin: Floats,
    is_shared: Bools,
) -> tuple[Ints, Floats]:
    """(P,) from the first stage's `requests` (P,) and the `seat_value` at the next solve.

    With them comes, for each product that `is_shared`, what it displaces at each of the `ROOMS`.
    """
    share = legs.periods.share_until_next_solve
    cancel = 1 - (1 - problem.attrition.cancel[0]) ** share
    held = problem.booked * (1 - cancel)
    requests = requests * share * (1 - problem.attrition.cancel_new[0]) ** share
    probability = np.zeros(seat_value.shape[:2])
    factor = np.zeros((len(legs.product), seat_value.shape[1]))
    for r, tree in enumerate(legs.trees):
        own, branches = slice(legs.starts[r], legs.starts[r + 1]), tree.first[1]
        probability[r, :branches] = tree.probability[:branches]
        factor[own, :branches] = tree.factor[:branches, legs.band[own]].T
    by_product = np.argsort(legs.product, kind="stable")
    market = _Market(
        starts=problem.uses.tocsc().indptr.astype(np.int64),
        compartment=legs.compartment[by_product],
        value=legs.value[0][by_product],
        requests=(factor * requests[legs.product, None])[by_product],
        fare=legs.adjusted_fare[0].copy(),
        lumpiness=1 + legs.in_groups[0] * (legs.group_size - 1),
        booked=np.round(problem.booked).astype(np.int64),
        held=held,
        load=problem.uses @ held,
        load_variance=problem.uses @ (held * cancel),
        probability=probability,
        seat_value=seat_value,
        authorized=authorized,
    )
    order = np.argsort(-margin, kind="stable")
    levels, by_use, total = _take_turns(market, order[offered[order]])
    costs = np.zeros((0, len(ROOMS)))
    if is_shared.any():
        costs = _costs(market, by_use, total, np.flatnonzero(is_shared), ROOMS)
    return np.maximum(levels, np.ceil(problem.booked).astype(np.int64)), costs


@compiled
def _take_turns(market: _Market, order: Ints) -> tuple[Ints, Floats, Floats]:
    levels, branches = market.booked.copy(), market.probability.shape[1]
    # Expected seats sold, their variance and their value: by use, and summed by compartment.
    own = np.zeros((len(market.value), branches, 3))
    total = np.zeros((len(market.load), branches, 3))
    for _ in range(SWEEPS):
        for product in order:
            uses, most = range(market.starts[product], market.starts[product + 1]), 2**40
            for use in uses:
                total[market.compartment[use]] -= own[use]
                most = min(most, market.authorized[market.compartment[use]])
            low, high = market.booked[product], most
            while low < high:
                level, cost = (low + high + 1) // 2, 0.0
                for use in uses:
                    cost += _displaced(market, total[market.compartment[use]], product, use, level)
                low, high = (level, high) if cost <= market.fare[product] else (low, level - 1)
            levels[product], lump = low, market.lumpiness[product]
            for use in uses:
                for branch in range(branches):
                    room = low - market.held[product]
                    sold, variance = _sales(market.requests[use, branch] / lump, room / lump)
                    own[use, branch] = (
                        sold * lump,
                        variance * lump**2,
                        sold * lump * market.value[use],
                    )
                total[market.compartment[use]] += own[use]
    return levels, own, total


@compiled
def _costs(market: _Market, own: Floats, total: Floats, products: Ints, rooms: Ints) -> Floats:
    costs = np.zeros((len(products), len(rooms)))
    for row, product in enumerate(products):
        for use in range(market.starts[product], market.starts[product + 1]):
            r = market.compartment[use]
            others = total[r] - own[use]
            for place, room in enumerate(rooms):
                level = market.booked[product] + room
                if level > market.authorized[r]:
                    costs[row, place] = np.inf
                else:
                    costs[row, place] += _displaced(market, others, product, use, level)
    return costs


@compiled
def _displaced(market: _Market, others: Floats, product: int, use: int, level: int) -> float:
    """What the product's booking number `level` costs one compartment, given that it is made."""
    r, room = market.compartment[use], level - market.held[product]
    cost = weights = 0.0
    for branch in range(len(others)):
        if market.probability[r, branch] > 0:
            requests, (sold, variance, value) = market.requests[use, branch], others[branch]
            shortfall = (room - 0.5 - requests) / math.sqrt(
                2 * requests * market.lumpiness[product] + 1e-9
            )
            weight = market.probability[r, branch] * (math.erfc(shortfall) / 2 + LEAST_REACH)
            cost += weight * _mean_cost(
                market.seat_value[r, branch],
                market.authorized[r],
                value / sold if sold > 1e-6 else 0.0,
                market.load[r] + sold + room - 1,
                math.sqrt(max(market.load_variance[r] + variance, 0.0)),
            )
            weights += weight
    return cost / weights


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
