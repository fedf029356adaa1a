"""One market's trial: every policy sells the scored dates to the same true customers."""

import datetime as dt
import math
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy import optimize, sparse, stats

from benchmarks.proving_ground import operator
from benchmarks.proving_ground.customers import draw_customers
from benchmarks.proving_ground.honesty import Bands
from benchmarks.proving_ground.market import Market
from benchmarks.proving_ground.records import COMPARTMENTS, leg_names, write_inputs
from benchmarks.proving_ground.textbook import pickup_emsr_b
from benchmarks.proving_ground.truth import TrueDemand, own_products
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation import backtest
from yieldtree.tasks.simulation.calendar import Calendar
from yieldtree.tasks.simulation.policies import CONTROLS, POLICIES
from yieldtree.tasks.simulation.requests import NEVER
from yieldtree.tasks.simulation.selling import Inventory
from yieldtree.tasks.simulation.simulator import Simulation
from yieldtree.tasks.warehouse.backtests import read_flown
from yieldtree.tasks.warehouse.connection import open_warehouse

RULES, LPS = ("operator", "pickup_emsr_b", "no_control"), ("dlp", "rlp")
FROM_HISTORY, FROM_TRUTH = (*CONTROLS, *LPS), tuple(f"true_{name}" for name in ("bid_prices", *LPS))
ALL = (*FROM_HISTORY, *RULES, *FROM_TRUTH)
REFIT_DAYS, MOST_FITS = 28, 3
_BUDGET, _PLANS = 18_000, 8  # of `_work` for a market; and the DCPs at which a date is planned
_BLOCKS = 7  # of neighbouring nights, which share guests and so are paired together


def _work(traits):
    """Roughly, the milliseconds that all policies take to plan one date once."""
    products, rows = traits.products / traits.departures, traits.legs * traits.compartments
    events = traits.legs * traits.seats**2 * traits.demand_per_seat
    return traits.departures * (25 + 1.5 * rows + products / 12 + events / 14_000)


def scored_dates(traits):
    """As many whole weeks as fit the budget. A hotel gets six, since its stays need room."""
    if traits.network == "hotel":
        return 42
    weeks = round(_BUDGET / (_work(traits) * _PLANS * 7))
    return 7 * int(np.clip(weeks, 1 + (traits.departures == 1), 12))


def run_days(traits):
    """A hotel's run plans all its nights anew, so it runs only as often as fits the budget."""
    if traits.network != "hotel":
        return 1
    plans = scored_dates(traits) * (traits.horizon + traits.size)
    return int(np.clip(round(plans * _work(traits) / _BUDGET / 1.5), 1, 7))


