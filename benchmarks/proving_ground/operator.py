"""How the operator sells: by nested limits on each leg's bookings, which may fall as days pass."""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.controls import NO_LIMIT, Controls
from yieldtree.tasks.simulation.emsr import emsr_b
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.selling import Inventory, Stock


@dataclass(frozen=True)
class Rule:
    limits: np.ndarray  # (dates, days before, seats, classes), or what broadcasts to that
    daily: bool = False  # a class that is open in the morning stays so while there are seats
    whim: np.ndarray | None = None  # (dates, seats) a factor on all limits but the highest

    def on(self, date, days_before, seat):
        """(rows, classes)"""
        dates, days = self.limits.shape[:2]
        limits = self.limits[date % dates, np.clip(days_before, 0, days - 1), seat]
        if self.whim is None:
            return limits
        top = limits.max(axis=1, keepdims=True)
        return np.where(limits < top, np.minimum(limits * self.whim[date, seat, None], top), top)


@dataclass(frozen=True)
class Past:
    """What the operator sold on all dates, and what it had closed."""

    sold: Requests  # days count before the own date, and products within it
    date: np.ndarray
    party: np.ndarray
    closed_at_midday: np.ndarray  # (dates, days before, seats, classes)
    closed_at_night: np.ndarray


def operators_rule(market):
    traits, random = market.traits, np.random.default_rng([market.traits.seed, 3])
    days, classes = market.dcps[0], len(market.multiple)
    spare = (
        traits.overbooks * random.uniform(0.3, 0.9) * (traits.no_shows + traits.cancellations / 4)
    )
    authorized = np.floor(market.capacity * (1 + spare))
    rank = np.concatenate([(np.arange(n) + 1) / n for n in np.bincount(market.compartment)])
    share = np.ones((days, len(authorized), classes))
    if traits.rule in ("by load", "by both"):
        share = share * rank ** random.uniform(0.5, 1.2)
    if traits.rule in ("by days", "by both"):
        last_day = traits.horizon * random.uniform(0.2, 0.5) * (1 - rank) ** 2
        share = share * (np.arange(days)[:, None, None] >= np.floor(last_day))
    if traits.rule in ("fixed limits", "emsr_b"):
        held_back = _protections(market, random)
        share = (
            share - (held_back if traits.rule == "emsr_b" else held_back[-1]) / authorized[:, None]
        )
    own = market.compartment == np.arange(len(authorized))[:, None] % traits.compartments
    limits = np.maximum(share, 0) * authorized[:, None] * own
    whim = random.lognormal(0, 0.3, (market.dates + market.reach, len(authorized)))
    return Rule(limits[None], traits.repriced == "daily", whim if traits.whims else None)


def no_control(market):
    shape = 1, 1, len(market.capacity), len(market.multiple)
    return Rule(np.broadcast_to(market.capacity[:, None], shape))


def _protections(market, random):
    """(days before, seats, classes) by EMSR-b, on an analyst's rough view of an average date."""
    (product, seat, offset), classes = market.parts, len(market.multiple)
    size = (
        market.size.ravel()[product // classes]
        * random.lognormal(0, 0.2, classes)[product % classes]
    )
    to_come = np.zeros((market.dcps[0], len(market.capacity), classes))
    so_far = market.by_ceiling.cumsum(axis=0)
    for day, table in enumerate(to_come):
        left = so_far[np.clip(day - offset, 0, len(so_far) - 1), product % classes] * (
            day >= offset
        )
        np.add.at(table, (seat, product % classes), size * left)
    held_back = np.zeros_like(to_come)
    for r in range(len(market.capacity)):
        own = np.flatnonzero(market.compartment == r % market.traits.compartments)[::-1]
        for day, mean in enumerate(to_come[:, r, own]):
            variance = mean + (market.traits.level_cv * mean) ** 2
            held_back[day, r, own[1:]] = emsr_b(market.multiple[own], mean, np.diag(variance))
    return held_back


def sell(rule, inventory, date, seat, ahead):
    """Day by day, on rows with this `date` and `seat`, whose days count from `ahead` days later.

    After each day it gives the rows' days before departure, and what was closed at midday and at
    night.
    """
    for today in range(int(inventory.requests.day.max(initial=0)), -1, -1):
        limits = np.ceil(rule.on(date, today - ahead, seat))
        morning, top = inventory.load[:, None].copy(), limits.max(axis=1, keepdims=True)
        in_force = NO_LIMIT * (morning < limits) if rule.daily else limits
        inventory.sell(Controls(authorizations=np.minimum(in_force, top)), today, today)
        night = inventory.load[:, None]
        closed = ((load >= np.minimum(in_force, top)) for load in ((morning + night) / 2, night))
        yield today - ahead, *closed


def sell_history(market, customers, rule):
    """Dates that share no seats are sold side by side, and those that do in the order of time."""
    dates, seats, classes = market.dates + market.reach, len(market.capacity), len(market.multiple)
    ahead = np.arange(dates)[::-1] * (market.reach > 0)
    choices = customers.choices + customers.date[:, None] * market.products * (
        customers.choices >= 0
    )
    requests, party = customers.requests(choices, ahead[customers.date])
    taken = market.seats_taken(market.dates)
    stock = Stock(taken, np.arange(taken.shape[0]) % classes, classes)
    inventory = Inventory(stock, requests, np.ones(taken.shape[0], bool))
    date, seat = np.divmod(np.arange(dates * seats), seats)
    closed = np.zeros((2, dates, market.dcps[0], seats, classes), bool)
    for left, *states in sell(rule, inventory, date, seat, ahead[date]):
        rows = np.flatnonzero((left >= 0) & (left < market.dcps[0]))
        for record, state in zip(closed, states, strict=True):
            record[date[rows], left[rows], seat[rows]] = state[rows]
    party, bought = party[inventory.accepted], inventory.product[inventory.accepted]
    fates = customers.cancel_day[party], customers.no_show[party], np.zeros(len(party), bool)
    sold = Requests(customers.day[party], bought % market.products, *fates)
    return Past(sold, customers.date[party], party, *closed)
