"""The booking simulator: one departure's requests, met by one policy after another."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from yieldtree.tasks.domain.backtest import Outcome
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure, Fares
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.outcome import hindsight, outcome
from yieldtree.tasks.simulation.policies import HINDSIGHT, POLICIES, Policy
from yieldtree.tasks.simulation.records import as_it_stands
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.selling import Inventory

MOST_STEPS = 2
LARGE_STEP = 0.05  # of the sum of the fares

# The planner to use at the end of a day, given in days before departure. While there is nothing
# to learn from there is none, and every policy sells to all comers up to capacity.
PlannerOn = Callable[[int], Planner | None]


def decision_days(departure: Departure) -> list[int]:
    """Days before departure, falling to 0: each DCP, and the eve of each change of fares.

    Of more than `MOST_STEPS` changes in an interval, only that many large ones count.
    """
    fares, network = departure.fares, departure.network
    size = np.abs(np.diff(fares.fare, axis=0)).sum(axis=1) / (fares.fare[:-1].sum(axis=1) + 1e-9)
    eves, days = fares.from_days_before[1:] + 1, set(network.dcps.tolist())
    interval = network.interval_of(eves) * ~np.isin(eves, network.dcps)
    for number in np.unique(interval[interval > 0]):
        steps = np.flatnonzero(interval == number)
        if len(steps) > MOST_STEPS:
            steps = steps[np.argsort(-size[steps], kind="stable")[:MOST_STEPS]]
            steps = steps[size[steps] >= LARGE_STEP]
        days.update(eves[steps].tolist())
    return sorted(days, reverse=True)


def _with_mean_fares(departure: Departure, days: list[int]) -> Departure:
    """Where fares change between decision days, a policy sees their mean."""
    fares = departure.fares
    if np.isin(np.minimum(fares.from_days_before[1:] + 1, days[0]), days).all():
        return departure
    edges = np.array(days)
    return replace(departure, fares=Fares(edges[:-1] - 1, *fares.by_stage(edges)))


def simulate(
    departure: Departure, requests: Requests, policy: Policy, planner_on: PlannerOn
) -> Inventory:
    """Sell the departure from empty, asking the policy anew on each decision day.

    The policy sees the departure as it stands on that day, and never the requests.
    """
    days = decision_days(departure)
    departure = _with_mean_fares(departure, days)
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
        sold = simulate(departure, requests, POLICIES[name], planner_on)
        outcomes[name] = outcome(departure, sold.as_sold, sold.accepted.astype(np.float64))
    return outcomes
