"""Analysts' bounds on levels, which apply after the solve.

Where overrides overlap, the most specific one that gives a value wins, column by column.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.controls import NOT_FOR_SALE, NOT_IN_COMPARTMENT, Controls
from yieldtree.tasks.domain.departure import Departure, Override

_NAMED_PRODUCTS = 3  # in one alert
_MARGIN = 0.01  # keeps a forced fare above the bid prices when both are rounded


@dataclass(frozen=True, eq=False)
class _Bounds:
    """The bounds in force on each product's level, and the overrides that they come from."""

    lower: Floats  # (P,) 0 where there is none
    upper: Floats  # (P,) infinite where there is none
    lower_from: Ints  # (P,) place in `Departure.overrides`, or -1
    upper_from: Ints  # (P,)


def apply_overrides(
    departure: Departure, controls: Controls, elsewhere: Floats | float = 0.0
) -> tuple[Controls, tuple[Alert, ...]]:
    """Put the bounds into every control that can express them, and say where that fails.

    `elsewhere` (P,) is the `dearest_seats` of a product on its other days.
    """
    if not departure.overrides:
        return controls, ()
    bounds, clashes = _bounds(departure)
    booked = np.ceil(departure.booked)
    ceiling = np.where(departure.offered, _least_on_legs(departure, controls.authorized), 0)
    floor = np.minimum(bounds.lower, ceiling)
    wanted = np.maximum(floor - booked, 0)  # further seats that must be on sale
    allowed = np.maximum(bounds.upper - booked, 0)  # further seats that may be

    level = np.minimum(np.maximum(controls.protection_level, floor), bounds.upper)
    bounded = replace(
        controls,
        protection_level=np.maximum(level, booked).astype(controls.protection_level.dtype),
        adjusted_fare=_adjusted_fare(departure, controls, wanted, allowed, elsewhere),
        authorizations=_authorizations(departure, controls, wanted, allowed),
    )
    alerts = (
        *clashes,
        *_unmatched(departure),
        *_out_of_reach(departure, bounds, bounded),
        *_inexpressible(departure, bounds, bounded, wanted, allowed),
    )
    return bounded, alerts


def _bounds(departure: Departure) -> tuple[_Bounds, list[Alert]]:
    """Of a minimum above a maximum the more specific stands; from one row, neither does."""
    products = departure.network.products
    lower, upper = np.zeros(products), np.full(products, np.inf)
    lower_from, upper_from = np.full(products, -1), np.full(products, -1)
    alerts = []
    for place, override in enumerate(departure.overrides):
        least, most = override.min_level, override.max_level
        if least is not None and most is not None and least > most:
            fault = f"has min_level {least} above max_level {most}, so neither is applied."
            alerts.append(override_alert("override_conflict", override, fault))
            continue
        if least is not None:
            lower[override.products], lower_from[override.products] = least, place
        if most is not None:
            upper[override.products], upper_from[override.products] = most, place

    lower_yields = (lower > upper) & (lower_from < upper_from)
    upper_yields = (lower > upper) & ~lower_yields
    for yields, source, fault in (
        (lower_yields, lower_from, "has a min_level above a more specific max_level, which wins"),
        (upper_yields, upper_from, "has a max_level below a more specific min_level, which wins"),
    ):
        alerts += _alerts(departure, source, yields, "override_conflict", fault)
    bounds = _Bounds(
        lower=np.where(lower_yields, upper, lower),
        upper=np.where(upper_yields, lower, upper),
        lower_from=np.where(lower_yields, upper_from, lower_from),
        upper_from=np.where(upper_yields, lower_from, upper_from),
    )
    return bounds, alerts


def dearest_seats(departure: Departure, controls: Controls, wanted: Floats | None = None) -> Floats:
    """(P,) the most that a product pays for the seats `wanted`, or those that min_levels want."""
    uses = departure.network.uses
    if wanted is None:
        wanted = np.maximum(_bounds(departure)[0].lower - departure.booked, 0)
    seats = np.arange(controls.bid_prices.shape[2])
    within = seats < (uses @ (departure.booked + wanted))[:, np.newaxis]
    on_sale = within & np.isfinite(controls.bid_prices)
    return uses.T @ np.max(controls.bid_prices, axis=(0, 2), where=on_sale, initial=0.0)


def _adjusted_fare(
    departure: Departure,
    controls: Controls,
    wanted: Floats,
    allowed: Floats,
    elsewhere: Floats | float,
) -> Floats:
    """Close a product at its maximum; lift one under its minimum over the seats that it wants."""
    dearest = dearest_seats(departure, controls, wanted) + elsewhere
    lifted = np.maximum(controls.adjusted_fare, dearest + _MARGIN)
    fare = np.where(wanted > 0, lifted, controls.adjusted_fare)
    return np.where(allowed > 0, fare, NOT_FOR_SALE)


