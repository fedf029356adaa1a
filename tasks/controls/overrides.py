"""Putting the bounds of overrides and rules into the three controls."""

from dataclasses import replace

import numpy as np

from yieldtree.tasks.controls.precedence import Bounds, Claim, least_on_legs
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.controls import NOT_FOR_SALE, NOT_IN_COMPARTMENT, Controls
from yieldtree.tasks.domain.departure import Departure

_MARGIN = 0.01  # keeps a forced fare above the bid prices when both are rounded


def apply_overrides(
    departure: Departure,
    bounds: Bounds,
    controls: Controls,
    cost_elsewhere: Floats | float = 0.0,
    allowed_elsewhere: Floats | float = np.inf,
) -> Controls:
    """The controls within the bounds.

    For multi-day itineraries, `cost_elsewhere` is each product's (P,) `dearest_seats` on its other
    dates, and `allowed_elsewhere` the least `Bounds.allowed` of its dates.
    """
    allowed = np.minimum(bounds.allowed, allowed_elsewhere)
    wanted = np.minimum(wanted_seats(departure, bounds, controls), allowed)
    room = np.minimum(np.maximum(controls.protection_level - bounds.booked, wanted), allowed)
    # Under bid prices, a product is forced open by raising its fare above its seats' prices.
    dearest = dearest_seats(departure, controls, wanted) + cost_elsewhere
    lifted = np.maximum(controls.adjusted_fare, dearest + _MARGIN)
    fare = np.where(wanted > 0, lifted, controls.adjusted_fare)
    return replace(
        controls,
        protection_level=(bounds.booked + room).astype(controls.protection_level.dtype),
        adjusted_fare=np.where(allowed > 0, fare, NOT_FOR_SALE),
        authorizations=_authorizations(departure, bounds, controls, wanted),
    )


def wanted_seats(departure: Departure, bounds: Bounds, controls: Controls) -> Floats:
    """(P,) further seats that must be on sale, within the authorised capacity; 0 if not offered."""
    ceiling = np.where(departure.offered, least_on_legs(departure, controls.authorized), 0)
    return np.maximum(np.minimum(bounds.lower, ceiling) - bounds.booked, 0)


def dearest_seats(departure: Departure, controls: Controls, wanted: Floats) -> Floats:
    """(P,) the sum over a product's legs of the top bid price met in selling all seats `wanted`."""
    uses = departure.network.uses
    seats = np.arange(controls.bid_prices.shape[2])
    within = seats < (uses @ (departure.booked + wanted))[:, np.newaxis]
    on_sale = within & np.isfinite(controls.bid_prices)
    return uses.T @ np.max(controls.bid_prices, axis=(0, 2), where=on_sale, initial=0.0)


def _authorizations(
    departure: Departure, bounds: Bounds, controls: Controls, wanted: Floats
) -> Ints:
    """Move a class's limit on a leg only where a bound covers all its products there."""
    network, most = departure.network, controls.authorized[:, np.newaxis]
    booked = np.ceil(network.uses @ departure.booked)[:, np.newaxis]

    def total(values: Floats | Bools) -> Floats:
        """(R, classes) over the products on sale."""
        sums: Floats = network.by_class @ np.where(departure.offered, values, 0.0)
        return sums.reshape(controls.authorizations.shape)

    def covers(products: Ints) -> Bools:
        return total(~np.isin(np.arange(network.products), products)) == 0

    limit, allowed = controls.authorizations.astype(np.float64), bounds.allowed
    for claim in filter(sets_authorization, bounds.claims):
        own = np.outer(
            network.leg == claim.override.leg, network.classes[0] == claim.override.fare_class
        )
        limit = np.where(own, claim.value or 0, limit)
        allowed[bounds.upper_from == claim.place] = np.inf  # the class's limit says it already
    opened = covers(np.flatnonzero(bounds.lower > 0)) & (total(wanted) > 0)
    limit = np.maximum(limit, np.where(opened, booked + total(wanted), 0))
    for claim in bounds.claims:
        if claim.shared is not None and claim.most is not None and claim.override.action:
            own = claim.products[bounds.keeps(claim) & np.isfinite(claim.most[claim.products])]
            limit = np.minimum(limit, np.where(covers(own), booked + claim.shared[:, None], np.inf))
    # A closed class gets 0, so that other classes' cancellations do not reopen it.
    limit = np.minimum(limit, np.where(total(allowed) > 0, booked + total(allowed), 0))
    is_sold = (total(departure.offered) > 0) & (controls.authorizations != NOT_IN_COMPARTMENT)
    limit = np.where(is_sold, np.minimum(limit, most), controls.authorizations)
    return limit.astype(controls.authorizations.dtype)


def sets_authorization(claim: Claim) -> bool:
    """Whether it gives a class a limit above 0 on a leg of this date."""
    is_set = claim.action == "authorized" and claim.override.is_leg_date
    return bool(is_set and claim.value and len(claim.products))
