"""Planning a window of dates, step by step.

1. Each date's demand is valued, less what rules and overrides will refuse, and at marginal fares
   where customers buy down.
2. If the dates share seats, one LP prices them all, and so shares each fare among its dates.
3. Each date's programme on the tree prices its network, and each leg then prices its seats.
4. The controls follow. A journey's level is set against what it displaces on all its dates.
5. The plan goes back to real bookings and fares, and the controls take the analysts' bounds.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from yieldtree.tasks.controls.foresight import Foresight, has_sales_bounds
from yieldtree.tasks.controls.levels import ROOMS, joint_levels
from yieldtree.tasks.controls.nesting import nest_levels
from yieldtree.tasks.controls.override_alerts import override_alerts
from yieldtree.tasks.controls.overrides import apply_overrides, dearest_seats
from yieldtree.tasks.controls.precedence import Bounds
from yieldtree.tasks.controls.proration import ProratedFares
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.controls import NOT_FOR_SALE, Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.journeys import Journeys, dates_of
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.planning.date_prices import PATHS, DatePrices, Offer
from yieldtree.tasks.planning.draft import Draft, programme
from yieldtree.tasks.planning.plan import Plan, finish
from yieldtree.tasks.planning.planner import Demand
from yieldtree.tasks.planning.valuation import Valuation
from yieldtree.tasks.planning.window import Window


def plan_window(window: Window, seconds: dict[str, float] | None = None) -> list[Plan]:
    """The plans of the dates that are due. `seconds` gets each step's time."""
    return Chain(window, {} if seconds is None else seconds).plans()


