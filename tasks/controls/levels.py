"""Booking limits (levels): for each product, the last booking whose fare covers what it displaces.

A limit is fixed until the next solve, so it is priced at the seat values of that day. These are
averaged over the other products' sales, and over the first branches of each leg's tree, weighted by
the chance that the product's demand reaches the limit there. The limits are found by coordinate
sweeps over the products, in order of falling margin.
"""

import math
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.controls.legs import LegView
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, ratio
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.compiling import compiled, compiled_part
from yieldtree.tasks.domain.controls import NO_LIMIT

SWEEPS = 3
LEAST_REACH = 1e-3  # a level that no branch reaches is priced on all of them alike
_THIN = 0.5  # a product with fewer expected requests until the next solve is thin
_NO_TAIL = 3.5  # beyond this, erfc is under a thousandth of LEAST_REACH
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
    held: Floats  # (P,) of those, the expected number still held at the next solve
    load: Floats  # (R,) `held` by leg compartment
    load_variance: Floats  # (R,)
    probability: Floats  # (R, C) 0 beyond a compartment's last branch
    seat_value: Floats  # (R, C, net bookings)
    authorized: Ints  # (R,)


def protection_levels(
    cabins: Cabins,
    legs: LegView,
    requests: Floats,
    seat_value: Floats,
    authorized: Ints,
    offered: Bools,
    margin: Floats,
    is_shared: Bools,
) -> tuple[Ints, Floats]:
    """(P,) booking limits, from the first stage's (P,) `requests` and the `seat_value` table.

    Also returns the displacement cost of each product that `is_shared` with other dates, at each of
    the `ROOMS`.
    """
    share = legs.periods.share_until_next_solve
    cancel = 1 - (1 - cabins.attrition.cancel[0]) ** share
    held = cabins.booked * (1 - cancel)
    requests = requests * share * (1 - cabins.attrition.cancel_new[0]) ** share
    probability = np.zeros(seat_value.shape[:2])
    factor = np.zeros((len(legs.product), seat_value.shape[1]))
    for r, tree in enumerate(legs.trees):
        own, branches = slice(legs.starts[r], legs.starts[r + 1]), tree.first[1]
        probability[r, :branches] = tree.probability[:branches]
        factor[own, :branches] = tree.factor[:branches, legs.band[own]].T
    # Products are stored in the order of their turns, so that memory is read straight through.
    order = np.argsort(-margin, kind="stable")
    turn = np.empty_like(order)
    turn[order] = np.arange(len(order))
    use = np.argsort(turn[legs.product], kind="stable")
    market = _Market(
        starts=np.searchsorted(turn[legs.product[use]], np.arange(len(order) + 1)),
        compartment=legs.compartment[use],
        value=legs.value[0][use],
        requests=(factor * requests[legs.product, None]).take(use, axis=0),
        fare=legs.adjusted_fare[0][order],
        lumpiness=1 + legs.in_groups[0][order] * (legs.group_size - 1),
        booked=np.round(cabins.booked[order]).astype(np.int64),
        held=held[order],
        load=cabins.uses @ held,
        load_variance=cabins.uses @ (held * cancel),
        probability=probability,
        seat_value=seat_value,
        authorized=authorized,
    )
    levels, costs = _take_turns(market, np.flatnonzero(offered[order]), turn[is_shared], ROOMS)
    return np.maximum(levels[turn], np.ceil(cabins.booked).astype(np.int64)), costs


def joint_levels(fare: Floats, cost: Floats) -> Ints:
    """(J,) the further bookings whose `fare` covers the (J, ROOMS) cost of each."""
    cost = np.maximum.accumulate(np.minimum(cost, 1e18), axis=1)
    covered, rows = (cost <= fare[:, None]).sum(axis=1), np.arange(len(fare))
    low, high = np.maximum(covered - 1, 0), np.minimum(covered, len(ROOMS) - 1)
    between = ratio(fare - cost[rows, low], cost[rows, high] - cost[rows, low], 0.0)
    room = ROOMS[low] + between * (ROOMS[high] - ROOMS[low])
    return np.where(covered > 0, room, 0).astype(np.int64)