class Trial:
    def __init__(self, traits, settings, dates=None, inputs=None):
        self.market = market = Market(traits, dates or scored_dates(traits))
        # Unlike a backtest's, these customers come whether or not they were once turned away.
        replay = settings.backtest.model_copy(update={"restore_sellouts": True})
        self.settings = backtest.for_many_solves(settings.model_copy(update={"backtest": replay}))
        customers, self.rule = draw_customers(market), operator.operators_rule(market)
        self.past = operator.sell_history(market, customers, self.rule)
        with tempfile.TemporaryDirectory() as scratch:
            self.flown, self.histories = self._load(
                inputs or Path(scratch, "inputs"), Path(scratch)
            )
        self.calendar = Calendar([each for flown in self.flown for each in flown.departures])
        self.run_days = run_days(traits)
        self.simulation = Simulation(self.calendar, self._requests(customers), self.run_days)
        self.planners, self.customers, self.bands = {}, customers, Bands()

    def _load(self, inputs, scratch):
        """All that the product knows of the market passes through its warehouse."""
        write_inputs(self.market, self.past, inputs)
        load_folder(inputs, scratch / "ground.duckdb", self.settings.load)
        first, last = self.market.date(self.market.scored[[0, -1]]).astype(dt.date)
        with open_warehouse(scratch / "ground.duckdb") as warehouse:
            return read_flown(warehouse, first, last, self.settings.load)

    def number(self, date):
        return int((np.datetime64(date) - self.market.date(0)).astype(int))

    def _requests(self, customers):
        """Those of the customers who want a seat on the scored dates."""
        market, calendar = self.market, self.calendar
        journey = np.full((market.dates, market.products + 1), -1)  # the last column answers for -1
        self.product = np.zeros(len(calendar.inside), int)  # of each journey
        for network, rows in calendar.rows.items():
            own = own_products(market, network)
            for row in rows:
                begun = self.number(calendar.departures[row].date) - network.day_offset
                journey[begun, own], self.product[calendar.journey[row]] = (
                    calendar.journey[row],
                    own,
                )
        choices = journey[customers.date[:, None], customers.choices]
        return customers.requests(choices, market.scored[-1] - customers.date)[0]

    def revenue(self, policy):
        """By scored date."""
        if policy in RULES:
            inventory = self._sold_by_rule(policy)
        elif policy in FROM_TRUTH:
            known = POLICIES[policy.removeprefix("true_")]
            inventory = self.simulation.sell(known, lambda network, _: self._true(network))
        else:
            own = self.bands if policy == "bid_prices" else POLICIES[policy]
            inventory = self.simulation.sell(own, self.planner_on)
        earned = [outcome.revenue for outcome in self.simulation.outcomes(inventory)]
        return np.bincount(self.calendar.ahead, earned, len(self.market.scored))[::-1]

    def _true(self, network):
        if network not in self.planners:
            self.planners[network] = Planner(TrueDemand(self.market, network), self.settings)
        return self.planners[network]

    def planner_on(self, network, day):
        first, last = self.market.first_day, self.market.scored[-1]
        between = max(REFIT_DAYS, math.ceil((last - first) / MOST_FITS))
        day -= dt.timedelta(int((self.number(day) - first) % between))
        if (network, day) not in self.planners:
            job = backtest.FitJob.of(network, self.histories, day, between, self.settings)
            self.planners[network, day] = Planner(backtest.fit(job), self.settings)
        return self.planners[network, day]

    def _sold_by_rule(self, name):
        market, calendar = self.market, self.calendar
        rule = self.rule
        if name != "operator":
            rule = (
                operator.no_control(market)
                if name == "no_control"
                else pickup_emsr_b(market, self.past)
            )
        legs, compartments = leg_names(market), market.traits.compartments
        date, seat = np.array(
            [
                (self.number(each.date), legs.index(leg) * compartments + COMPARTMENTS.index(own))
                for each in calendar.departures
                for leg, own in zip(each.network.leg, each.network.compartment, strict=True)
            ]
        ).T
        inventory = Inventory(calendar.stock, self.simulation.requests, calendar.offered)
        for _ in operator.sell(rule, inventory, date, seat, market.scored[-1] - date):
            pass
        return inventory

    def ceiling(self):
        """Perfect hindsight: each customer pays the most that she would, on either departure."""
        market, calendar, requests = self.market, self.calendar, self.simulation.requests
        choices, cancels = requests.choices, requests.cancel_day != NEVER
        route, fare_class = np.divmod(self.product[choices], len(market.multiple))
        paid = market.fare[route % len(market.routes), fare_class] * calendar.inside[choices]
        paid = paid * (choices >= 0) * ~(cancels[:, None] & market.refundable[fare_class])
        options = []
        for own in route == route[:, :1], route != route[:, :1]:
            best = (paid * own).argmax(axis=1)[:, None]
            options += [np.take_along_axis(x, best, axis=1)[:, 0] for x in (choices, paid * own)]
        needs_seat = ~cancels & ~(requests.no_show & market.traits.overbooks)
        kinds, count = np.unique(np.column_stack(options)[needs_seat], axis=0, return_counts=True)
        seats = calendar.stock.seats[kinds[:, ::2].T.ravel().astype(int)].T
        cost, alike = calendar.by_seat("denied_boarding_cost"), sparse.eye_array(len(kinds))
        best = optimize.linprog(
            np.append(-kinds[:, 1::2].T.ravel(), np.minimum(cost, 1e7)),
            sparse.block_array(
                [[seats, -sparse.eye_array(len(cost))], [sparse.hstack([alike, alike]), None]]
            ),
            np.append(calendar.by_seat("capacity"), count),
        )
        return paid[~needs_seat].max(axis=1).sum() - best.fun

    def row(self, policies=ALL):
        """The traits, each policy's share of the ceiling in %, and the paired differences.

        `lead` is `bid_prices` less `best_baseline`, and `true_lead` the same with our prices and
        the LPs given the truth. `controls_loss` is 100 less `true_bid_prices`, and `forecast_loss`
        is `true_bid_prices` less `bid_prices`. `_low` and `_high` are the ends of a 95% interval.
        """
        traits, ceiling = self.market.traits, self.ceiling()
        points = {name: 100 * self.revenue(name) / ceiling for name in policies}
        row = asdict(traits) | {"dates": len(self.market.scored), "run_days": self.run_days}
        row |= {name: round(each.sum(), 3) for name, each in points.items()}
        for prefix in "", "true_":
            rivals = [name for name in (*RULES, *(prefix + lp for lp in LPS)) if name in points]
            if (ours := points.get(f"{prefix}bid_prices")) is not None and rivals:
                row[f"{prefix}best_baseline"] = best = max(rivals, key=row.get)
                row |= self._paired(f"{prefix}lead", ours - points[best])
        if "true_bid_prices" in points:
            row["controls_loss"] = round(100 - row["true_bid_prices"], 3)
            if "bid_prices" in points:
                row |= self._paired(
                    "forecast_loss", points["true_bid_prices"] - points["bid_prices"]
                )
        return row

    def _paired(self, name, by_date):
        """The sum, with its 95% interval."""
        pairs = by_date.reshape(_BLOCKS, -1).sum(axis=1) if self.market.reach else by_date
        margin = stats.t.ppf(0.975, len(pairs) - 1) * pairs.std(ddof=1) * np.sqrt(len(pairs))
        ends = {"": 0, "_low": -margin, "_high": margin}
        return {name + end: round(pairs.sum() + away, 3) for end, away in ends.items()}
