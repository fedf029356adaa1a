"""A simulated hub of three spokes whose twelve markets each sell one fare family.

The level of demand varies from date to date, a fifth of the customers are loyal to a class,
bookings cancel or do not show, and legs may be overbooked.
"""

from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from tests.families import CURVE, DCPS, FARES, FRAT5, PAST_DATES
from tests.markets import FIRST_DATE, make_departure, make_network, outcomes
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.customers import Loyal, PriceLed, draw_customers
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.simulation.requests import NEVER
from yieldtree.tasks.simulation.selling import Inventory

SEATS, DENIED_BOARDING_COST, LEVEL_CV, LOYAL, CANCEL, NO_SHOW = 100, 600, 0.25, 0.2, 0.1, 0.05
# Legs 0 to 2 fly into the hub, and 3 to 5 out of it: each route with its fare factor and customers.
ROUTES = [((leg,), 1.0, 70 + 12 * leg) for leg in range(6)]
ROUTES += [((start, 3 + end), 1.5, 45) for start, end in permutations(range(3), 2)]
RUNGS = np.arange(len(FARES))


def hub_network():
    uses = np.repeat([[leg in legs for legs, *_ in ROUTES] for leg in range(6)], len(FARES), axis=1)
    itineraries = np.repeat([f"{number:02}" for number in range(len(ROUTES))], len(FARES))
    fares = np.outer([factor for _, factor, _ in ROUTES], FARES).ravel()
    network = make_network(uses, itineraries, np.tile(RUNGS, len(ROUTES)), fares, DCPS)
    return replace(network, families=np.full(len(fares), "F", dtype=object))


def customers(rng):
    segments = []
    for number, (legs, _, mean) in enumerate(ROUTES):
        products, frat5 = number * len(FARES) + RUNGS, FRAT5 - 0.25 * (len(legs) - 1)
        segments.append(PriceLed(mean * (1 - LOYAL) * CURVE, products, FARES, frat5))
        segments.append(Loyal(mean * LOYAL * CURVE, products, np.ones(len(FARES))))
    requests = draw_customers(rng, segments, rng.gamma(LEVEL_CV**-2, LEVEL_CV**2))
    cancels, absent = (rng.random(len(requests)) < chance for chance in (CANCEL, NO_SHOW))
    cancel_day = np.where(cancels, rng.integers(0, requests.day + 1), NEVER)
    return replace(requests, cancel_day=cancel_day, no_show=absent)


def sold_by_rule_of_thumb(network, rng):
    inventory = Inventory.of(network, customers(rng), np.ones(network.products, bool))
    limits = SEATS * ((RUNGS + 1) / len(RUNGS)) ** rng.uniform(0.4, 1.3, (6, 1))
    last_days = rng.uniform(0, 0.5, (6, 1)) * DCPS[0] * np.maximum(1 - (RUNGS + 1) / RUNGS[-1], 0)
    for day, until in pairwise(DCPS):
        inventory.sell(
            Controls(authorizations=(limits * (day > last_days)).round()), day - 1, until
        )
    return inventory


def hub_revenues(policies, settings, paths, seed):
    rng, network = np.random.default_rng(seed), hub_network()
    sold = [sold_by_rule_of_thumb(network, rng) for _ in range(PAST_DATES)]
    history = recorded_history(network, FIRST_DATE + np.arange(PAST_DATES), sold)
    planner = Planner(fit_demand(network, history, settings), settings)
    flight = make_departure(network, [SEATS] * 6, history.dates[-1] + DCPS[0], DENIED_BOARDING_COST)
    found = [outcomes(flight, customers(rng), policies, planner) for _ in range(paths)]
    return {name: np.array([each[name].revenue for each in found]) for name in policies}
