"""The requests that a flown departure met: those recorded, and an estimate of the rest."""

from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.history import Closures
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.sell_up import SellUp
from yieldtree.tasks.forecast.choice.ceilings import climb
from yieldtree.tasks.simulation.requests import NEVER, Requests

_BESIDE = 0.05  # a class's sales while a cheaper one is open, relative to when it is cheapest


def closed_days(network: Network, closures: Closures, departure: int) -> Bools:
    """(days before departure, P) for one row of a history."""
    closed = np.zeros((network.dcps[0], network.products), dtype=bool)
    scopes = closures.scopes
    for spell in np.flatnonzero(closures.departure == departure):
        scope = closures.scope[spell]
        products = scopes.indices[scopes.indptr[scope] : scopes.indptr[scope + 1]]
        closed[max(closures.last_day[spell], 0) : closures.first_day[spell] + 1, products] = True
    return closed


def on_offer(network: Network, closed: Floats) -> Floats:
    """(days before, P) weights of the days on which to place a sale.

    `closed` is the share of each day for which a product was closed. A class of a family sells
    mostly while it is the cheapest open.
    """
    weight, dearer = 1 - closed, network.ladders[:, 1:]
    cheaper_closed = closed[:, network.ladders[:, :-1][dearer >= 0]]
    weight[:, dearer[dearer >= 0]] -= (1 - _BESIDE) * (1 - cheaper_closed)
    return weight.clip(0)


def with_unrecorded(
    rng: np.random.Generator,
    network: Network,
    recorded: Requests,
    demand: Floats,
    days: Floats,
    attrition: Attrition,
) -> Requests:
    """Add requests until each interval and product has its `demand` ((T + 1) * P,).

    They fall on the (days before, P) `days` by their weights, or on any where all are 0. They
    cancel or stay away at the rates of `attrition`, which starts at DCP 0.
    """
    cell = network.interval_of(recorded.day) * network.products + recorded.product
    missing = np.maximum(demand - np.bincount(cell, minlength=len(demand)), 0).round(6)
    count = np.floor(missing + rng.random(len(missing))).astype(np.int64)
    if not count.any():
        return recorded
    interval, product = np.divmod(np.repeat(np.arange(len(count)), count), network.products)
    day = _days(rng, network.dcps, interval, product, days)
    cancel_day = _cancel_days(rng, network.dcps, interval, product, day, attrition)
    no_show = rng.random(len(day)) < attrition.no_show[product]
    return recorded.joined(rng, Requests(day, product, cancel_day, no_show, np.zeros_like(no_show)))


def with_choices(
    rng: np.random.Generator,
    network: Network,
    requests: Requests,
    closed: Floats,
    sell_up: SellUp,
    are_ceilings: bool,
) -> Requests:
    """Draw the lists of customers who bought these classes, or for whom they were the ceiling.

    The chain is followed back through the classes that were closed, and on from the one bought.
    """
    ladder, rung = (each[requests.product] for each in sell_up.places(network.products))
    own = np.flatnonzero(ladder >= 0)
    ladder, rung, day = ladder[own], rung[own], np.minimum(requests.day[own], len(closed) - 1)
    interval, products = network.interval_of(requests.day[own]), sell_up.ladders[ladder]
    rungs = np.arange(products.shape[1])
    tried = rungs == rung[:, None] if are_ceilings else climb(sell_up, interval, ladder, rung, rng)
    was_closed, buyers = np.maximum(closed[day[:, None], products], are_ceilings), sell_up.buyers()
    for k in rungs[:0:-1]:
        here = np.flatnonzero(tried[:, k] & (k <= rung))
        at = interval[here], ladder[here]
        came_from = buyers[at] * sell_up.moves[*at, :, k] * was_closed[here]
        came_from[:, k] = sell_up.first[*at, k] + 1e-30
        chances = came_from.cumsum(axis=1) / came_from.sum(axis=1, keepdims=True)
        tried[here, (chances < rng.random((len(here), 1))).sum(axis=1).clip(max=k)] = True
    choices = np.full((len(requests), len(rungs)), -1)
    choices[:, 0] = requests.product
    order = np.argsort(~tried, axis=1, kind="stable")
    choices[own] = np.take_along_axis(np.where(tried, products, -1), order, axis=1)
    return replace(requests, product=choices[:, 0], otherwise=choices[:, 1:])


def _days(
    rng: np.random.Generator, dcps: Ints, interval: Ints, product: Ints, days: Floats
) -> Ints:
    # Every day keeps a tiny weight, which decides only where no day of the interval has any.
    weight = np.append(0, np.cumsum((days.T.ravel() * 10**6).astype(np.int64) + 1))
    first = product * len(days)
    low, high = weight[first + dcps[interval]], weight[first + dcps[np.maximum(interval - 1, 0)]]
    drawn = rng.integers(low, np.maximum(high, low + 1))
    return np.where(
        interval == 0, dcps[0], np.searchsorted(weight, drawn, side="right") - 1 - first
    )


def _cancel_days(
    rng: np.random.Generator, dcps: Ints, interval: Ints, product: Ints, day: Ints, rates: Attrition
) -> Ints:
    cancel_day = np.full(len(day), NEVER)
    for t in range(1, len(dcps)):
        rate = np.where(
            interval == t, rates.cancel_new[t - 1, product], rates.cancel[t - 1, product]
        )
        leaves = (cancel_day == NEVER) & (interval <= t) & (rng.random(len(day)) < rate)
        cancel_day[leaves] = rng.integers(dcps[t], np.minimum(day[leaves] + 1, dcps[t - 1]))
    return cancel_day
