"""One-leg markets whose customers buy down, each with its exact dynamic programme.

As in `shapes`, a policy's loss is the sum of its regrets: here, at each moment, what the classes
that it has open are expected to gain less than the best set would.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tests.markets import FIRST_DATE, make_departure, make_network, simulate
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.customers import Logit, Loyal, PriceLed, draw_customers
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.simulation.selling import Inventory

PAST_DATES = 364
DCPS = (63, 56, 49, 42, 35, 28, 21, 14, 10, 7, 5, 3, 1, 0)
FARES = np.array([100.0, 140, 195, 255, 330, 420])
MOMENTS_A_DAY, STEPS_A_MOMENT = 6, 8
DAYS = np.arange(DCPS[0])
CURVE = np.exp(-DAYS / 45) / np.exp(-DAYS / 45).sum()
FRAT5 = np.interp(DAYS, [0, DCPS[0]], [2.9, 1.5])


def purchases(segment, is_open):
    """(days, sets, products) a segment's mean sales, for each of the (sets, products) on offer."""
    sales, own = np.zeros((len(segment.arrivals), *is_open.shape)), is_open[:, segment.products]
    if isinstance(segment, Loyal):
        chance = own * segment.shares / segment.shares.sum()
    elif isinstance(segment, Logit):
        chance = own * segment.weights / (own @ segment.weights + segment.no_purchase)[:, None]
    else:
        beyond = (segment.fares / segment.fares[0] - 1) / (segment.frat5[:, None, None] - 1)
        chance = (own & (own.cumsum(axis=1) == 1)) * 0.5 ** (beyond**segment.bend)
    sales[:, :, segment.products] = chance * segment.arrivals[:, None, None]
    return sales


@dataclass(frozen=True, eq=False)
class Market:
    segments: tuple
    fares: np.ndarray = field(default_factory=FARES.copy)  # rising within each family
    families: str = "FFFFFF"
    seats: int = 100
    dcps: tuple = DCPS
    cv: float = 0.0  # of a gamma level, which the exact programme cannot follow

    @cached_property
    def network(self):
        count = len(self.fares)
        names = [f"C{k}" for k in range(count)]
        network = make_network([[1] * count], "X" * count, names, self.fares, self.dcps)
        return replace(network, families=np.array(list(self.families), dtype=object))

    def flight(self, date):
        return make_departure(self.network, [self.seats], date)

    def draw(self, rng):
        level = rng.gamma(self.cv**-2, self.cv**2) if self.cv else 1.0
        return draw_customers(rng, self.segments, level)

    def sold_by_rule_of_thumb(self, rng, all_open=False):
        """Classes close at loads and days that differ from date to date, as analysts set them."""
        inventory = Inventory.of(self.network, self.draw(rng), np.ones(len(self.fares), bool))
        rank = self.fares.argsort().argsort() + 1
        limits = self.seats * (rank / len(rank)) ** rng.uniform(0.4, 1.3)
        last_days = rng.uniform(0, 0.5) * self.dcps[0] * np.maximum(1 - rank / (len(rank) - 1), 0)
        for day, until in pairwise(self.dcps):
            rule = np.full(len(rank), self.seats) if all_open else limits * (day > last_days)
            inventory.sell(Controls(authorizations=rule.round()[None]), day - 1, until)
        return inventory

    def history(self, rng, all_open=False):
        sold = [self.sold_by_rule_of_thumb(rng, all_open) for _ in range(PAST_DATES)]
        return recorded_history(self.network, FIRST_DATE + np.arange(PAST_DATES), sold)

    @cached_property
    def sets(self):
        """(sets, products) every choice of open classes."""
        count = len(self.fares)
        return np.arange(2**count)[:, None] >> np.arange(count) & 1 > 0

    @cached_property
    def sales(self):
        """(days, sets) the revenue and the seats that a day is expected to bring."""
        sales = sum(purchases(segment, self.sets) for segment in self.segments)
        return sales @ self.fares, sales.sum(axis=2)

    @cached_property
    def value(self):
        """(moments + 1, seats sold) the revenue to come; departure first."""
        value, steps = np.zeros(self.seats + 1), MOMENTS_A_DAY * STEPS_A_MOMENT
        table = [value]
        for revenue, seats in zip(*self.sales, strict=True):
            for step in range(1, steps + 1):
                gain = revenue[:, None] + seats[:, None] * np.diff(value)
                value = value + np.append(gain.max(axis=0), 0) / steps
                table += [value] * (step % STEPS_A_MOMENT == 0)
        return np.array(table)

    @property
    def optimum(self):
        return self.value[-1, 0]

    def sell(self, date, requests, policy, planner_on):
        """The inventory that a policy leaves, and the share of the optimum that it loses."""
        rules = {}

        def watched(window):
            (rules[window.due[0].days_before],) = decided = policy(window)
            return decided

        inventory = simulate(self.flight(date), requests, watched, planner_on)
        rng, lost = np.random.default_rng(len(requests)), 0.0
        time = -np.sort(-requests.day - rng.random(len(requests))) * MOMENTS_A_DAY
        bought = np.eye(len(self.fares), dtype=int)[inventory.product] * inventory.accepted[:, None]
        for first, last in pairwise(self.dcps):
            moment = np.arange(last * MOMENTS_A_DAY, first * MOMENTS_A_DAY)
            booked, day = (time > moment[:, None] + 0.5) @ bought, moment // MOMENTS_A_DAY
            load = np.minimum(booked.sum(axis=1), self.seats - 1)
            value = (self.value[moment] + self.value[moment + 1]) / 2
            cost = -np.diff(value)[np.arange(len(load)), load]
            gain = self.sales[0][day] - self.sales[1][day] * cost[:, None]
            chosen = on_sale(rules[first], booked, first - 1 - day) @ 2 ** np.arange(
                booked.shape[1]
            )
            regret = gain.max(axis=1) - gain[np.arange(len(load)), chosen]
            lost += regret @ (booked.sum(axis=1) < self.seats) / MOMENTS_A_DAY
        return inventory, lost / self.optimum


