"""Simulated flights for the tests of the demand model."""

from dataclasses import replace

import numpy as np

from tests.histories import daily
from tests.markets import make_departure
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import as_it_stands, uncensored_history
from yieldtree.tasks.simulation.selling import Inventory


def flown(market, levels, dates=None, seed=0):
    """An uncensored departure for each level, daily unless the dates are given."""
    rng, dates = np.random.default_rng(seed), daily(len(levels)) if dates is None else dates
    return uncensored_history(market.network, dates, [market.requests(rng, x) for x in levels])


def fitted(market, history, *assignments, sponsors=()):
    return fit_demand(market.network, history, read_settings(None, assignments), sponsors)


def on_sale(market, date, requests=None, days_before=None, rule=None, event=""):
    """A departure that has met these requests up to that day; without any, one at DCP 0."""
    network = market.network
    departure = make_departure(network, [100] * network.compartments, date)
    so_far = replace(departure.so_far, events=np.array([event], dtype=object))
    departure = replace(departure, so_far=so_far)
    if requests is None:
        return departure
    inventory = Inventory.of(network, requests, departure.offered)
    inventory.sell(rule or Controls(), int(network.dcps[0]) - 1, days_before)
    return as_it_stands(departure, inventory, days_before)


def total(model, market, date, event=""):
    """The demand forecast for a date at DCP 0."""
    return model.forecast(on_sale(market, date, event=event)).mean.sum()


def kinds(found):
    return {alert.kind for alert in found.alerts}
