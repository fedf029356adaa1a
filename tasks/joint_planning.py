"""Planning the dates that share seats together, so that their controls agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.levels import ROOMS
from yieldtree.tasks.controls.nesting import nest_levels
from yieldtree.tasks.controls.overrides import dearest_seats
from yieldtree.tasks.controls.shared_seats import DatePrices, Offer, all_on_sale, joint_levels
from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.domain.controls import NOT_FOR_SALE
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.domain.window import Window
from yieldtree.tasks.planning import DemandTree, Draft, Plan, draft, finish
from yieldtree.tasks.settings import Settings


def agree(
    drafts: Sequence[Draft],
    window: Window,
    allocation: Floats | None = None,
    first: int | None = None,
) -> list[Draft]:
    """Give the products over several days their whole fares, and the levels that all days allow.

    `window` has the drafts' dates. An `allocation` is that of `DatePrices`, by date and product.
    Only so many of the `first` drafts are given back.
    """
    departures = [each.demand.departure for each in drafts]
    network, booked = departures[0].network, np.ceil([each.booked for each in departures])
    shared, costs = network.has_other_days, np.zeros((len(window.lead), len(ROOMS)))
    for journey, each in zip(window.journey, drafts, strict=True):
        costs[journey[shared]] += each.costs
    fare = np.concatenate([each.whole_fare for each in drafts])[window.lead]
    room = joint_levels(fare * window.inside, costs)[window.journey]
    agreed = []
    for row, (each, departure) in enumerate(zip(drafts[:first], departures, strict=False)):
        own, offered = booked[row].astype(np.int64), departure.offered
        levels = np.where(shared, own + room[row] * offered, each.controls.protection_level)
        levels = nest_levels(network, levels, own, each.whole_fare, offered)
        if allocation is not None:
            planned = own + np.minimum(allocation[row], each.problem.tree.demand.sum(axis=0))
            levels = np.where(np.isfinite(allocation[row]), planned, np.maximum(levels, planned))
        controls = replace(
            each.controls,
            protection_level=np.round(levels).astype(np.int64),
            adjusted_fare=np.where(offered, fare[window.journey[row]], NOT_FOR_SALE),
        )
        agreed.append(replace(each, controls=controls))
    return agreed


def plan_together(
    demands: Sequence[DemandTree],
    offers: Sequence[Offer],
    settings: Settings,
    seconds: dict[str, float],
) -> list[Plan]:
    """Dates that share seats, in order, among the `offers` of a wider window.

    A product with a later day beyond the last of them is closed.
    """
    network = demands[0].departure.network
    with timed(seconds, "price dates"):
        prices = DatePrices.of(network, offers, settings)
    rows = np.searchsorted(prices.window.dates, [np.datetime64(d.departure.date) for d in demands])
    drafts = [draft(demand, settings, seconds, prices) for demand in demands]
    with timed(seconds, "controls"):
        window = Window.of(network, prices.window.dates[rows])
        on_sale = all_on_sale(window, np.array([d.departure.offered for d in demands]))
        allocation = (
            None if prices.allocation is None else prices.allocation[prices.window.journey[rows]]
        )
        drafts = [
            _only(each, sold | ~network.is_first)
            for each, sold in zip(agree(drafts, window, allocation), on_sale, strict=True)
        ]
        dearest = np.zeros(window.journey.shape)
        if any(demand.departure.overrides for demand in demands):
            dearest = np.array([dearest_seats(d.demand.departure, d.controls) for d in drafts])
    elsewhere = window.total(dearest)[window.journey] - dearest
    return [finish(each, seconds, own) for each, own in zip(drafts, elsewhere, strict=True)]


def _only(solved: Draft, on_sale: Bools) -> Draft:
    departure, controls = solved.demand.departure, solved.controls
    booked = np.ceil(departure.booked).astype(np.int64)
    return replace(
        solved,
        demand=replace(
            solved.demand, departure=replace(departure, offered=departure.offered & on_sale)
        ),
        controls=replace(
            controls,
            protection_level=np.where(on_sale, controls.protection_level, booked),
            adjusted_fare=np.where(on_sale, controls.adjusted_fare, NOT_FOR_SALE),
        ),
    )
