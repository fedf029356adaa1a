"""A flight whose controls make its own history, date after date."""

import numpy as np

from tests.families import PAST_DATES
from tests.markets import FIRST_DATE
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.records import recorded_history


def closed_loop(market, settings, dates, refit_days=28, days_apart=1, seed=0):
    """Each date's share of the optimum. The year before them was sold with all classes open.

    A model knows the last year of dates that had flown when it was fitted.
    """
    rng, network, planners, shares = np.random.default_rng(seed), market.network, {}, []
    days = np.arange(-PAST_DATES // days_apart, dates) * days_apart
    sold = [market.sold_by_rule_of_thumb(rng, all_open=True) for _ in days[days < 0]]

    def planner_on(today):
        fit_day = max(today - today % refit_days, -1)
        if fit_day not in planners:
            rows = np.flatnonzero((days <= fit_day) & (days > fit_day - PAST_DATES))
            history = recorded_history(network, FIRST_DATE + days[rows], [sold[r] for r in rows])
            planners[fit_day] = Planner(fit_demand(network, history, settings), settings)
        return planners[fit_day]

    for day in days[days >= 0]:
        inventory, lost = market.sell(
            FIRST_DATE + day,
            market.draw(rng),
            POLICIES["bid_prices"],
            lambda days_before, day=day: planner_on(day - days_before),
        )
        sold.append(inventory)
        shares.append(1 - lost)
    return np.array(shares)
