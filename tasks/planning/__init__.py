"""The one chain from demand to controls, for nights, restarts, trials and simulations.

planner.py      the fan, tree and forecast of each date
window.py       the dates that are planned together: one, unless they share seats
valuation.py    a date as independent demand, at marginal fares
date_prices.py  the randomised LP that shares a fare among its dates
draft.py        the programme on the tree, and each leg's seat values at its prices
chain.py        those steps in order, and the controls on which all dates agree
plan.py         back to real bookings and fares, after overrides

One flight date passes through `Departure`, `Demand`, `Valuation`, `Draft`, `Plan` and `Result`.
"""

from yieldtree.tasks.planning.chain import Chain, plan_window
from yieldtree.tasks.planning.plan import Plan, summarise
from yieldtree.tasks.planning.planner import Planner, network_tree
from yieldtree.tasks.planning.window import Window, windows

__all__ = [
    "Chain",
    "Plan",
    "Planner",
    "Window",
    "network_tree",
    "plan_window",
    "summarise",
    "windows",
]
