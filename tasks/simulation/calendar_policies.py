"""The policies, for dates that share seats.

Each date is solved anew on its own decision days, and keeps its controls in between.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.outlook import root_levels
from yieldtree.tasks.controls.periods import PeriodValues
from yieldtree.tasks.controls.shared_seats import DatePrices, Offer
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.window import Window
from yieldtree.tasks.joint_planning import agree
from yieldtree.tasks.planning import Draft, Planner, departure_problem, draft, finish, make_offer
from yieldtree.tasks.simulation.baselines import TIE, first_come_first_served
from yieldtree.tasks.simulation.calendar import Calendar
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.selling import Inventory
from yieldtree.tasks.simulation.simulator import decision_days

PRICING_DAYS = 7  # between LPs that only prorate fares. One that sets bid prices is run daily.
_BY_LP = "dlp", "rlp"
_OURS = "bid_prices", "levels", "authorizations", "model_level", "no_overbooking", "dates_alone"
_NO_LIMIT = 2**40


class CalendarPolicy:
    """One policy's state over a `Calendar`. A date without a planner sells up to its capacity."""

    def __init__(
        self, name: str, calendar: Calendar, planner_on: Callable[[dt.date], Planner | None]
    ) -> None:
        self._name, self._calendar, self._planner_on = name, calendar, planner_on
        self._days = [set(decision_days(each)[:-1]) for each in calendar.departures]
        network, dates = calendar.departures[0].network, len(calendar.departures)
        self._network, self._prices = network, DatePrices.even(network, calendar.window.dates[:1])
        self._offers: dict[int, Offer] = {}
        self._drafts: dict[int, Draft] = {}
        self._curves: dict[int, tuple[int, Floats]] = {}  # from which day, and by selling day
        self._authorized = np.array([each.capacity for each in calendar.departures], np.int64)
        self._by_class = np.full((dates, network.compartments, len(network.classes[0])), _NO_LIMIT)
        self._level = np.full((dates, network.products), _NO_LIMIT)
        self._fare = np.full((dates, network.products), np.inf)

    def __call__(self, inventory: Inventory, today: int) -> Controls:
        calendar, left = self._calendar, today - self._calendar.ahead
        for kept in self._offers, self._drafts, self._curves:
            for row in [row for row in kept if left[row] <= 0]:
                del kept[row]
        planner = self._planner_on(calendar.departures[-1].date - dt.timedelta(days=int(today)))
        if planner is not None:
            due = [row for row, days in enumerate(self._days) if left[row] in days]
            now = {row: calendar.as_it_stands(row, inventory, today) for row in due}
            self._decide(planner, now, inventory, today)
        lead, journey = calendar.window.lead, calendar.window.journey
        # A journey is closed until all its dates are on sale, as it is in production.
        early = np.broadcast_to((left > self._network.dcps[0])[:, None], journey.shape)
        waits = (calendar.window.total(early) > 0) & ~early.ravel()[lead]
        return Controls(
            protection_level=self._level.ravel()[lead] * ~waits,
            authorized=self._authorized.ravel(),
            authorizations=self._by_class.reshape(-1, self._by_class.shape[2]),
            adjusted_fare=self._fare.ravel()[lead] * calendar.window.inside,
            bid_prices=self._bid_prices(today),
        )

    def _decide(
        self, planner: Planner, now: dict[int, Departure], inventory: Inventory, today: int
    ) -> None:
        name, settings = self._name, planner.settings
        if name == "no_overbooking":
            never = np.full(self._network.compartments, np.inf)
            now = {row: replace(each, denied_boarding_cost=never) for row, each in now.items()}
        if name in _BY_LP:
            for row, departure in now.items():
                self._lp_offer(planner, row, departure)
            self._price(planner, inventory, today)
        elif name in _OURS:
            demands = {row: planner.demand_tree(departure) for row, departure in now.items()}
            if name != "dates_alone":
                for row, own in demands.items():
                    self._offers[row] = make_offer(own.departure, own.fan, own.forecast, settings)
                priced = self._prices.price.any()
                if today % PRICING_DAYS == 0 or (now and not priced):
                    self._price(planner, inventory, today)
            for row, demand in demands.items():
                self._drafts[row] = draft(demand, settings, planner.seconds, self._prices)
            self._publish(list(now), today)
        else:
            for row, departure in now.items():
                problem = departure_problem(departure, None, planner.forecast(departure), settings)
                rule = POLICIES[name](planner, self._prices.prorated(departure, problem)[0])
                self._authorized[row], self._by_class[row] = rule.authorized, rule.authorizations

    def _lp_offer(self, planner: Planner, row: int, departure: Departure) -> None:
        forecast = replace(planner.forecast(departure), sell_up=None)
        offer = make_offer(departure, planner.fan(departure), forecast, planner.settings)
        self._offers[row] = offer.at_mean() if self._name == "dlp" else offer
        problem = departure_problem(departure, None, forecast, planner.settings)
        self._fare[row] = PeriodValues.of(departure, problem).adjusted[0] + TIE
        evenly = DatePrices.even(self._network, self._calendar.window.dates[:1])
        shares = evenly.prorated(departure, problem)[0]
        self._authorized[row] = first_come_first_served(planner, shares).authorized

    def _price(self, planner: Planner, inventory: Inventory, today: int) -> None:
        calendar, settings = self._calendar, planner.settings
        offers = [
            offer.later(today - calendar.ahead[row], inventory.booked[calendar.window.journey[row]])
            for row, offer in sorted(self._offers.items())
        ]
        if self._name in _BY_LP:
            exact = settings.model.model_copy(update={"method": "cvxpy"})
            settings = settings.model_copy(update={"model": exact})
        if offers:
            self._prices = DatePrices.of(self._network, offers, settings)

    def _publish(self, rows: list[int], today: int) -> None:
        drafts = {row: self._drafts[row] for row in rows}
        if rows and self._name == "levels":
            drafts |= self._agreed(rows)
        for row, solved in drafts.items():
            plan = finish(solved, {})
            self._authorized[row] = plan.controls.authorized
            if self._name == "levels":
                self._level[row] = plan.controls.protection_level
            elif self._name == "model_level":
                self._level[row] = np.ceil(root_levels(plan.problem, plan.solution) - 1e-6)
            elif self._name == "authorizations":
                self._by_class[row] = plan.controls.authorizations
            else:
                self._authorized[row], self._fare[row] = _NO_LIMIT, solved.whole_fare
                self._curves[row] = today - 1, plan.controls.bid_prices[plan.controls.curve_by_day]

    def _agreed(self, rows: list[int]) -> dict[int, Draft]:
        """The later dates' costs are those of their last solves."""
        agreed, ahead = {}, self._calendar.ahead
        for row in rows:
            reach = range(ahead[row] - self._network.longest_offset, ahead[row] + 1)
            later = sorted(other for other in self._drafts if ahead[other] in reach)
            window = Window.of(self._network, self._calendar.window.dates[later])
            agreed[row] = agree([self._drafts[other] for other in later], window, first=1)[0]
        return agreed

    def _bid_prices(self, today: int) -> Floats:
        """(1, n * R, net bookings) for the day after; none unless the policy has them."""
        dates, compartments = self._authorized.shape
        if self._name not in _BY_LP and not self._curves:
            return Controls().bid_prices
        limited = self._authorized[self._authorized < _NO_LIMIT].max(initial=1)
        seats = max([limited, *(curves.shape[2] for _, curves in self._curves.values())])
        prices = np.zeros((dates, compartments, seats))
        if self._name in _BY_LP:
            rows = np.searchsorted(self._calendar.window.dates, self._prices.window.dates)
            prices[rows] = self._prices.price[:, :, None]
        for row, (first_day, curves) in self._curves.items():
            prices[row] = np.inf
            prices[row, :, : curves.shape[2]] = curves[first_day - (today - 1)]
        return prices.reshape(1, -1, seats)
