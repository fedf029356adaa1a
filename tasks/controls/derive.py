"""From the tree's solution to the three controls."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.controls.exact_paths import with_programme_levels
from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.controls.legs import LegView, leg_view
from yieldtree.tasks.controls.levels import protection_levels
from yieldtree.tasks.controls.nesting import class_authorizations, nest_levels
from yieldtree.tasks.controls.outlook import expected_inventory
from yieldtree.tasks.controls.seat_values import SeatValues, seat_values
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.matrices import column_totals
from yieldtree.tasks.model.problem import Problem, Solution


@dataclass(frozen=True, eq=False)
class PricedSeats:
    """One date's seat values, from the leg programmes at the network programme's prices.

    Each control is derived when it is first asked for. All take cancellations as rates, since
    counts do not follow the bookings that are accepted.
    """

    departure: Departure
    cabins: Cabins
    forecast: Forecast
    problem: Problem
    solution: Solution
    legs: LegView
    values: SeatValues

    @classmethod
    def of(
        cls,
        departure: Departure,
        cabins: Cabins,
        fares: PeriodFares,
        fan: Fan,
        forecast: Forecast,
        problem: Problem,
        solution: Solution,
    ) -> Self:
        planned = solution.prices[0], expected_inventory(problem, solution)
        legs = leg_view(departure.network, cabins, fares, *planned, fan, forecast)
        return cls(departure, cabins, forecast, problem, solution, legs, seat_values(cabins, legs))

    @cached_property
    def authorized(self) -> Ints:
        """(R,) authorised capacity: overbook while the best product's value exceeds the seat's."""
        legs, values = self.legs, self.values
        best = np.zeros(len(legs.trees))
        np.maximum.at(best, legs.compartment, legs.value[0])
        last = values.curve_on(legs.periods.days_until_next_solve - 1)
        worth_selling = (values.curves[: last + 1].min(axis=0) < best[:, None]).sum(axis=1)
        return np.maximum(self.cabins.capacity.astype(np.int64), worth_selling)

    @cached_property
    def bid_prices(self) -> Floats:
        """(curves, R, net bookings) the seat values, infinite from the authorised capacity on."""
        curves = self.values.curves[:, :, : max(self.authorized.max(), 1)]
        return np.where(np.arange(curves.shape[2]) < self.authorized[:, None], curves, np.inf)

    @cached_property
    def authorizations(self) -> Ints:
        """(R, classes) nested class limits on each leg compartment's net bookings."""
        days, departure = self.legs.periods.days_until_next_solve, self.departure
        middle_and_last = [self.values.curve_on(days // 2), self.values.curve_on(days - 1)]
        prices = self.bid_prices[middle_and_last]
        return class_authorizations(
            departure.network, self.legs, prices, self.authorized, departure.offered
        )

    @property
    def levels(self) -> Ints:
        """(P,) booking limits."""
        return self._levels_and_displaced[0]

    @property
    def displaced(self) -> Floats:
        """(multi-day products, ROOMS) their displacement costs on this date."""
        return self._levels_and_displaced[1]

    @cached_property
    def _levels_and_displaced(self) -> tuple[Ints, Floats]:
        cabins, legs, network = self.cabins, self.legs, self.departure.network
        fare, offered = legs.adjusted_fare[0], self.departure.offered
        levels, displaced = protection_levels(
            cabins,
            legs,
            self.forecast.mean[0],
            self.values.at_next_solve,
            self.authorized,
            offered,
            fare - column_totals(cabins.uses, self.solution.prices[0]),
            network.has_other_days,
        )
        is_exact = self.forecast.is_exact and not self.problem.tree.distance
        if is_exact and legs.periods.share_until_next_solve == 1:
            levels = with_programme_levels(self.problem, self.solution, levels)
        booked = np.ceil(cabins.booked).astype(np.int64)
        full = column_totals(cabins.uses, cabins.load > self.authorized) > 0
        displaced[full[network.has_other_days]] = np.inf
        return np.where(
            full, booked, nest_levels(network, levels, booked, fare, offered)
        ), displaced


def oversold_alerts(departure: Departure, controls: Controls) -> tuple[Alert, ...]:
    network = departure.network
    booked = network.uses @ departure.booked
    return tuple(
        Alert(
            "over_capacity",
            f"{network.compartment_name(r)} holds {booked[r]:g} bookings, against a capacity of "
            f"{departure.capacity[r]:g} and {controls.authorized[r]} authorised, so it is closed.",
        )
        for r in np.flatnonzero(booked > controls.authorized).tolist()
    )
