"""Parallel flights between which customers move, each market with its exact joint programme.

As in `families`, a policy's loss is the sum of its regrets.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from tests.families import CURVE, DCPS, FARES, FRAT5, PAST_DATES, purchases
from tests.markets import FIRST_DATE, make_departure, make_network, simulate
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.customers import draw_customers
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.simulation.selling import Inventory

MOMENTS_A_DAY = 4
INCONVENIENCES = 15, 45, 90


@dataclass(frozen=True, eq=False)
class Shoppers:
    """Price-led customers, who take the lowest sum of fare and inconvenience that they will pay."""

    arrivals: np.ndarray
    costs: np.ndarray  # (products,) that sum

    def choices(self, rng, day):
        willing = FARES[0] * (1 + (FRAT5[day] - 1) * rng.exponential(size=len(day)) / np.log(2))
        order = np.argsort(self.costs, kind="stable")
        return np.where(self.costs[order] <= willing[:, None], order, -1)

    def purchases(self, is_open):
        costs = np.where(is_open, self.costs, np.inf)
        buy = 0.5 ** ((costs.min(axis=1) / FARES[0] - 1) / (FRAT5[:, None] - 1))
        return (self.arrivals[:, None] * buy)[..., None] * np.eye(len(self.costs))[costs.argmin(1)]


@dataclass(frozen=True, eq=False)
class ParallelFlights:
    segments: tuple
    seats: tuple
    fares: np.ndarray  # (flights, classes) rising
    steps: int = 16  # of the programme, in a day

    @cached_property
    def network(self):
        flights, classes = self.fares.shape
        flight, uses = np.arange(flights).repeat(classes), np.eye(flights).repeat(classes, axis=1)
        names = [f"C{k}" for k in range(classes)] * flights
        return replace(
            make_network(uses, flight, names, self.fares.ravel(), DCPS),
            families=np.full(len(flight), "F", dtype=object),
            markets=np.full(len(flight), "A-B", dtype=object),
            departs=np.full(len(flight), 720.0),
        )

    def draw(self, rng):
        return draw_customers(rng, self.segments)

    def history(self, rng, dates=PAST_DATES):
        """Each flight's classes close at loads and days of an analyst's whim."""
        sold, (flights, classes) = [], self.fares.shape
        seats, rank = np.array(self.seats)[:, None], np.arange(classes) + 1
        for _ in range(dates):
            inventory = Inventory.of(self.network, self.draw(rng), np.ones(self.fares.size, bool))
            limits = seats * (rank / classes) ** rng.uniform(0.4, 1.3, (flights, 1))
            last_days = rng.uniform(0, 0.5, (flights, 1)) * DCPS[0]
            last_days = last_days * np.maximum(1 - rank / max(classes - 1, 2), 0)
            for day, until in pairwise(DCPS):
                rule = Controls(authorizations=(limits * (day > last_days)).round())
                inventory.sell(rule, day - 1, until)
            sold.append(inventory)
        return recorded_history(self.network, FIRST_DATE + np.arange(dates), sold)

    def sales(self, is_open):
        """(days, sets) revenue, and (days, sets, flights) seats, for (sets, products) on offer."""
        sold = sum(
            each.purchases(is_open) if isinstance(each, Shoppers) else purchases(each, is_open)
            for each in self.segments
        )
        return sold @ self.fares.ravel(), sold @ self.network.uses.T.toarray()

    @cached_property
    def best_sales(self):
        """Of the sets among which the best one lies: for shoppers, those that close from below."""
        flights, classes = self.fares.shape
        own = list(product((False, True), repeat=classes))
        if isinstance(self.segments[0], Shoppers):
            own = np.arange(classes) >= np.arange(classes + 1)[:, None]
        return self.sales(np.array([np.hstack(each) for each in product(own, repeat=flights)]))

    @cached_property
    def value(self):
        """(moments + 1, seats sold on each flight) the revenue to come; departure first."""
        value = np.zeros(np.add(self.seats, 1))
        table = [value]
        for revenue, seats in zip(*self.best_sales, strict=True):
            terms = np.column_stack([revenue, seats]).astype(np.float32)
            for step in range(1, self.steps + 1):
                moves = [np.diff(value, axis=n, append=-1e12) for n in range(value.ndim)]
                worth = np.array([np.ones(value.shape), *moves], np.float32).reshape(-1, value.size)
                value = value + (terms @ worth).max(axis=0).reshape(value.shape) / self.steps
                table += [value] * (step % (self.steps // MOMENTS_A_DAY) == 0)
        return np.array(table)

    @property
    def optimum(self):
        return self.value[-1].flat[0]

    def loss(self, date, requests, planner):
        """The share of the optimum that our bid prices lose on these customers."""
        rules, uses, lost = {}, self.network.uses.toarray().astype(int), 0.0

        def watched(window):
            (rules[window.due[0].days_before],) = decided = POLICIES["bid_prices"](window)
            return decided

        flight = make_departure(self.network, self.seats, date)
        inventory = simulate(flight, requests, watched, lambda _: planner)
        within = np.random.default_rng(len(requests)).random(len(requests))
        time = -np.sort(-requests.day - within) * MOMENTS_A_DAY
        taken = uses.T[inventory.product] * inventory.accepted[:, None]
        for first, last in pairwise(DCPS):
            rule, moment = rules[first], np.arange(last * MOMENTS_A_DAY, first * MOMENTS_A_DAY)
            load, day = (time > moment[:, None] + 0.5) @ taken, moment // MOMENTS_A_DAY
            has_room, each = load < self.seats, np.arange(len(moment))
            curves = rule.bid_prices[rule.curve_by_day][first - 1 - day]
            price = np.take_along_axis(curves, (load * has_room)[..., None], axis=2)[..., 0]
            is_open = (rule.adjusted_fare >= price @ uses) & (has_room @ uses > 0)
            after = load[:, None] + np.eye(len(uses), dtype=int) * has_room[:, None]
            cost = sum(
                self.value[n, *load.T][:, None] - self.value[n, *after.T].T
                for n in (moment, moment + 1)
            )
            cost = np.where(has_room, cost / 2, 1e12)
            revenue, seats = (table[day] for table in self.best_sales)
            best = (revenue - np.einsum("msf,mf->ms", seats, cost)).max(axis=1)
            revenue, seats = (table[day, each] for table in self.sales(is_open))
            lost += (best - revenue + (seats * cost).sum(axis=1)).sum() / MOMENTS_A_DAY
        return lost / self.optimum

    def share(self, settings, seed, paths):
        """Of the optimum, with its 95% margin, after learning from one history."""
        rng = np.random.default_rng(seed)
        history = self.history(rng)
        planner = Planner(fit_demand(self.network, history, settings), settings)
        date = history.dates[-1] + DCPS[0]
        lost = np.array([self.loss(date, self.draw(rng), planner) for _ in range(paths)])
        return 1 - lost.mean(), 1.96 * lost.std(ddof=1) / np.sqrt(paths)


def shoppers(flights, seats, per_seat, movers):
    """The first flight is the favourite of a few more, and the last of a few fewer."""
    segments, flight = [], np.arange(flights).repeat(len(FARES))
    for favourite, size in enumerate(np.linspace(1.15, 0.85, flights)):
        kinds = [(1 - movers, np.inf), *((movers / 3, each) for each in INCONVENIENCES)]
        for share, inconvenience in kinds:
            # Of two other flights at one price, she takes the one after her own.
            away = np.where(flight == favourite, 0, inconvenience + (flight - favourite) % flights)
            arrivals = seats * per_seat * size * share * CURVE
            segments.append(Shoppers(arrivals, np.tile(FARES, flights) + away))
    return ParallelFlights(tuple(segments), (seats,) * flights, np.tile(FARES, (flights, 1)))


MARKETS = {
    "two of 70, 1.1 a seat, half would move": shoppers(2, 70, 1.1, 0.5),
    "two of 70, 1.9 a seat, half would move": shoppers(2, 70, 1.9, 0.5),
    "three of 32, 1.5 a seat, 70% would move": shoppers(3, 32, 1.5, 0.7),
    "two of 70, 1.5 a seat, nobody moves": shoppers(2, 70, 1.5, 0.0),
}
