"""An analyst's authorised capacity of a leg compartment, which the solve takes as a hard limit."""

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.overrides import Override


def authorised_capacities(departure: Departure) -> dict[int, Override]:
    """By leg compartment, the strongest override that sets it."""
    network = departure.network
    found: dict[int, Override] = {}
    for each in departure.overrides:
        if each.authorized is not None and each.is_leg_date and not each.fare_class:
            own = (network.leg == each.leg) & (network.compartment == each.compartment)
            found |= dict.fromkeys(np.flatnonzero(own & (departure.capacity > 0)).tolist(), each)
    return found


def authorised_seats(departure: Departure) -> tuple[Floats, Floats]:
    """(R,) the programme's capacity and denied-boarding cost."""
    capacity, cost = departure.capacity.copy(), departure.denied_boarding_cost.copy()
    for r, override in authorised_capacities(departure).items():
        capacity[r], cost[r] = override.authorized, np.inf
    return capacity, cost


def unpriced_denials(departure: Departure, passengers: Floats) -> float:
    """The denied-boarding cost that the programme left out because an override set a hard limit.

    `passengers` is (R,): those expected to show up.
    """
    cost = departure.denied_boarding_cost
    hidden = np.isfinite(cost) & np.isinf(authorised_seats(departure)[1])
    return float(cost[hidden] @ np.maximum(passengers - departure.capacity, 0)[hidden])
