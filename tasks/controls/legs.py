"""Decomposition by leg compartment: the programme's prices stand for the rest of the network."""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.controls.periods import Periods
from yieldtree.tasks.controls.proration import prorate_to_legs
from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast, GroupDemand, Regimes
from yieldtree.tasks.domain.matrices import column_totals, entry_rows
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.scenarios.leg_tree import LegTree, leg_tree
from yieldtree.tasks.scenarios.totals import path_totals

LEAST_SHOW_RATE = 0.2  # bounds overbooking, whatever the rates say


@dataclass(frozen=True, eq=False)
class LegView:
    """Quantities by use: one of the U (leg compartment, product) pairs, in the order of `uses`.

    Seats are counted as they stand at departure, so that bookings with different cancellation rates
    compare: a request that cancels half the time asks for half a seat.
    """

    periods: Periods
    starts: Ints  # (R + 1,) the first use of each leg compartment
    compartment: Ints  # (U,)
    product: Ints  # (U,)
    adjusted_fare: Floats  # (periods, P) net value per seat at departure
    value: Floats  # (periods, U) the part of the adjusted fare that falls to the compartment
    demand: Floats  # (periods, P) expected seats at departure asked for in the period
    show_rate: Floats  # (periods + 1, R) of the bookings held at each edge; never falling
    in_groups: Floats  # (periods, P) the share of that demand
    held_in_groups: Floats  # (periods, R) the share of the net bookings
    group_size: float  # the size-biased mean, as `GroupDemand.size`
    trees: list[LegTree]  # (R,)
    band: Ints  # (U,) the fare band of that compartment's tree


def show_rates(cabins: Cabins, held: Floats) -> Floats:
    """(stages + 1, R) the share of the bookings `held` (stages + 1, P) that will take a seat."""
    held = held + 1e-9
    shows = held * cabins.attrition.survival * cabins.boarding_rate
    rate = (cabins.uses @ shows.T + 1e-18) / (cabins.uses @ held.T + 1e-18)
    return np.maximum.accumulate(np.clip(rate.T, LEAST_SHOW_RATE, 1), axis=0)


def leg_view(
    network: Network,
    cabins: Cabins,
    fares: PeriodFares,
    price: Floats,
    inventory: Floats,
    fan: Fan,
    forecast: Forecast,
) -> LegView:
    """`price` (R,) and `inventory` (stages + 1, P) are the programme's expected ones."""
    uses, seats = cabins.uses, cabins.seats_per_request
    periods, stage, adjusted_fare = fares.periods, fares.periods.stage, fares.adjusted
    demand = forecast.mean * seats * (column_totals(uses, cabins.capacity == 0) == 0)
    # A trickle of demand gives a mix of products even where the plan sells nothing.
    so_far = np.tri(len(demand) + 1, len(demand), -1)
    so_far[0, 0] = 1
    held = inventory + 1e-4 * so_far @ forecast.mean
    groups = forecast.groups or GroupDemand.none(*demand.shape)
    variance, parties = demand * seats, forecast.mean
    if groups.size > 1:
        lumpiness = 1 + groups.share * (groups.size - 1)
        variance, parties = variance * lumpiness, parties / lumpiness
    spread = _level_spread(fan, forecast.scale * seats, uses, variance)
    trees, band = _trees(network, forecast, spread, parties)
    return LegView(
        periods=periods,
        starts=uses.indptr.astype(np.int64),
        compartment=entry_rows(uses),
        product=uses.indices.astype(np.int64),
        adjusted_fare=adjusted_fare,
        value=prorate_to_legs(adjusted_fare, price, uses),
        demand=demand[stage] * periods.share[:, None],
        show_rate=np.minimum(periods.interpolate(show_rates(cabins, held)), 1),
        in_groups=groups.share[stage],
        held_in_groups=_held_in_groups(cabins, inventory, groups)[stage],
        group_size=groups.size,
        trees=trees,
        band=band,
    )


def _trees(
    network: Network, forecast: Forecast, spread: Floats, parties: Floats
) -> tuple[list[LegTree], Ints]:
    """Each compartment's tree, and each use's band in it. Without regimes, the level varies."""
    uses, trees, band = network.uses, [], np.zeros(network.uses.nnz, np.int64)
    plain, whole = Regimes.one(len(parties), network), uses @ parties.T
    for r in range(network.compartments):
        requests = whole[r, :, None]
        if regimes := forecast.regimes.get(r):
            own = slice(uses.indptr[r], uses.indptr[r + 1])
            band[own] = regimes.band[network.classes[1][uses.indices[own]]]
            requests = parties[:, uses.indices[own]] @ np.eye(regimes.factor.shape[2])[band[own]]
        trees.append(leg_tree(regimes or plain, spread[r], np.ascontiguousarray(requests)))
    return trees, band


def _held_in_groups(cabins: Cabins, inventory: Floats, groups: GroupDemand) -> Floats:
    """(stages, R) the groups' share of the planned net bookings, midway through each stage."""
    if groups.size == 1:
        return np.zeros((len(groups.share), cabins.uses.shape[0]))
    held = np.vstack([groups.in_hand, groups.share])
    for stage, kept in enumerate(1 - cabins.attrition.cancel):
        new = np.maximum(inventory[stage + 1] - inventory[stage] * kept, 0)
        held[stage + 1] = held[stage] * kept + groups.share[stage] * new
    in_groups, whole = (cabins.uses @ (x[1:] + x[:-1]).T for x in (held, inventory))
    return np.minimum(in_groups / np.maximum(whole, 1e-9), 1).T


def _level_spread(fan: Fan, weight: Floats, uses: Sparse, poisson_variance: Floats) -> Floats:
    """(R,) coefficient of variation of the fan's total demand, net of Poisson noise."""
    totals = path_totals(fan, weight, uses)
    mean = fan.probability @ totals
    variance = fan.probability @ (totals - mean) ** 2
    excess = np.maximum(variance - uses @ poisson_variance.sum(axis=0), 0)
    spread: Floats = np.sqrt(excess) / np.maximum(mean, 1)
    return spread
