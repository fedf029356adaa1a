"""Alerts for overrides that cannot be honoured, or that look like typing errors.

A standing rule meets full flights, bookings in hand and stronger rules as a matter of course. It
raises an alert only where the control in force cannot express it.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from yieldtree.tasks.controls.leg_overrides import authorised_capacities
from yieldtree.tasks.controls.overrides import sets_authorization, wanted_seats
from yieldtree.tasks.controls.precedence import NONE, Bounds, is_crossed, least_on_legs
from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.overrides import OVERFULL, WILD_FACTOR, Override

Severity = Literal["info", "warning"]

_NAMED_PRODUCTS = 3  # in one alert
_LEG_BASED = "cannot show in the authorizations, which treat a class on a leg as one"
_UNCOUNTED = "cannot show in the bid prices, which do not count one product's bookings"
_ONE_CONTROL = (
    "holds in the authorizations alone. Booking limits keep each product within it but are not "
    "raised, and bid prices follow only once it is reached. A min_level opens all three."
)


def override_alerts(
    departure: Departure, bounds: Bounds, controls: Controls, in_force: str | None = None
) -> tuple[Alert, ...]:
    """`controls` are those after `apply_overrides`."""
    return (
        *_conflicts(departure, bounds),
        *_unmatched(departure),
        *_above_capacity(departure),
        *_wild_factors(departure),
        *_out_of_reach(departure, bounds, controls),
        *_inexpressible(departure, bounds, controls, in_force),
    )


def _conflicts(departure: Departure, bounds: Bounds) -> Iterator[Alert]:
    for each in filter(is_crossed, departure.overrides):
        fault = f"has min_level {each.min_level} above max_level {each.max_level}"
        yield _alert("override_conflict", each, f"{fault}, so neither is applied.")
    for claim in bounds.claims:
        own, value = claim.products, claim.value or 0
        if claim.action == "min_level":
            yields, by, other = bounds.lower[own] < value, bounds.lower_from[own], "max_level"
        elif claim.action == "max_level":
            yields, by, other = bounds.upper[own] > value, bounds.upper_from[own], "min_level"
        else:
            continue
        if len(products := own[yields & _places(departure, other)[by]]):
            side = "above" if other == "max_level" else "below"
            fault = f"has a {claim.action} {side} a more specific {other}, which wins"
            yield _alert("override_conflict", claim.override, _naming(departure, fault, products))


def _unmatched(departure: Departure) -> Iterator[Alert]:
    for each in departure.overrides:
        is_own = departure.network.is_first[each.products].any() or not len(each.products)
        if is_own and not each.action and not departure.offered[each.products].any():
            yield _alert("override_unmatched", each, "matches no product that is on sale.")


def _above_capacity(departure: Departure) -> Iterator[Alert]:
    for r, override in authorised_capacities(departure).items():
        if (override.authorized or 0) > OVERFULL * departure.capacity[r]:
            fault = (
                f"authorises {override.authorized:,} bookings on {departure.capacity[r]:,.0f} "
                "seats. If that is a slip, end it."
            )
            yield _alert("override_above_capacity", override, fault)


def _wild_factors(departure: Departure) -> Iterator[Alert]:
    for each in departure.overrides:
        if each.demand_factor and not 1 / WILD_FACTOR <= each.demand_factor <= WILD_FACTOR:
            fault = f"multiplies the demand by {each.demand_factor:g}. If that is a slip, end it."
            yield _alert("override_wild_factor", each, fault)


def _out_of_reach(departure: Departure, bounds: Bounds, controls: Controls) -> Iterator[Alert]:
    is_below = _places(departure, "max_level")[bounds.upper_from]
    is_below &= bounds.upper < departure.booked
    fault = "has a max_level below the bookings in hand, so the level stays at those"
    yield from _by_source(departure, bounds.upper_from, is_below, "override_below_bookings", fault)
    left = np.where(departure.offered, _seats_left(departure, controls), 0)
    is_above = _places(departure, "min_level")[bounds.lower_from]
    is_above &= bounds.lower > departure.booked + left
    fault = "has a min_level that needs more seats than are authorised and unsold"
    yield from _by_source(
        departure, bounds.lower_from, is_above, "override_above_authorized", fault
    )


def _inexpressible(
    departure: Departure, bounds: Bounds, controls: Controls, in_force: str | None
) -> Iterator[Alert]:
    """Bounds that the levels keep, but that another control used alone could break."""
    network, kind, allowed = departure.network, "override_not_expressible", bounds.allowed
    compartment, product = network.uses.nonzero()
    limit = controls.authorizations[compartment, network.classes[1][product]]
    class_room = np.full(network.products, np.inf)
    np.minimum.at(class_room, product, limit - (network.uses @ departure.booked)[compartment])
    left = _seats_left(departure, controls)
    wanted = np.minimum(wanted_seats(departure, bounds, controls), left)
    is_level = _places(departure, "min_level") | _places(departure, "max_level")
    is_rule = _places(departure, "action") & (in_force == "authorizations")
    for source, broken, fault in (
        (bounds.upper_from, (allowed > 0) & (allowed < left), _UNCOUNTED),
        (bounds.upper_from, class_room > allowed, _LEG_BASED),
        (bounds.lower_from, np.maximum(class_room, 0) < wanted, _LEG_BASED),
    ):
        broken &= departure.offered
        yield from _by_source(departure, source, broken & is_level[source], kind, fault, "info")
        if fault == _LEG_BASED:
            yield from _by_source(departure, source, broken & is_rule[source], kind, fault)
    for claim in filter(sets_authorization, bounds.claims):
        if allowed[claim.products].any():
            yield _alert(kind, claim.override, _ONE_CONTROL, "info")


def _places(departure: Departure, field: str) -> Bools:
    """Whether each override sets that field, with a last False for the index `NONE`."""
    return np.array([*(getattr(each, field) is not None for each in departure.overrides), False])


def _seats_left(departure: Departure, controls: Controls) -> Floats:
    """(P,) authorised and unsold seats on the fullest leg of each product."""
    left = controls.authorized - departure.network.uses @ departure.booked
    return least_on_legs(departure, np.maximum(left, 0))


def _by_source(
    departure: Departure,
    source: Ints,
    affected: Bools,
    kind: str,
    fault: str,
    severity: Severity = "warning",
) -> Iterator[Alert]:
    """One alert for each override that is the `source` of a bound on an affected product."""
    for place in np.setdiff1d(source[affected], [NONE]):
        words = _naming(departure, fault, np.flatnonzero(affected & (source == place)))
        yield _alert(kind, departure.overrides[place], words, severity)


def _naming(departure: Departure, fault: str, products: Ints) -> str:
    names = [departure.network.product_name(product) for product in products]
    return f"{fault}: {listed(names, _NAMED_PRODUCTS)}."


def _alert(kind: str, override: Override, fault: str, severity: Severity = "warning") -> Alert:
    noun = "rule" if override.action else "override"
    reason = f" ({override.reason})" if override.reason else ""
    return Alert(kind, f"The {noun} for {override.scope}{reason} {fault}", severity)
