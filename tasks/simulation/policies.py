"""The policies that the simulator compares: our three controls, each alone, and the baselines."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.outlook import root_levels
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation import baselines

Policy = Callable[[Planner, Departure], Controls]


def bid_prices(planner: Planner, departure: Departure) -> Controls:
    controls = planner.plan(departure).controls
    return Controls(
        adjusted_fare=controls.adjusted_fare,
        bid_prices=controls.bid_prices,
        curve_days=controls.curve_days,
    )


def levels(planner: Planner, departure: Departure) -> Controls:
    controls = planner.plan(departure).controls
    return Controls(protection_level=controls.protection_level, authorized=controls.authorized)


def authorizations(planner: Planner, departure: Departure) -> Controls:
    return Controls(authorizations=planner.plan(departure).controls.authorizations)


def model_levels(planner: Planner, departure: Departure) -> Controls:
    """The paper taken literally: sell while net bookings are under the programme's own level."""
    plan = planner.plan(departure)
    whole = np.ceil(root_levels(plan.problem, plan.solution) - 1e-6).astype(np.int64)
    return Controls(protection_level=whole, authorized=plan.controls.authorized)


def no_overbooking(planner: Planner, departure: Departure) -> Controls:
    """Our bid prices, with capacity as a hard limit on net bookings."""
    never = np.full_like(departure.denied_boarding_cost, np.inf)
    return bid_prices(planner, replace(departure, denied_boarding_cost=never))


CONTROLS: dict[str, Policy] = {
    "bid_prices": bid_prices,
    "levels": levels,
    "authorizations": authorizations,
}
BASELINES: dict[str, Policy] = {
    "fcfs": baselines.first_come_first_served,
    "emsr_b": baselines.emsr_b_authorizations,
    "dlp": baselines.dlp_bid_prices,
    "rlp": baselines.randomised_lp_bid_prices,
    "model_level": model_levels,
    "no_overbooking": no_overbooking,
    "emsr_b_marginal": baselines.marginal_emsr_b_authorizations,
    "ladder": baselines.ladder_authorizations,
    "dates_alone": bid_prices,  # differs only where dates share seats
}
POLICIES = CONTROLS | BASELINES
HINDSIGHT = "hindsight"
