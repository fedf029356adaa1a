"""The policies that the simulator compares: our three controls, each alone, and the baselines."""

from collections.abc import Callable

import numpy as np

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.simulation import baselines
from yieldtree.tasks.simulation.planner import Planner
from yieldtree.tasks.simulation.selling import Rule

Policy = Callable[[Planner, Departure], Rule]


def bid_prices(planner: Planner, departure: Departure) -> Rule:
    controls = planner.plan(departure).controls
    return Rule(adjusted_fare=controls.adjusted_fare, bid_prices=controls.bid_prices)


def levels(planner: Planner, departure: Departure) -> Rule:
    controls = planner.plan(departure).controls
    return Rule(levels=controls.protection_level, authorized=controls.authorized)


def authorizations(planner: Planner, departure: Departure) -> Rule:
    return Rule(authorizations=planner.plan(departure).controls.authorizations)


def model_levels(planner: Planner, departure: Departure) -> Rule:
    """The paper taken literally: sell while net bookings are under the programme's own level."""
    controls = planner.plan(departure).controls
    whole = np.ceil(controls.model_level - 1e-6).astype(np.int64)
    return Rule(levels=whole, authorized=controls.authorized)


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
}
POLICIES = CONTROLS | BASELINES
HINDSIGHT = "hindsight"
