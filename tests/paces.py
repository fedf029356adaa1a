"""Simulated markets whose pace changes with the day of booking, and how far off the forecast is."""

from dataclasses import replace

import numpy as np

from tests.forecast.flights import on_sale
from tests.histories import daily, limited_history
from yieldtree.tasks.domain.editing import known_on
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.simulation.records import uncensored_history

LEVEL_CV = 0.2


def step(size, days=21):
    """A pace is a function of the days since the as-of day, which are negative before it."""
    return lambda day: np.where(day > -days, size, 1.0)


def sales(size, every=28, days=3):
    """The latest ends with the as-of day."""
    return lambda day: np.where(-day % every < days, size, 1.0)


class Paced:
    """So many flown dates and those on sale, sold to all comers or under limits on a `capacity`."""

    def __init__(self, market, pace, flown=365, capacity=None, seed=0):
        self.market, self.flown = replace(market, departure_cv=0), flown
        rng, network, horizon = np.random.default_rng(seed), market.network, len(market.intensity)
        self.dates = daily(flown + horizon)
        self.as_of = self.dates[flown - 1]
        day = np.arange(len(self.dates))[:, None] - np.arange(horizon) - (flown - 1)
        level = rng.gamma(LEVEL_CV**-2, LEVEL_CV**2, (len(self.dates), 1, 1))
        self.factor = level * pace(day).reshape(*day.shape, -1)
        self.requests = [self.market.requests(rng, each) for each in self.factor]
        whole = uncensored_history(network, self.dates, self.requests)
        if capacity:
            whole = limited_history(network, self.dates, self.requests, capacity)
        self.history = known_on(whole, network, self.as_of.item())

    def fitted(self, settings):
        return fit_demand(self.market.network, self.history, settings)

    def departure(self, lead):
        row = self.flown - 1 + lead
        return on_sale(self.market, self.dates[row], self.requests[row], lead)

    def forecast_over_truth(self, model, lead, products=slice(None)):
        """Of the demand to come, over the week of dates around that many days out."""
        leads, rate = range(lead - 3, lead + 4), self.market.intensity
        ours = sum(model.forecast(self.departure(n)).mean[:, products].sum() for n in leads)
        return ours / sum(
            (self.factor[self.flown - 1 + n] * rate)[:n, products].sum() for n in leads
        )
