"""The booking simulator: one departure's requests, met by one policy after another."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from yieldtree.tasks.departure import Departure
from yieldtree.tasks.evaluation.outcome import Outcome, hindsight, outcome
from yieldtree.tasks.evaluation.planner import Planner
from yieldtree.tasks.evaluation.policies import HINDSIGHT, POLICIES, Policy
from yieldtree.tasks.evaluation.records import as_it_stands
from yieldtree.tasks.evaluation.requests import Requests
from yieldtree.tasks.evaluation.selling import Inventory, Rule

# The planner to use at the end of a day, given in days before departure.
PlannerOn = Callable[[int], Planner]


def simulate(
    departure: Departure, requests: Requests, policy: Policy, planner_on: PlannerOn
) -> Inventory:
    """Sell the departure from empty, asking the policy anew at each DCP and each change of fares.

    The policy sees the departure as it stands on that day, and never the requests.
    """
    dcps, steps = departure.network.dcps, departure.fares.from_days_before[1:] + 1
    inventory = Inventory(departure.network, requests, departure.offered)
    before_control = Rule(authorized=departure.capacity.astype(np.int64))
    inventory.sell(before_control, int(requests.day.max(initial=dcps[0])), int(dcps[0]))
    for day, until in pairwise(map(int, np.union1d(dcps, steps[steps < dcps[0]])[::-1])):
        rule = policy(planner_on(day), as_it_stands(departure, inventory, day))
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