def on_sale(rule, booked, selling_day):
    """(moments, products) on one leg."""
    load, prices = booked.sum(axis=1, keepdims=True), rule.bid_prices[rule.curve_by_day]
    limit = np.minimum(rule.authorized, rule.authorizations)
    is_open = (booked < rule.protection_level) & (load < limit)
    if len(prices):
        prices = np.pad(prices[:, 0], ((0, 0), (0, 1)), constant_values=np.inf)
        is_open &= rule.adjusted_fare >= prices[selling_day[:, None], load]
    return is_open


def price_led(per_seat, loyal=0.0, bend=1.0, frat5=FRAT5, **more):
    products, arrivals = np.arange(len(FARES)), 100 * per_seat * CURVE
    segments = (
        PriceLed(arrivals * (1 - loyal), products, FARES, frat5, bend),
        Loyal(arrivals * loyal, products, np.ones(len(FARES))),
    )
    return Market(segments, **more)


def independent():
    """Cheap classes book early, and dear ones late."""
    leads, totals = [60, 40, 25, 15, 9, 5], [55, 35, 25, 18, 12, 8]
    curves = [(DAYS + 1) * np.exp(-2 * DAYS / lead) for lead in leads]
    return Market(
        tuple(
            Loyal(total * curve / curve.sum(), np.array([k]), np.ones(1))
            for k, (curve, total) in enumerate(zip(curves, totals, strict=True))
        )
    )


def two_families():
    fares, late = np.array([80.0, 120, 170, 210, 300, 400]), np.exp(-DAYS / 12)
    segments = (
        PriceLed(140 * CURVE, np.arange(3), fares[:3], FRAT5 - 0.2),
        PriceLed(45 * late / late.sum(), np.arange(3, 6), fares[3:], FRAT5 - 0.4),
    )
    return Market(segments, fares, "LLLFFF")


def logit(seats, no_purchase, fares, weights, customers):
    """Fares rise, and the customers come evenly."""
    arrivals = np.full(DCPS[0], customers / DCPS[0])
    segment = Logit(arrivals, np.arange(len(fares)), np.array(weights), no_purchase)
    return Market((segment,), np.array(fares, dtype=float), "F" * len(fares), seats)


MARKETS = {
    "price-led, 0.9 a seat": price_led(0.9),
    "price-led, 2.2 a seat": price_led(2.2),
    "30% loyal, 1.6 a seat": price_led(1.6, loyal=0.3),
    "far from the stated curve": price_led(1.4, frat5=np.full(DCPS[0], 1.6)),
    "willingness to pay in a hump": price_led(1.5, bend=2.0),
    "two families": two_families(),
    "independent demand": independent(),
}


def shares(market, policies, paths, settings, seed=0, all_open=False):
    """By policy, the share of the optimum and its 95% margin, after learning from history alone."""
    rng = np.random.default_rng(seed)
    history = market.history(rng, all_open)
    planner = Planner(fit_demand(market.network, history, settings), settings)
    date = history.dates[-1] + market.dcps[0]
    fresh, found = [market.draw(rng) for _ in range(paths)], {}
    for name in policies:
        sold = (market.sell(date, each, POLICIES[name], lambda _: planner) for each in fresh)
        lost = np.array([lost for _, lost in sold])
        found[name] = 1 - lost.mean(), 1.96 * lost.std(ddof=1) / np.sqrt(paths)
    return found
