"""The true customers of all a market's dates.

Some are of kinds that the demand model cannot express: they move to another departure, their
willingness to pay is not exponential, and their numbers change with the day on which they book.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from benchmarks.proving_ground.market import LEVELS
from yieldtree.tasks.simulation.requests import NEVER, Requests

_NEXT_NIGHT = 0.8  # the correlation of a hotel's levels


@dataclass(frozen=True)
class Customers:
    """Parties, as parallel columns. They come in this order within any one day."""

    date: np.ndarray
    day: np.ndarray  # before that date
    choices: np.ndarray  # (parties, n) products in the order of preference; then -1
    seats: np.ndarray
    cancel_day: np.ndarray
    no_show: np.ndarray

    def requests(self, choices, ahead):
        """Seat by seat in order of time, and the party of each.

        `choices` are numbered anew, and days count from so many later. A party without any
        choice is left out.
        """
        kept = np.flatnonzero(choices[:, 0] >= 0)
        order = kept[np.argsort(-(self.day + ahead)[kept], kind="stable")]
        party = order.repeat(self.seats[order])
        cancel_day = np.where(self.cancel_day == NEVER, NEVER, self.cancel_day + ahead)
        own = choices[party].astype(np.int64)
        fates = cancel_day[party], self.no_show[party], self.seats[party] >= 10
        return Requests((self.day + ahead)[party], own[:, 0].copy(), *fates, own[:, 1:]), party


def draw_customers(market):
    random, traits = np.random.default_rng([market.traits.seed, 2]), market.traits
    origin = np.array([route.origin for route in market.routes])
    shape = 1 / market.local_variance
    local = random.gamma(shape, 1 / shape, (market.dates, 1, origin.max() + 1))[:, :, origin]
    factor = (market.by_date * _levels(market, random))[:, None, None] * local

    # Parties come at the fastest pace, and are then thinned to that of their day.
    days = np.arange(-market.dcps[0], market.dates)
    fastest = market.pace(days).max()
    count = random.poisson(factor * market.size * fastest / market.mean_party)
    cell = random.permutation(np.arange(count.size).repeat(count.ravel()))
    when = random.choice(market.arrivals.size, len(cell), p=market.arrivals.ravel())
    date, departure, route = np.unravel_index(cell, count.shape)
    day, kind = np.divmod(when, market.arrivals.shape[1])
    comes = random.random(len(cell)) * fastest < market.pace(date - day)
    date, departure, route, day, kind = (x[comes] for x in (date, departure, route, day, kind))

    classes, elsewhere = _preferences(market, random, day, kind)
    other = departure + random.choice([-1, 1], len(day))
    other = np.where((other < 0) | (other == traits.departures), 2 * departure - other, other)
    flown_on = np.where(elsewhere, other[:, None], departure[:, None])
    choices = (flown_on * len(market.routes) + route[:, None]) * len(market.multiple) + classes
    return Customers(
        date,
        day,
        np.where(classes < 0, -1, choices),
        random.choice(len(market.party), len(day), p=market.party) + 1,
        _cancel_days(market, random, day, classes[:, 0]),
        random.random(len(day)) < market.no_show[classes[:, 0]],
    )


def _levels(market, random):
    memory = _NEXT_NIGHT * (market.reach > 0)
    score = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=market.dates))
    return market.levels[(stats.norm.cdf(score) * LEVELS).astype(int).clip(max=LEVELS - 1)]


def _preferences(market, random, day, kind):
    """(parties, n) classes, best first and then -1; and whether each is on the other departure."""
    is_led, rungs = kind == len(market.multiple), max(market.family, 1)
    grid = np.linspace(0, 20, 4000)
    surplus = np.interp(-random.random(len(day)), -market.willing(grid), grid) * market.surplus[day]
    own = np.where(is_led[:, None], np.arange(rungs), kind[:, None])
    price = np.where(is_led[:, None], market.multiple[:rungs] - 1, np.arange(rungs) * 1e9)
    if market.traits.departures > 1:
        moves = random.random(len(day)) < market.traits.movers
        inconvenience = np.where(moves, random.uniform(0.05, 0.4, len(day)), 1e9)
        own, price = np.hstack([own, own]), np.hstack([price, price + inconvenience[:, None]])
    order = np.argsort(price, axis=1, kind="stable")
    accepts = np.take_along_axis(price, order, axis=1) <= np.where(is_led, surplus, 1)[:, None]
    return np.where(accepts, np.take_along_axis(own, order, axis=1), -1), order >= rungs


def _cancel_days(market, random, day, fare_class):
    """A booking is at risk from its own day to that of departure."""
    cancel_day, endures = np.full(len(day), NEVER), random.exponential(size=len(day))
    for k, hazard in enumerate(market.hazard.T):
        own, total = np.flatnonzero(fare_class == k), hazard.cumsum()
        left = total[day[own]] - endures[own]
        cancel_day[own] = np.where(left > 0, np.searchsorted(total, left), NEVER)
    return cancel_day
