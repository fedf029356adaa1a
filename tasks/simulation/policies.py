"""The policies that the simulator compares: our three controls, each alone, and the baselines."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.outlook import root_levels
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.planning import Chain, Planner, Window
from yieldtree.tasks.simulation import baselines

Policy = Callable[[Window], list[Controls]]  # for the dates that are due


def from_chain(control: Callable[[Chain, Departure], Controls], evenly: bool = False) -> Policy:
    def policy(window: Window) -> list[Controls]:
        chain = Chain(window, splits_evenly=evenly)
        return [control(chain, departure) for departure in window.due]

    return policy


def date_by_date(rule: Callable[[Planner, Departure], Controls]) -> Policy:
    return lambda window: [rule(window.planners[each], each) for each in window.due]


def model_levels(chain: Chain, departure: Departure) -> Controls:
    """The paper taken literally: sell while net bookings are under the programme's own level."""
    draft = chain.draft(departure)
    whole = np.ceil(root_levels(draft.problem, draft.real_solution) - 1e-6).astype(np.int64)
    return Controls(protection_level=whole, authorized=draft.seats.authorized)


def no_overbooking(window: Window) -> list[Controls]:
    """Our bid prices, with capacity as a hard limit on net bookings."""
    never = np.full(window.network.compartments, np.inf)
    hard = {each: replace(each, denied_boarding_cost=never) for each in window.planners}
    planners = {hard[each]: planner for each, planner in window.planners.items()}
    return CONTROLS["bid_prices"](Window([hard[each] for each in window.due], planners))


CONTROLS: dict[str, Policy] = {
    "bid_prices": from_chain(Chain.bid_prices),
    "levels": from_chain(Chain.levels),
    "authorizations": from_chain(Chain.authorizations),
}
BASELINES: dict[str, Policy] = {
    "fcfs": date_by_date(baselines.first_come_first_served),
    "emsr_b": date_by_date(baselines.emsr_b_authorizations),
    "dlp": baselines.dlp_bid_prices,
    "rlp": baselines.randomised_lp_bid_prices,
    "model_level": from_chain(model_levels),
    "no_overbooking": no_overbooking,
    "emsr_b_marginal": date_by_date(baselines.marginal_emsr_b_authorizations),
    "ladder": date_by_date(baselines.ladder_authorizations),
    "dates_alone": from_chain(Chain.bid_prices, evenly=True),  # differs only with shared seats
}
POLICIES = CONTROLS | BASELINES
HINDSIGHT, ACTUAL = "hindsight", "actual"  # neither decides anything
