"""Analysts' authorizations: of a leg compartment before the solve, and of a class after it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.overrides import override_alert
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.controls import NOT_FOR_SALE, NOT_IN_COMPARTMENT, Controls
from yieldtree.tasks.domain.departure import AnalystOverride, Departure

_LEG_BASED = (
    "holds in the authorizations alone. Booking limits keep each product within it but are not "
    "raised, and bid prices follow only once it is reached. A min_level opens all three."
)


def authorised_seats(departure: Departure) -> tuple[Floats, Floats]:
    """(R,) the programme's capacity and denied-boarding cost. An analyst's is a hard limit."""
    network, capacity = departure.network, departure.capacity.copy()
    cost = departure.denied_boarding_cost.copy()
    for override, seats in _authorizing(departure):
        if override.is_leg_date and not override.fare_class:
            own = (network.leg == override.leg) & (network.compartment == override.compartment)
            own &= departure.capacity > 0
            capacity[own], cost[own] = seats, np.inf
    return capacity, cost


def unpriced_denials(departure: Departure, passengers: Floats) -> float:
    """The cost of the (R,) expected passengers above capacity, where a hard limit hid it."""
    cost = departure.denied_boarding_cost
    hidden = np.isfinite(cost) & np.isinf(authorised_seats(departure)[1])
    return float(cost[hidden] @ np.maximum(passengers - departure.capacity, 0)[hidden])


def apply_class_authorizations(
    departure: Departure, controls: Controls
) -> tuple[Controls, tuple[Alert, ...]]:
    """Set each class's limit on its leg, and let no product of it sell more than that leaves."""
    network, alerts = departure.network, []
    limits, classes = controls.authorizations.copy(), network.classes[0]
    further: dict[tuple[str, str], Floats] = defaultdict(lambda: np.full(network.products, np.inf))
    for override, seats in _authorizing(departure):
        if not override.fare_class:
            continue
        # On an itinerary's other days the leg's bookings are unknown, so only a closure shows.
        room = further[override.leg, override.fare_class]
        room[override.products] = np.inf if seats else 0
        if not override.is_leg_date:
            continue
        own = np.outer(network.leg == override.leg, classes == override.fare_class)
        for r, k in np.argwhere(own & (limits != NOT_IN_COMPARTMENT)):
            limits[r, k], uses = min(seats, controls.authorized[r]), network.uses[[r]].indices
            left = max(limits[r, k] - np.ceil(departure.booked[uses].sum()), 0)
            sold = uses[network.classes[1][uses] == k]
            room[sold] = left
            if left or (seats and not network.is_first[sold].all()):
                alerts.append(
                    override_alert("override_not_expressible", override, _LEG_BASED, "info")
                )
    if not further:
        return controls, ()
    room = np.min(list(further.values()), axis=0)
    level = np.minimum(controls.protection_level, np.ceil(departure.booked) + room)
    bounded = replace(
        controls,
        protection_level=level.astype(controls.protection_level.dtype),
        adjusted_fare=np.where(room > 0, controls.adjusted_fare, NOT_FOR_SALE),
        authorizations=limits,
    )
    return bounded, tuple(alerts)


def _authorizing(departure: Departure) -> Iterator[tuple[AnalystOverride, int]]:
    for override in departure.overrides:
        if isinstance(override, AnalystOverride) and override.authorized is not None:
            yield override, override.authorized