def _authorizations(
    departure: Departure, controls: Controls, wanted: Floats, allowed: Floats
) -> Ints:
    """Move a class's limit on a leg only where the bound covers all its products there."""
    compartment, product = departure.network.uses.nonzero()
    offered = departure.offered[product]
    compartment, product = compartment[offered], product[offered]

    def by_class(values: Floats | Bools) -> Floats:
        total = np.zeros(controls.authorizations.shape)
        np.add.at(total, (compartment, departure.network.classes[1][product]), values[product])
        return total

    booked = np.ceil(departure.network.uses @ departure.booked)[:, np.newaxis]
    sold = (by_class(departure.offered) > 0) & (controls.authorizations != NOT_IN_COMPARTMENT)
    has_minimum = np.zeros_like(departure.offered)
    for override in departure.overrides:
        has_minimum[override.products] |= override.min_level is not None
    opened = (by_class(~has_minimum) == 0) & (by_class(wanted) > 0)
    least = np.minimum(booked + by_class(wanted), controls.authorized[:, np.newaxis])
    limit = np.maximum(controls.authorizations, np.where(opened, least, 0))
    # A closed class gets 0, so that other classes' cancellations do not reopen it.
    room = by_class(allowed)
    limit = np.minimum(limit, np.where(room > 0, booked + room, 0))
    return np.where(sold, limit, controls.authorizations).astype(controls.authorizations.dtype)


def _unmatched(departure: Departure) -> Iterator[Alert]:
    for override in departure.overrides:
        is_own = departure.network.is_first[override.products].any() or not len(override.products)
        if is_own and not departure.offered[override.products].any():
            yield override_alert(
                "override_unmatched", override, "matches no product that is on sale."
            )


def _out_of_reach(departure: Departure, bounds: _Bounds, controls: Controls) -> Iterator[Alert]:
    yield from _alerts(
        departure,
        bounds.upper_from,
        bounds.upper < departure.booked,
        "override_below_bookings",
        "has a max_level below the bookings in hand, so the level stays at those",
    )
    left = np.where(departure.offered, _seats_left(departure, controls), 0)
    yield from _alerts(
        departure,
        bounds.lower_from,
        bounds.lower > departure.booked + left,
        "override_above_authorized",
        "has a min_level that needs more seats than are authorised and unsold",
    )


def _inexpressible(
    departure: Departure, bounds: _Bounds, controls: Controls, wanted: Floats, allowed: Floats
) -> Iterator[Alert]:
    """Bounds that the levels keep, but that another control used alone could break."""
    network = departure.network
    compartment, product = network.uses.nonzero()
    booked = network.uses @ departure.booked
    limit = controls.authorizations[compartment, network.classes[1][product]]
    class_room = np.full(network.products, np.inf)
    np.minimum.at(class_room, product, np.maximum(limit - booked[compartment], 0))
    seats_left = _seats_left(departure, controls)
    leg_based = "cannot show in the authorizations, which treat a class on a leg as one"
    uncounted = "cannot show in the bid prices, which do not count one product's bookings"
    for source, broken, fault in (
        (bounds.upper_from, (allowed > 0) & (allowed < seats_left), uncounted),
        (bounds.upper_from, class_room > allowed, leg_based),
        (bounds.lower_from, class_room < np.minimum(wanted, seats_left), leg_based),
    ):
        broken &= departure.offered
        yield from _alerts(departure, source, broken, "override_not_expressible", fault, "info")


def _seats_left(departure: Departure, controls: Controls) -> Floats:
    """(P,) authorised and unsold seats on the fullest leg of each product."""
    left = controls.authorized - departure.network.uses @ departure.booked
    return _least_on_legs(departure, np.maximum(left, 0))


def _least_on_legs(departure: Departure, values: Floats | Ints) -> Floats:
    """(P,) the least of an (R,) array over each product's leg compartments."""
    compartment, product = departure.network.uses.nonzero()
    least = np.full(departure.network.products, np.inf)
    np.minimum.at(least, product, values[compartment])
    return least


def _alerts(
    departure: Departure,
    source: Ints,
    affected: Bools,
    kind: str,
    fault: str,
    severity: Literal["info", "warning"] = "warning",
) -> Iterator[Alert]:
    """One alert for each override that is the `source` of a bound on an affected product."""
    for place in np.unique(source[affected]):
        products = np.flatnonzero(affected & (source == place))
        names = ", ".join(departure.network.product_name(p) for p in products[:_NAMED_PRODUCTS])
        if len(products) > _NAMED_PRODUCTS:
            names += f" and {len(products) - _NAMED_PRODUCTS:,} more"
        yield override_alert(kind, departure.overrides[place], f"{fault}: {names}.", severity)


def override_alert(
    kind: str, override: Override, fault: str, severity: Literal["info", "warning"] = "warning"
) -> Alert:
    reason = f" ({override.reason})" if override.reason else ""
    return Alert(kind, f"The override for {override.scope}{reason} {fault}", severity)