@dataclass(eq=False)
class Chain:
    """Computes each step on first use, so that a simulation derives only the control it needs."""

    window: Window
    seconds: dict[str, float] = field(default_factory=dict)
    splits_evenly: bool = False  # leaves out step 2, to measure what it earns
    _valuations: dict[Departure, Valuation] = field(default_factory=dict)
    _drafts: dict[Departure, Draft] = field(default_factory=dict)
    _foreseen: dict[Departure, tuple[Foresight, Forecast]] = field(default_factory=dict)

    def valuation(self, departure: Departure) -> Valuation:
        if departure in self._valuations:
            return self._valuations[departure]
        planner = self.window.planners[departure]
        valuation = Valuation.of(self._admitted(planner.demand(departure)), planner.settings)
        if departure in self._row:  # forecasts are large, and the other dates are only priced
            self._valuations[departure] = valuation
        return valuation

    @cached_property
    def date_prices(self) -> DatePrices | None:
        window = self.window
        if not window.network.longest_offset or self.splits_evenly:
            return None
        settings, journeys = (
            window.settings,
            Journeys.of(window.network, dates_of([*window.planners])),
        )
        offers = [Offer.of(self.valuation(each), PATHS, settings.seed) for each in window.planners]
        with timed(self.seconds, "price dates"):
            return DatePrices.of(journeys, offers, settings.model)

    def draft(self, departure: Departure) -> Draft:
        if departure not in self._drafts:
            planner, valuation = self.window.planners[departure], self.valuation(departure)
            fares = valuation.fares
            if self.date_prices:
                fares = self.date_prices.prorated(self._priced_row[departure], fares)
            elif departure.network.longest_offset:
                fares = ProratedFares.even(fares, departure.network.share_of_journey)
            demand = planner.with_tree(valuation.demand)
            self._drafts[departure] = Draft.of(
                demand, valuation, fares, planner.settings, self.seconds
            )
        return self._drafts[departure]

    def bid_prices(self, departure: Departure) -> Controls:
        """With the whole fares, which must cover the bid prices of all of a journey's dates."""
        seats = self.draft(departure).seats
        return Controls(
            adjusted_fare=np.where(departure.offered, self._whole_fare(departure), NOT_FOR_SALE),
            bid_prices=seats.bid_prices,
            curve_days=seats.values.curve_days,
        )

    def levels(self, departure: Departure) -> Controls:
        draft = self.draft(departure)
        levels, marginal = draft.seats.levels, draft.valuation.marginal
        if departure.network.longest_offset:
            levels = self._agreed_levels(departure)
        if marginal:
            levels = marginal.real_levels(departure, draft.valuation.cabins, levels)
        return Controls(protection_level=levels, authorized=draft.seats.authorized)

    def authorizations(self, departure: Departure) -> Controls:
        return Controls(authorizations=self.draft(departure).seats.authorizations)

    def plans(self) -> list[Plan]:
        """All three controls, as they are published."""
        for departure in self.window.solved:
            self.draft(departure)
        with timed(self.seconds, "controls"):
            return [self._plan(departure) for departure in self.window.due]

    def _plan(self, departure: Departure) -> Plan:
        on_sale, booked = self._on_sale(departure), np.ceil(departure.booked).astype(np.int64)
        prices, levels = self.bid_prices(departure), self.levels(departure)
        controls = replace(
            prices,
            adjusted_fare=np.where(on_sale, prices.adjusted_fare, NOT_FOR_SALE),
            protection_level=np.where(on_sale, levels.protection_level, booked),
            authorized=levels.authorized,
            authorizations=self.authorizations(departure).authorizations,
        )
        draft = self._with_forced_sales(departure)
        as_offered = replace(departure, offered=departure.offered & on_sale)
        _, forecast = self._foreseen.get(departure, (None, draft.demand.forecast))
        demand = replace(draft.demand, departure=as_offered, forecast=forecast)
        if not any(each.overrides for each in self.window.solved):
            return finish(draft, demand, controls)
        bounds = self._bounds[self._row[departure]]
        controls = apply_overrides(as_offered, bounds, controls, *self._elsewhere(departure))
        in_force = self.window.settings.demand.controls_in_force
        alerts = override_alerts(as_offered, bounds, controls, in_force)
        return finish(draft, demand, controls, alerts, bounds.rulings())

    def _admitted(self, demand: Demand) -> Demand:
        """The demand less what overrides will refuse. Products that stay closed are not offered."""
        departure = demand.departure
        if not has_sales_bounds(departure):
            return demand
        foresight = Foresight.of(departure, demand.forecast)
        if departure in self._row:
            self._foreseen[departure] = foresight, demand.forecast
        on_offer = replace(departure, offered=departure.offered & foresight.admitted.any(axis=0))
        return replace(demand, departure=on_offer, forecast=foresight.forecast(demand.forecast))

    def _with_forced_sales(self, departure: Departure) -> Draft:
        """The draft, solved again with forced-open products accepted. Seat prices are kept."""
        draft, settings = self.draft(departure), self.window.settings
        foresight, _ = self._foreseen.get(departure, (None, None))
        if foresight is None or not foresight.forced_open.any():
            return draft
        fares = foresight.first_come_first_served(draft.fares)
        problem = programme(draft.valuation, fares, draft.demand.tree, settings)
        solution = replace(solve(problem, settings.model), prices=draft.solution.prices)
        return replace(draft, fares=fares, problem=problem, solution=solution)

    @cached_property
    def _row(self) -> dict[Departure, int]:
        return {each: row for row, each in enumerate(self.window.solved)}

    @cached_property
    def _priced_row(self) -> dict[Departure, int]:
        return {each: row for row, each in enumerate(self.window.planners)}

    @cached_property
    def _journeys(self) -> Journeys:
        """The journeys of the dates that are solved."""
        return Journeys.of(self.window.network, dates_of(self.window.solved))

    @cached_property
    def _journey_fares(self) -> Floats:
        """(J,) the adjusted fare that each has on its first date."""
        fares = [self.valuation(each).fares.adjusted[0] for each in self.window.solved]
        return np.concatenate(fares)[self._journeys.lead]

    def _whole_fare(self, departure: Departure) -> Floats:
        return self._journey_fares[self._journeys.journey[self._row[departure]]]

    @cached_property
    def _rooms(self) -> Ints:
        """(J,) the further bookings of each journey that pay for their seats on all its dates."""
        journeys, shared = self._journeys, self.window.network.has_other_days
        costs = np.zeros((len(journeys.lead), len(ROOMS)))
        for journey, departure in zip(journeys.journey, self.window.solved, strict=True):
            costs[journey[shared]] += self.draft(departure).seats.displaced
        return joint_levels(self._journey_fares * journeys.inside, costs)

    def _agreed_levels(self, departure: Departure) -> Ints:
        """(P,) booking limits, with the same further bookings on all dates of a journey."""
        draft, network, offered = self.draft(departure), departure.network, departure.offered
        booked = np.ceil(departure.booked).astype(np.int64)
        room = self._rooms[self._journeys.journey[self._row[departure]]]
        levels = np.where(network.has_other_days, booked + room * offered, draft.seats.levels)
        levels = nest_levels(network, levels, booked, draft.valuation.fares.adjusted[0], offered)
        if (prices := self.date_prices) and prices.allocation is not None:
            allocation = prices.allocation[prices.journeys.journey[self._priced_row[departure]]]
            planned = booked + np.minimum(allocation, draft.problem.tree.demand.sum(axis=0))
            levels = np.where(np.isfinite(allocation), planned, np.maximum(levels, planned))
        return np.round(levels).astype(np.int64)

    @cached_property
    def _can_be_flown(self) -> Bools:
        """(J,) whether the journey is offered on every date on which it takes seats."""
        lacking = np.array([~each.offered for each in self.window.solved])
        return self._journeys.is_whole & (self._journeys.total(lacking) == 0)

    def _on_sale(self, departure: Departure) -> Bools:
        """(P,) false for the first part of a journey that cannot be flown to its end."""
        if not departure.network.longest_offset:
            return np.ones_like(departure.offered)
        journey = self._journeys.journey[self._row[departure]]
        return self._can_be_flown[journey] | ~departure.network.is_first

    @cached_property
    def _bounds(self) -> list[Bounds]:
        return [Bounds.on(each) for each in self.window.solved]

    @cached_property
    def _dearest(self) -> Floats:
        """(dates solved, P) the most that a product pays for the seats that it must get."""
        both = zip(self.window.solved, self._bounds, strict=True)
        return np.array([dearest_seats(d, self.bid_prices(d), bounds.wanted) for d, bounds in both])

    @cached_property
    def _allowed(self) -> Floats:
        """(J,) the further seats that the bounds of all its dates allow."""
        allowed = np.full(len(self._journeys.lead), np.inf)
        np.minimum.at(allowed, self._journeys.journey, [each.allowed for each in self._bounds])
        return allowed

    def _elsewhere(self, departure: Departure) -> tuple[Floats, Floats]:
        """(P,) what a product pays on its journey's other dates, and what all of them allow it."""
        row = self._row[departure]
        journey = self._journeys.journey[row]
        cost = self._journeys.total(self._dearest)[journey] - self._dearest[row]
        return cost, self._allowed[journey]
