"""Compile the numeric loops once, or each test worker would do it at the same time."""

import numpy as np

from tests.families import MARKETS
from tests.markets import DatePlanner
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import summarise
from yieldtree.tasks.settings import read_settings

if __name__ == "__main__":
    market, settings = MARKETS["two families"], read_settings(None, ["model.method=decomposition"])
    history = market.history(np.random.default_rng(0))
    planner = DatePlanner(fit_demand(market.network, history, settings), settings)
    summarise(planner.plan(market.flight(history.dates[-1] + market.dcps[0])))
