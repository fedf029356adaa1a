"""Demand of known shapes, each with its exact dynamic programme.

A policy's loss is the sum of its decisions' regrets against that programme. It has the same mean
as the loss of revenue, and leaves out nearly all the luck of the draw.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product as combinations

import numpy as np

from tests.markets import daily_history, make_departure, make_network, simulate
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.selling import Inventory

PAST_DATES = 364
DCPS, FARES = np.array([35, 28, 21, 14, 7, 0]), np.array([400.0, 220, 100])
ONE_LEG = make_network([[1, 1, 1]], "XXX", "YMQ", FARES, DCPS)
MOMENTS_A_DAY, STEPS_A_MOMENT = 6, 8  # at which the programme is kept, and solved


def weeks(dear, middle=(3, 3, 3, 3, 0), cheap=(12, 60, 60, 0, 0)):
    """(intervals, classes) mean requests. A single number for `dear` is that of the last weeks."""
    dear = (0, 0, 0, dear / 2, dear / 2) if np.isscalar(dear) else dear
    return np.array([dear, middle, cheap], dtype=float).T


def arrivals(rng, rates, seats=None):
    count = rng.poisson(rates)
    interval, product = np.divmod(np.repeat(np.arange(count.size), count.ravel()), rates.shape[1])
    days = rng.integers(DCPS[interval + 1], DCPS[interval])
    return Requests.arriving(rng, days, product, seats=None if seats is None else seats[product])


@dataclass(frozen=True)
class Shape:
    """Each date belongs to one regime of Poisson rates.

    The exact programme knows the regimes. At the start of each interval it is told which are still
    possible: those with the true rates up to that interval's end.
    """

    probability: tuple[float, ...]
    rates: tuple[np.ndarray, ...]  # each (intervals, products)
    network: Network = ONE_LEG
    seats: int = 100  # on each leg
    cheap_limit: int | None = None  # the history was sold under this nested limit on class Q
    party: tuple[int, ...] | None = None  # seats that each product books at once

    @property
    def parties(self):
        return np.ones(self.network.products, int) if self.party is None else np.array(self.party)

    def draw(self, rng, regime=None):
        regime = rng.choice(len(self.rates), p=self.probability) if regime is None else regime
        return arrivals(rng, self.rates[regime] / self.parties, self.parties)

    def history(self, rng):
        requests = [self.draw(rng) for _ in range(PAST_DATES)]
        history, date = daily_history(self.network, requests)
        if self.cheap_limit is not None:
            limits = np.where(self.network.classes[0] == "Q", self.cheap_limit, self.seats)
            offered = np.ones(self.network.products, dtype=bool)
            sold = [Inventory.of(self.network, each, offered) for each in requests]
            for inventory in sold:
                inventory.sell(Controls(authorizations=limits[None]), int(DCPS[0]) - 1, 0)
            history = recorded_history(self.network, history.dates, sold)
        return history, date

    @cached_property
    def value(self):
        """(regimes, moments + 1, seats sold on each leg) the revenue to come, in time order."""
        rates, legs = np.array(self.rates), self.network.compartments
        value = np.zeros((len(rates), *[self.seats + 1] * legs))
        table = [value]
        for interval in reversed(range(len(DCPS) - 1)):
            past = rates[:, : interval + 1].reshape(len(rates), -1)
            possible = (past[:, None] == past).all(axis=2) * self.probability
            value = np.tensordot(possible / possible.sum(axis=1, keepdims=True), value, 1)
            moments = MOMENTS_A_DAY * (DCPS[interval] - DCPS[interval + 1])
            for _ in range(moments):
                for _ in range(STEPS_A_MOMENT):
                    value = value + self._gain(value, rates[:, interval] / moments / STEPS_A_MOMENT)
                table.append(value.astype(np.float32))
        return np.stack(table[::-1], axis=1, dtype=np.float32)

    def _gain(self, value, requests):
        gain = np.zeros_like(value)
        for product in np.flatnonzero(requests.any(axis=0)):
            uses, party = self.network.uses.toarray()[:, product], self.parties[product]
            rate = (requests[:, product] / party).reshape(-1, *[1] * len(uses))
            here, there = (
                (slice(None), *(own if used else slice(None) for used in uses))
                for own in (slice(-1), slice(1, None))
            )
            margin = np.maximum(self.network.typical_fare[product] + value[there] - value[here], 0)
            gain[here] += rate * margin
            for seat in range(1, party):  # on one leg; a party may be accepted in part
                gain[:, : -1 - seat] += rate * margin[:, seat:]
        return gain

    def seat_cost(self, regime, request, moment, before, after):
        return self.value[regime, moment, *before] - self.value[regime, moment, *after]

    @property
    def optimum(self):
        return float(self.probability @ self.value[:, 0].reshape(len(self.rates), -1)[:, 0])


@dataclass(frozen=True)
class GammaLevel(Shape):
    """One regime at a gamma level. The exact Bayesian programme also sees the refused requests."""

    cv: float = 0.35
    most_requests: int = 520

    def draw(self, rng, regime=None):
        return arrivals(rng, self.rates[0] * rng.gamma(self.cv**-2, self.cv**2))

    @cached_property
    def value(self):
        """(1, moments + 1, requests so far, seats sold)"""
        (rates,), seen = self.rates, np.arange(self.most_requests)[:, None]
        value, due = np.zeros((self.most_requests, self.seats + 1)), rates.sum()
        table = [value]
        for interval in reversed(range(len(DCPS) - 1)):
            moments = MOMENTS_A_DAY * (DCPS[interval] - DCPS[interval + 1])
            step = rates[interval] / moments / STEPS_A_MOMENT
            for _ in range(moments):
                for _ in range(STEPS_A_MOMENT):
                    due -= step.sum()
                    level = np.minimum((self.cv**-2 + seen) / (self.cv**-2 + due), 0.9 / step.sum())
                    after = np.vstack([value[1:], value[-1:]])
                    gain = step.sum() * (after - value)
                    for fare, rate in zip(FARES, step, strict=True):
                        gain[:, :-1] += rate * np.maximum(fare + np.diff(after), 0)
                    value = value + level * gain
                table.append(value.astype(np.float32))
        return np.stack(table[::-1], dtype=np.float32)[None]

    def seat_cost(self, regime, request, moment, before, after):
        value = self.value[0, moment, min(request + 1, self.most_requests - 1)]
        return value[*before] - value[*after]


def independent_humps():
    """Three legs in a row, each with a cup final of its own, and connections over two of them."""
    routes = np.array([[1, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 1, 0, 1]])
    network = make_network(
        np.repeat(routes, 3, axis=1),
        np.repeat(list("ABCDE"), 3),
        list("YMQ") * 5,
        np.outer([1, 1, 1, 1.7, 1.7], FARES).ravel(),
        DCPS,
    )
    finals, through = (
        list(combinations((0, 1), repeat=3)),
        weeks(0, (1, 1, 1, 1, 0), (1, 5, 5, 0, 0)),
    )
    local = [weeks(dear, (0.5,) * 5, (2, 10, 10, 0, 0)) for dear in (2, 18)]
    return Shape(
        tuple(0.35 ** sum(final) * 0.65 ** (3 - sum(final)) for final in finals),
        tuple(np.hstack([*(local[f] for f in final), through, through]) for final in finals),
        network,
        seats=25,
    )


QUIET_START = (0.5, 0.5), (weeks(10, (18, 3, 3, 3, 0)), weeks(60, (1, 3, 3, 3, 0)))
LATE_SALES = (12, 40, 40, 40, 20)
SHAPES = {
    "cup final": Shape((0.65, 0.35), (weeks(8), weeks(70))),
    "rare rush": Shape((0.9, 0.1), (weeks(20), weeks(130))),
    "quiet start, busy end": Shape(*QUIET_START),
    "busy start, busy end": Shape((0.7, 0.3), (weeks(10), weeks(75, (18, 3, 3, 3, 0)))),
    "half a sign": Shape((0.5, 0.25, 0.25), (weeks(8, (18, 3, 3, 3, 0)), weeks(8), weeks(80))),
    "three humps": Shape((0.45, 0.35, 0.2), (weeks(5), weeks(40), weeks(95))),
    "either class": Shape((0.5, 0.5), (weeks(50), weeks(2, (3, 3, 3, 35, 30)))),
    "early or late": Shape((0.5, 0.5), (weeks((25, 25, 0, 2, 2)), weeks((2, 2, 0, 25, 25)))),
    "rush amid cheap sales": Shape(
        (0.75, 0.25), tuple(weeks((0, 0, y, y, y), cheap=LATE_SALES) for y in (3, 25))
    ),
    "sign in the cheapest class": Shape(
        (0.7, 0.3), (weeks(10), weeks(75, cheap=(40, 60, 60, 0, 0)))
    ),
    "groups of 15": Shape((1.0,), (weeks(30),), party=(15, 1, 1)),
    "censored cup final": Shape((0.65, 0.35), (weeks(8), weeks(70)), cheap_limit=55),
    "censored quiet start": Shape(*QUIET_START, cheap_limit=55),
    "three legs, independent humps": independent_humps(),
    "gamma level": GammaLevel(
        (1.0,), (weeks((1, 2, 4, 9, 12), (4, 7, 9, 9, 6), (30, 25, 15, 8, 2)),)
    ),
}


def regret(shape, regime, requests, accepted):
    """What the decisions on these requests lose against the exact programme."""
    rng = np.random.default_rng(requests.day.sum())  # the same hours for every policy
    time = np.sort(DCPS[0] - 1 - requests.day + rng.random(len(requests))) * MOMENTS_A_DAY
    moments = np.floor(time + rng.random(len(time))).astype(int)
    uses, fares = shape.network.uses.toarray().astype(int).T, shape.network.typical_fare
    sold, lost = np.zeros(uses.shape[1], int), 0.0
    for request, (product, moment) in enumerate(zip(requests.product, moments, strict=True)):
        after = sold + uses[product]
        if after.max() <= shape.seats:
            margin = fares[product] - shape.seat_cost(regime, request, moment, sold, after)
            lost += max(-margin if accepted[request] else margin, 0)
        sold = after if accepted[request] else sold
    return lost


def shares(shape, policies, paths, settings, seed=0):
    """By policy, the share of the optimum and its 95% margin, after learning from history alone.

    Fresh dates are drawn from each regime in proportion to its probability.
    """
    rng = np.random.default_rng(seed)
    history, date = shape.history(rng)
    planner = Planner(fit_demand(shape.network, history, settings), settings)
    flight = make_departure(shape.network, [shape.seats] * shape.network.compartments, date)
    loss, variance = dict.fromkeys(policies, 0.0), dict.fromkeys(policies, 0.0)
    for regime, chance in enumerate(shape.probability):
        fresh = [shape.draw(rng, regime) for _ in range(max(round(chance * paths), 2))]
        for name in policies:
            sold = (simulate(flight, r, POLICIES[name], lambda _: planner).accepted for r in fresh)
            lost = [regret(shape, regime, *both) for both in zip(fresh, sold, strict=True)]
            loss[name] += chance * np.mean(lost)
            variance[name] += chance**2 * np.var(lost, ddof=1) / len(fresh)
    best = shape.optimum
    return {name: (1 - loss[name] / best, 1.96 * variance[name] ** 0.5 / best) for name in policies}