@compiled
def _take_turns(market: _Market, products: Ints, shared: Ints, rooms: Ints) -> tuple[Ints, Floats]:
    """The levels, and the costs of the `shared` products at these rooms."""
    starts, compartment, requests = market.starts, market.compartment, market.requests
    levels, branches = market.booked.copy(), market.probability.shape[1]
    # Expected seats sold, their variance and their value: by use, and summed by compartment.
    own = np.zeros((len(market.value), branches, 3))
    total = np.zeros((len(market.load), branches, 3))
    far_out = np.full((len(market.load), max(market.authorized) + 1), -1.0)

    def seat_cost(r: int, branch: int, room: float, mine: tuple[float, float, float]) -> float:
        """Expected cost of the last of `room` more seats, on top of all sales except `mine`."""
        sold = total[r, branch, 0] - mine[0]
        variance = total[r, branch, 1] - mine[1] + market.load_variance[r]
        value = (total[r, branch, 2] - mine[2]) / sold if sold > 1e-6 else 0.0
        mean, spread = market.load[r] + sold + room - 1, math.sqrt(max(variance, 0.0))
        top, cost = market.authorized[r], 0.0
        # In a full compartment, a sale replaces another.
        full = max(value, market.seat_value[r, branch, top - 1])
        for score in SCORES:
            load = np.uint32(max(mean + score * spread + 0.5, 0.0))
            cost += market.seat_value[r, branch, load] if load < top else full
        return cost / len(SCORES)

    def displaced(product: int, level: int) -> float:
        """What the product's booking number `level` costs, given that it is made."""
        room, whole = level - market.held[product], 0.0
        for use in range(starts[product], starts[product + 1]):
            r, cost, weights = compartment[use], 0.0, 0.0
            for branch in range(branches):
                if market.probability[r, branch] > 0:
                    asked = requests[use, branch]
                    short = (room - 0.5 - asked) / math.sqrt(
                        2 * asked * market.lumpiness[product] + 1e-9
                    )
                    reach = math.erfc(short) / 2 if short < _NO_TAIL else 0.0
                    weight = market.probability[r, branch] * (reach + LEAST_REACH)
                    mine = own[use, branch, 0], own[use, branch, 1], own[use, branch, 2]
                    cost += weight * seat_cost(r, branch, room, mine)
                    weights += weight
            whole += cost / weights
        return whole

    def displaced_far_out(product: int, level: int) -> float:
        """`displaced` at a level far above a thin product's demand. One table serves them all."""
        room, whole = int(level - market.held[product] + 0.5), 0.0
        for use in range(starts[product], starts[product + 1]):
            r = compartment[use]
            if far_out[r, room] < 0:
                cost = 0.0
                for branch in range(branches):
                    if market.probability[r, branch] > 0:
                        seat = seat_cost(r, branch, room, (0.0, 0.0, 0.0))
                        cost += market.probability[r, branch] * seat
                far_out[r, room] = cost
            whole += far_out[r, room]
        return whole

    def most_seats(product: int) -> int:
        most = NO_LIMIT
        for use in range(starts[product], starts[product + 1]):
            most = min(most, market.authorized[compartment[use]])
        return most

    def last_that_pays(product: int, is_final: bool) -> int:
        """The highest level whose displacement cost the fare covers, by bisection."""
        low, high, lump = market.booked[product], most_seats(product), market.lumpiness[product]
        peak = 0.0
        for use in range(starts[product], starts[product + 1]):
            for branch in range(branches):
                peak = max(peak, requests[use, branch])
        # A level far above the product's demand does not affect the other products, so only the
        # final sweep searches beyond `probe`.
        probe = min(low + int(peak + 6 * math.sqrt(peak * lump) + 3 * lump) + 1, high)
        if probe > low and displaced(product, probe) <= market.fare[product]:
            low, high = probe, high if is_final else probe
        elif probe > low:
            high = probe - 1
        is_far_out = low == probe and peak < _THIN
        while low < high:
            level = (low + high + 1) // 2
            cost = displaced_far_out(product, level) if is_far_out else displaced(product, level)
            low, high = (level, high) if cost <= market.fare[product] else (low, level - 1)
        return low

    def count_sales(product: int) -> None:
        """Update the compartments' totals with the product's sales under its new level."""
        room, lump = levels[product] - market.held[product], market.lumpiness[product]
        for use in range(starts[product], starts[product + 1]):
            for branch in range(branches):
                sold, variance = _sales(requests[use, branch] / lump, room / lump)
                new = sold * lump, variance * lump**2, sold * lump * market.value[use]
                for part in range(3):
                    total[compartment[use], branch, part] += new[part] - own[use, branch, part]
                    own[use, branch, part] = new[part]

    for sweep in range(SWEEPS):
        for product in products:
            levels[product] = last_that_pays(product, sweep == SWEEPS - 1)
            count_sales(product)
    costs = np.empty((len(shared), len(rooms)))
    for row, product in enumerate(shared):
        for place, room in enumerate(rooms):
            level = market.booked[product] + room
            costs[row, place] = (
                displaced(product, level) if level <= most_seats(product) else np.inf
            )
    return levels, costs


@compiled_part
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
