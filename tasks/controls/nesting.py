"""Keeping controls in fare order, and the class authorizations of leg-based systems."""

import numpy as np

from yieldtree.tasks.controls.legs import LegView
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.controls import NOT_IN_COMPARTMENT
from yieldtree.tasks.domain.network import Network


def nest_levels(network: Network, levels: Ints, booked: Ints, fare: Floats, offered: Bools) -> Ints:
    """Give each class at least as many further bookings as any cheaper class of its nest."""
    room = _nested((levels - booked).astype(np.int64), fare.copy(), offered.copy(), *network.nests)
    return booked + room


@compiled
def _nested(room: Ints, fare: Floats, offered: Bools, products: Ints, starts: Ints) -> Ints:
    nested = room.copy()
    for nest in range(len(starts) - 1):
        for one in range(starts[nest], starts[nest + 1]):
            for other in range(starts[nest], starts[nest + 1]):
                dear, cheap = products[one], products[other]
                if offered[dear] & offered[cheap] & (fare[cheap] < fare[dear]):
                    nested[dear] = max(nested[dear], room[cheap])
    return nested


def class_means(network: Network, by_use: Floats, weight: Floats) -> Floats:
    """(R, classes) means of a quantity by use, under (P,) weights; NaN where there is none."""
    weight = weight[network.uses.indices]
    total = _class_totals(network, weight)
    return _class_totals(network, weight * by_use) / np.where(total, total, np.nan)


def _class_totals(network: Network, by_use: Floats) -> Floats:
    shape = network.compartments, len(network.classes[0])
    return np.bincount(network.class_of_use, by_use, np.prod(shape)).reshape(shape)


def class_authorizations(
    network: Network, legs: LegView, bid_prices: Floats, authorized: Ints, offered: Bools
) -> Ints:
    """(R, classes) the net bookings up to which a class's mean value covers the bid price.

    The `bid_prices` are those of the middle and the last day until the next solve.
    """
    soon = legs.demand[: legs.periods.until_next_solve].sum(axis=0)
    weight = offered * (soon + 1e-3 * legs.demand.sum(axis=0) + 1e-9)
    value = class_means(network, legs.value[0], weight)

    middle, last = np.count_nonzero(bid_prices[:, :, None] <= value[:, :, None], axis=3)

    # One limit serves all days until the next solve. The middle day's can protect seats for demand
    # that comes after that solve, so take at least the last day's, less half the dearer requests.
    requests = _class_totals(network, soon[legs.product]) / legs.show_rate[0][:, None]
    dearer = ((value[:, None, :] > value[:, :, None]) * requests[:, None, :]).sum(axis=2)
    limit = np.maximum(middle, last - np.round(dearer / 2).astype(int))

    # A leg's mix of itineraries can invert the classes' means, so rank them within markets.
    fare, market = legs.adjusted_fare[0] * offered, network.market
    usual = np.bincount(market, np.abs(fare)) / np.maximum(np.bincount(market, offered), 1)
    relative = fare / np.maximum(usual[market], 1e-9)
    rank = class_means(network, relative[legs.product], offered.astype(np.float64))
    order = np.argsort(np.nan_to_num(rank, nan=-np.inf), axis=1, kind="stable")
    nested = np.maximum.accumulate(np.take_along_axis(limit, order, axis=1), axis=1)
    nested[:, -1] = authorized
    np.put_along_axis(limit, order, np.minimum(nested, authorized[:, None]), axis=1)

    exists = ~np.isnan(class_means(network, legs.value[0], np.ones(network.products)))
    return np.where(exists, np.where(np.isnan(value), 0, limit), NOT_IN_COMPARTMENT)
