"""The booking simulator: one departure's requests, met by one policy after another."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from yieldtree.tasks.domain.backtest import Outcome
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.outcome import hindsight, outcome
from yieldtree.tasks.simulation.policies import HINDSIGHT, POLICIES, Policy
from yieldtree.tasks.simulation.records import as_it_stands
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.selling import Inventory

# The planner to use at the end of a day, given in days before departure. While there is nothing
# to learn from there is none, and every policy sells to all comers up to capacity.
PlannerOn = Callable[[int], Planner | None]


def decision_days(departure: Departure) -> list[int]:
    """Days before departure, falling to 0: each DCP, and the eve of each change of fares."""
    dcps, eves = departure.network.dcps, departure.fares.from_days_before[1:] + 1
    return [int(day) for day in np.union1d(dcps, eves[eves < dcps[0]])[::-1]]


def simulate(
    departure: Departure, requests: Requests, policy: Policy, planner_on: PlannerOn
) -> Inventory:
    """Sell the departure from empty, asking the policy anew on each decision day.

    The policy sees the departure as it stands on that day, and never the requests.
    """
    days = decision_days(departure)
    inventory = Inventory(departure.network, requests, departure.offered)
    before_control = Controls(authorized=departure.capacity.astype(np.int64))
    inventory.sell(before_control, int(requests.day.max(initial=days[0])), days[0])
    for day, until in pairwise(days):
        planner, rule = planner_on(day), before_control
        if planner is not None:
            rule = policy(planner, as_it_stands(departure, inventory, day))
        inventory.sell(rule, day - 1, until)
    return inventory


def compare(
    departure: Departure, requests: Requests, policies: Iterable[str], planner_on: PlannerOn
) -> dict[str, Outcome]:
    """Each named policy's outcome on the same requests, and that of perfect hindsight."""
    outcomes = {HINDSIGHT: hindsight(departure, requests)}
    for name in policies:
        sold = simulate(departure, requests, POLICIES[name], planner_on).accepted
        outcomes[name] = outcome(departure, requests, sold.astype(np.float64))
    return outcomes
