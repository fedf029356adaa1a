"""A plan's controls as the selling rule takes them, on its first selling day."""

import datetime as dt
from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.controls import NO_LIMIT, NOT_IN_COMPARTMENT
from yieldtree.tasks.domain.selling import Offer, Seat, closing_load
from yieldtree.tasks.planning import Plan


def compartment_seats(plan: Plan) -> list[Seat]:
    departure, controls = plan.demand.departure, plan.controls
    booked = np.ceil(departure.network.uses @ departure.booked).astype(int).tolist()
    terms = zip(booked, controls.authorized.tolist(), controls.bid_prices[0].tolist(), strict=True)
    return [Seat(held, authorized, 0, prices) for held, authorized, prices in terms]


def class_seats(plan: Plan) -> dict[tuple[int, int], Seat]:
    """By leg compartment and class."""
    seats, limits = compartment_seats(plan), plan.controls.authorizations
    return {
        (r, k): replace(seats[r], class_authorized=int(limits[r, k]))
        for r, k in np.argwhere(limits != NOT_IN_COMPARTMENT).tolist()
    }


def product_offers(plan: Plan, solved: list[Plan]) -> list[Offer | None]:
    """An offer for each first part; None if a later date of its journey is not among `solved`."""
    departure, controls = plan.demand.departure, plan.controls
    network, most_booked = departure.network, np.full(departure.network.products, NO_LIMIT)
    for ruling in plan.rulings:
        if ruling.most_booked is not None:
            np.minimum.at(most_booked, ruling.products, ruling.most_booked.astype(np.int64))
    last = departure.date + dt.timedelta(network.longest_offset)
    by_day = {
        (other.date - departure.date).days: _product_seats(each)
        for each in solved
        if (other := each.demand.departure).network is network
        and departure.date <= other.date <= last
    }
    offers: list[Offer | None] = []
    firsts = np.flatnonzero(network.is_first).tolist()
    for first, end in zip(firsts, [*firsts[1:], network.products], strict=True):
        days = (network.day_offset[first:end] - network.day_offset[first]).tolist()
        if not all(day in by_day for day in days):
            offers.append(None)
            continue
        seats = [seat for part, day in enumerate(days, first) for seat in by_day[day][part]]
        limits = int(np.ceil(departure.booked[first])), int(controls.protection_level[first])
        fare, most = controls.adjusted_fare[first], int(most_booked[first])
        offers.append(Offer(departure.offered[first], *limits, fare, seats, most))
    return offers


def _product_seats(plan: Plan) -> list[list[Seat]]:
    """(P,) the seats that each takes on the plan's date."""
    departure, by_class = plan.demand.departure, class_seats(plan)
    network = departure.network
    taken = np.split(network.by_product.indices, network.by_product.indptr[1:-1])
    both = zip(taken, network.classes[1].tolist(), strict=True)
    seats = [{r: by_class[r, k] for r in own.tolist()} for own, k in both]
    for ruling in (each for each in plan.rulings if each.closes_at_load):
        rule = departure.overrides[ruling.place]
        for own in (seats[product] for product in ruling.products):
            for r in (r for r in own if rule.leg in ("", network.leg[r])):
                load = closing_load(rule.min_load or 0, departure.capacity[r])
                own[r] = replace(own[r], closing_load=min(own[r].closing_load, load))
    return [list(own.values()) for own in seats]
