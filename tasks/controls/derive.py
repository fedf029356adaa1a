"""From the tree's solution to the three controls."""

from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.exact_paths import with_programme_levels
from yieldtree.tasks.controls.legs import LegView, leg_view
from yieldtree.tasks.controls.levels import protection_levels
from yieldtree.tasks.controls.nesting import class_authorizations, nest_levels
from yieldtree.tasks.controls.outlook import expected_inventory
from yieldtree.tasks.controls.seat_values import SeatValues, seat_values
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.controls import NOT_FOR_SALE, Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.model.problem import Problem, Solution


def derive_controls(
    departure: Departure, fan: Fan, forecast: Forecast, problem: Problem, solution: Solution
) -> tuple[Controls, Floats]:
    """The programme prices the network; each leg's own tree then prices its seats by day.

    With the controls come the costs of the products that have other days: see `protection_levels`.
    """
    network, offered = departure.network, departure.offered
    inventory = expected_inventory(problem, solution)
    # Counts do not follow the bookings that are accepted, so the controls always take rates.
    programme, problem = problem, replace(problem, attrition=forecast.attrition)
    legs = leg_view(departure, problem, solution.prices[0], inventory, fan, forecast)
    values = seat_values(problem, legs)
    authorized = authorized_bookings(problem, legs, values)
    fare = legs.adjusted_fare[0]

    margin = fare - problem.uses.T @ solution.prices[0]
    levels, costs = protection_levels(
        problem,
        legs,
        forecast.mean[0],
        values.at_next_solve,
        authorized,
        offered,
        margin,
        network.has_other_days,
    )
    if forecast.is_exact and not problem.tree.distance and legs.periods.share_until_next_solve == 1:
        levels = with_programme_levels(programme, solution, levels)
    booked = np.ceil(departure.booked).astype(np.int64)
    full = problem.uses.T @ (problem.uses @ departure.booked > authorized) > 0
    levels = np.where(full, booked, nest_levels(network, levels, booked, fare, offered))

    bid_prices = values.curves[:, :, : max(authorized.max(), 1)]
    bid_prices = np.where(np.arange(bid_prices.shape[2]) < authorized[:, None], bid_prices, np.inf)
    days = legs.periods.days_until_next_solve
    middle_and_last = [values.curve_on(days // 2), values.curve_on(days - 1)]
    costs[full[network.has_other_days]] = np.inf
    controls = Controls(
        protection_level=levels,
        authorized=authorized,
        adjusted_fare=np.where(offered, fare, NOT_FOR_SALE),
        bid_prices=bid_prices,
        curve_days=values.curve_days,
        authorizations=class_authorizations(
            network, legs, bid_prices[middle_and_last], authorized, offered
        ),
    )
    return controls, costs


def authorized_bookings(problem: Problem, legs: LegView, values: SeatValues) -> Ints:
    """(R,) the capacity, and above it every seat that the best product would still pay for."""
    best = np.array([own.max(initial=0) for own in np.split(legs.value[0], legs.starts[1:-1])])
    cheapest = values.curves[: values.curve_on(legs.periods.days_until_next_solve - 1) + 1].min(
        axis=0
    )
    worth_selling = np.count_nonzero(cheapest < best[:, None], axis=1)
    authorized: Ints = np.maximum(problem.capacity.astype(np.int64), worth_selling)
    return authorized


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
