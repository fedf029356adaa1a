"""The textbook's system: an additive pickup forecast by leg and class, and EMSR-b."""

from itertools import pairwise

import numpy as np

from benchmarks.proving_ground.operator import Rule
from yieldtree.tasks.simulation.emsr import emsr_b
from yieldtree.tasks.simulation.requests import NEVER

WEEKS = 8  # of the same weekday


def pickup_emsr_b(market, past):
    """At each DCP, from the operator's sales on the dates flown by then, as they were recorded.

    A fare is split evenly among its legs. Overbooking divides the capacity by the show rate.
    """
    to_come, held, shown, fare = _totals(market, past)
    shape = len(market.scored), market.dcps[0], len(market.capacity), len(market.multiple)
    limits = np.zeros(shape)
    for date in market.scored:
        for dcp, (day, until) in enumerate(pairwise(market.dcps)):
            like = np.arange(date % 7, date - day + 1, 7)[-WEEKS:]
            rate = (shown[like, dcp + 1].sum(axis=0) + 1) / (held[like, dcp + 1].sum(axis=0) + 1)
            rate = np.where(np.isfinite(market.denied_boarding_cost), rate, 1)
            mean, variance = to_come[like, dcp].mean(axis=0), to_come[like, dcp].var(axis=0, ddof=1)
            for r, seats in enumerate(market.capacity):
                own = np.flatnonzero(market.compartment == r % market.traits.compartments)[::-1]
                held_back = emsr_b(fare[r, own], mean[r, own], np.diag(variance[r, own]))
                left = np.maximum(seats - np.append(0, held_back), 0) / rate[r]
                limits[date % len(limits)][until:day, r, own] = left.round()
    return Rule(limits)


def _totals(market, past):
    """By date, DCP and seat: the bookings to come that will board, by class; those held; and
    those of them that will board. Last, each class's mean (seats, classes) fare."""
    classes, seats = len(market.multiple), len(market.capacity)
    journey = past.date * market.products + past.sold.product
    taken = market.seats_taken(market.dates)[journey].tocoo()
    sold, cells = past.sold.only(taken.row), taken.shape[1]
    offset = taken.col // seats - past.date[taken.row]
    is_recorded = market.traits.overbooks and market.traits.kept == "bookings"
    boards = (sold.cancel_day == NEVER) & ~(sold.no_show & is_recorded)
    by_class = taken.col * classes + sold.product % classes
    columns = []
    for day in market.dcps:
        is_made = sold.day + offset >= day
        is_held = is_made & ((sold.cancel_day == NEVER) | (sold.cancel_day + offset < day))
        columns.append(
            (
                np.bincount(by_class, boards & ~is_made, cells * classes).reshape(
                    -1, seats, classes
                ),
                np.bincount(taken.col, is_held, cells).reshape(-1, seats),
                np.bincount(taken.col, is_held & boards, cells).reshape(-1, seats),
            )
        )
    wanted, seat, _ = market.parts
    flown = past.sold.product[past.date <= market.first_day] // classes
    weight = np.bincount(flown, minlength=market.size.size)[wanted // classes] + 1e-6
    share = np.tile(market.fare.ravel(), market.traits.departures) / np.bincount(wanted)
    cell = seat * classes + wanted % classes
    paid, count = (np.bincount(cell, x, seats * classes) for x in (weight * share[wanted], weight))
    fare = (paid / np.maximum(count, 1e-12)).reshape(seats, classes)
    return *(np.stack(each, axis=1) for each in zip(*columns, strict=True)), fare
