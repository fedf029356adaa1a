"""The booking simulator: the same requests, met day by day by one policy after another."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.backtest import Outcome
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.journeys import REACH, within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.planning import Planner, windows
from yieldtree.tasks.simulation.calendar import Calendar, moved
from yieldtree.tasks.simulation.in_force import InForce
from yieldtree.tasks.simulation.outcome import (
    at_highest_fare,
    hindsight_acceptance,
    outcome,
    takings,
)
from yieldtree.tasks.simulation.policies import HINDSIGHT, POLICIES, Policy
from yieldtree.tasks.simulation.records import Sales, closed_spells, with_sales
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.selling import Inventory

MOST_STEPS = 2  # changes of fares within one interval at which a policy decides again
LARGE_STEP = 0.05  # of the sum of the fares

# The planner of a network at the end of a day. While there is nothing to learn from there is
# none, and every policy sells to all comers up to capacity.
PlannerOn = Callable[[Network, dt.date], Planner | None]


class Simulation:
    """A calendar with its requests. A policy sees each date as it stands, and never the requests.

    A night's run plans the dates that have reached a decision day, and with them those that share
    their seats. It runs once every `run_days` nights.
    """

    def __init__(self, calendar: Calendar, requests: Requests, run_days: int = 1) -> None:
        self.calendar, self.requests = calendar, requests
        self._as_planned: list[Departure] = []
        self._called: dict[int, list[int]] = {}  # rows, by the day of the run
        for row, departure in enumerate(calendar.departures):
            days = decision_days(departure)
            self._as_planned.append(_with_mean_fares(departure, days))
            due = calendar.ahead[row] + np.array(days[:-1])
            runs = due - (due - calendar.last_date.toordinal()) % run_days
            for day in np.unique(runs[runs > calendar.ahead[row]]).tolist():
                self._called.setdefault(day, []).append(row)

    @classmethod
    def of(
        cls, departures: Sequence[Departure], requests: Sequence[Requests], run_days: int = 1
    ) -> Self:
        """From one network's empty departures in order of date, and the requests of each."""
        calendar = Calendar(departures)
        return cls(calendar, calendar.merged(requests), run_days)

    def sell(self, policy: Policy, planner_on: PlannerOn) -> Inventory:
        calendar, days = self.calendar, sorted([*self._called, 0], reverse=True)
        inventory = Inventory(calendar.stock, self.requests, calendar.offered)
        in_force, first = InForce(calendar), int(self.requests.day.max(initial=days[0]))
        inventory.sell(in_force.controls(first, days[0]), first, days[0])
        for today, until in pairwise(days):
            for row in self._called[today]:
                in_force.open(row)
            for network in calendar.rows:
                due, priced = self._rows_to_plan(network, today)
                if due and (planner := planner_on(network, calendar.date_of(today))):
                    now = {row: self.as_it_stands(row, inventory, today) for row in priced}
                    cut = windows([now[row] for row in due], dict.fromkeys(now.values(), planner))
                    decided = [controls for window in cut for controls in policy(window)]
                    for row, controls in zip(due, decided, strict=True):
                        in_force.set(row, controls, today)
            inventory.sell(in_force.controls(today - 1, until), today - 1, until)
        return inventory

    def as_it_stands(self, row: int, inventory: Inventory, today: int) -> Departure:
        """A date at the end of that day, with only the sales and closures of this inventory."""
        calendar, departure = self.calendar, self._as_planned[row]
        network, ahead, journey = departure.network, calendar.ahead[row], calendar.journey[row]
        product, chosen = calendar.products_on(row), self._touching[row]
        chosen = chosen[inventory.accepted[chosen] & (product[inventory.product[chosen]] >= 0)]
        closed, days_before = inventory.closed[ahead : ahead + network.dcps[0]], int(today - ahead)
        sales = Sales(
            moved(inventory.as_sold.only(chosen), product, -ahead),
            closed_spells(closed, journey, np.maximum(network.day_offset, days_before)),
        )
        now = with_sales(departure, sales, inventory.booked[journey], days_before)
        return replace(now, offered=now.offered & ~now.has_begun)

    def outcomes(self, inventory: Inventory) -> list[Outcome]:
        """Each row's outcome under this inventory's sales."""
        return self._outcomes(inventory.as_sold, 1.0 * inventory.accepted)

    def sold(self, inventory: Inventory) -> list[Requests]:
        """By row, the requests that were accepted, each for the product that it bought."""
        sold = inventory.as_sold.only(inventory.accepted)
        return [self.calendar.on(row, sold)[1] for row in range(len(self.calendar.departures))]

    def hindsight(self) -> list[Outcome]:
        """The upper bound on revenue: an LP over requests with known cancellations and no-shows.

        Each customer is offered only the class on her list that earns most.
        """
        calendar, paid = self.calendar, np.zeros(len(self.requests))
        best = replace(self.requests, product=self.requests.product.copy(), otherwise=None)
        for row, departure in enumerate(calendar.departures):
            chosen, own = calendar.on(row, self.requests)
            own = at_highest_fare(departure, own)
            best.product[chosen] = calendar.journey[row][own.product]
            paid[chosen] += takings(departure, own)
        limits = calendar.by_seat("capacity"), calendar.by_seat("denied_boarding_cost")
        accepted = hindsight_acceptance(calendar.stock.seats, *limits, calendar.offered, best, paid)
        return self._outcomes(best, accepted)

    def _outcomes(self, sold: Requests, accepted: Floats) -> list[Outcome]:
        found = []
        for row, departure in enumerate(self.calendar.departures):
            chosen, own = self.calendar.on(row, sold)
            found.append(outcome(departure, own, accepted[chosen]))
        return found

    def _rows_to_plan(self, network: Network, today: int) -> tuple[list[int], list[int]]:
        """Those of a network that are due, and all that are priced with them."""
        departures = self.calendar.departures
        called = [row for row in self._called[today] if departures[row].network is network]
        if not (called and network.longest_offset):
            return called, called
        left = today - self.calendar.ahead
        on_sale = {
            departures[row]: row
            for row in self.calendar.rows[network]
            if 0 < left[row] <= network.dcps[0]
        }
        due = within([*on_sale], [departures[row] for row in called], 1)
        priced = within([*on_sale], due, REACH - 1)
        return [on_sale[each] for each in due], [on_sale[each] for each in priced]

    @cached_property
    def _touching(self) -> list[Ints]:
        """By row, the requests that may come to take its seats."""
        choices, rows = self.requests.choices, range(len(self.calendar.departures))
        places = (self.calendar.products_on(row)[choices] for row in rows)
        return [np.flatnonzero((each >= 0).any(axis=1)) for each in places]


def compare(
    simulation: Simulation, policies: Iterable[str], planner_on: PlannerOn
) -> dict[str, list[Outcome]]:
    """By row, the outcomes of each named policy, or of hindsight."""
    return {
        name: simulation.hindsight()
        if name == HINDSIGHT
        else simulation.outcomes(simulation.sell(POLICIES[name], planner_on))
        for name in policies
    }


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
