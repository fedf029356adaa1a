"""What the model should not learn from, and why. It runs before anything is fitted.

The records that it sets aside are taken out of the history, so that they can move nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Ints, Sparse
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.editing import made_within, without_bookings, without_products
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.matrices import entry_rows, regrouped
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.forecast.observed.gaps import Gap, find_gaps, with_gaps
from yieldtree.tasks.forecast.observed.launches import launch_days, launch_gaps
from yieldtree.tasks.forecast.observed.outliers import GroupBookings, mass_losses
from yieldtree.tasks.forecast.observed.sellouts import Sellouts
from yieldtree.tasks.settings.demand import DemandSettings

_NAMED = 20  # dates in one alert


@dataclass(frozen=True, eq=False)
class Screening:
    """What the history's screening found, to be applied to each date on sale."""

    gaps: list[Gap]
    rare_group: float  # seats
    sellouts: Sellouts
    launched: Ints  # see `launch_days`

    def so_far(self, departure: Departure) -> tuple[History, History]:
        """A date's records as `Screened.recorded` and `Screened.inferred` have them."""
        so_far = replace(departure.so_far, as_of=np.datetime64(departure.as_of))
        full = self.sellouts.spells(so_far)
        recorded = with_gaps(_without_moves(so_far, departure.network), self.gaps)
        return recorded, _with_closures(recorded, full)


@dataclass(frozen=True, eq=False)
class Screened:
    """The history that remains. What was set aside counts as not served, or as closed."""

    departures: Departures
    recorded: History
    inferred: History  # the same, with the sold-out spells that no closure records
    screening: Screening
    alerts: tuple[Alert, ...]

    @classmethod
    def of(cls, network: Network, history: History, settings: DemandSettings) -> Self:
        launched, history = launch_days(network, history), _as_far_as_recorded(history)
        departures, unit = Departures.of(network, history), _units(network, settings)
        flown = len(departures.flown)

        # Rare large groups
        pooled = _pooled(_without_moves(history, network), unit)
        groups = GroupBookings.of(departures, pooled)
        rare_group = groups.rare_size(flown)
        groups = groups.only(groups.seats >= rare_group)
        is_group = np.zeros_like(departures.served)
        is_group[groups.row, groups.product] = True
        departures = departures.without(is_group[:, unit])

        # Mass cancellations and no-shows
        cancelled, absent = mass_losses(departures.flown, history.flown)
        lost = np.flatnonzero((cancelled | absent).any(axis=1))
        departures = departures.without(1.0 * (cancelled | absent)[lost] @ network.uses > 0, lost)

        # Sell-outs that no closure records
        history, sellouts = without_products(history, ~departures.served), Sellouts.none(network)
        if settings.sellouts:
            sellouts = Sellouts.of(network, history.flown)
        full, sellout_alerts = sellouts.spells(history), sellouts.alerts(history.flown)
        history = _without_moves(history, network)

        # Launches and pauses
        pooled = _pooled(_with_closures(history, full).flown, unit)
        on_sale, gaps = find_gaps(departures.flown, pooled)
        gaps = [replace(gap, products=np.flatnonzero(np.isin(unit, gap.products))) for gap in gaps]
        in_gap = departures.flown.served & ~on_sale.served
        departures = departures.without(in_gap[:, unit], slice(flown))
        all_gaps = [*gaps, *launch_gaps(network, launched)]
        history = with_gaps(without_products(history, ~departures.served), all_gaps)

        alerts = (
            *sellout_alerts,
            *_gap_alerts(network, gaps),
            *_group_alerts(departures, groups.only(groups.row < flown)),
            *_loss_alerts(departures, cancelled, "mass_cancellation", "cancellations"),
            *_loss_alerts(departures, absent, "mass_no_show", "no-shows"),
        )
        screening = Screening(all_gaps, rare_group, sellouts, launched)
        return cls(departures, history, _with_closures(history, full), screening, alerts)


def in_hand_alerts(departure: Departure, groups: GroupBookings) -> Iterator[Alert]:
    for product, seats in zip(groups.product, groups.seats, strict=True):
        yield Alert(
            "large_group",
            f"On {departure.date}, {seats:.0f} seats of {departure.network.product_name(product)} "
            "were booked at once. They are taken as a group, and as no sign of demand to come.",
        )
    so_far = departure.so_far
    rest = _without_moves(so_far, departure.network)
    if rest is not so_far and (seats := round(so_far.bookings.sum() - rest.bookings.sum())):
        yield Alert(
            "moved_passengers",
            f"On {departure.date}, {seats:,} seat(s) were booked just as a flight of the same "
            "route lost its passengers. They are taken as moved, and as no sign of demand to come.",
            "info",
        )


def _as_far_as_recorded(history: History) -> History:
    """Cut the history where its records end.

    The days after the last booking may not have been loaded yet, and the dates after the last one
    with a booking may not be open for sale.
    """
    if history.as_of is None:
        return history
    booked = np.flatnonzero(np.diff(history.bookings.indptr))
    history = history.first(max(booked.max(initial=-1) + 1, len(history.flown)))
    on_sale = history.days_before > 0
    if history.daily is None or history.itemised is None or not history.itemised[on_sale].all():
        return history
    days_before = history.daily.indices // history.products
    days = history.dates[entry_rows(history.daily)] - days_before * ONE_DAY
    reached = np.append(days, history.dates[~on_sale][-1:])
    if not len(reached):
        return history
    return replace(history, as_of=min(reached.max(), np.datetime64(history.as_of)))


def _units(network: Network, settings: DemandSettings) -> Ints:
    """(P,) the product by which each is judged. A family's classes sell in turn, as the price
    moves, so a ladder is judged as a whole. It is on sale as long as its dearest class is."""
    unit, ladders = np.arange(network.products), network.ladders
    if settings.sell_up_scale and len(ladders):
        dearest = ladders[np.arange(len(ladders)), (ladders >= 0).sum(axis=1) - 1]
        unit[ladders[ladders >= 0]] = dearest[np.nonzero(ladders >= 0)[0]]
    return unit


def _pooled(history: History, unit: Ints) -> History:
    def pooled(seats: Sparse) -> Sparse:
        product = seats.indices % len(unit)
        return regrouped(seats, seats.indices - product + unit[product], seats.shape[1])

    if (unit == np.arange(len(unit))).all():
        return history
    groups = None if history.groups is None else pooled(history.groups)
    return replace(history, bookings=pooled(history.bookings), groups=groups)


def _without_moves(history: History, network: Network) -> History:
    """Passengers who were moved cannot be told from the others, so their days are unobserved."""
    if history.moves is None:
        return history
    rest = without_bookings(history, network, made_within(history.moves))
    return _with_closures(rest, history.moves)


def _with_closures(history: History, more: Closures) -> History:
    return replace(history, closures=history.closures.joined(more)) if len(more) else history


def _gap_alerts(network: Network, gaps: list[Gap]) -> Iterator[Alert]:
    def described(gap: Gap) -> str:
        first, last = np.datetime64(gap.first, "D"), np.datetime64(gap.last, "D")
        days = f"before {last + ONE_DAY}" if gap.is_launch else f"from {first} to {last}"
        return f"{gap.name} for {'booking' if gap.by_booking_date else 'departure'} dates {days}"

    if gaps:
        names = listed([described(gap) for gap in sorted(gaps, key=lambda g: -g.last)], _NAMED)
        yield Alert(
            "not_on_sale",
            f"On network {network.label} these sold nothing, and are taken not to have been on "
            f"sale: {names}. Their demand is learnt from the rest of the history.",
        )


def _group_alerts(flown: Departures, groups: GroupBookings) -> Iterator[Alert]:
    names = [
        f"{flown.dates[row]} ({seats:.0f} seats of {flown.network.product_name(product)})"
        for row, product, seats in zip(groups.row, groups.product, groups.seats, strict=True)
    ]
    if names:
        yield Alert(
            "large_group_flown",
            f"Network {flown.network.label} had unusually large groups on "
            f"{listed(sorted(names, reverse=True), _NAMED)}. Nothing is learnt from those "
            "products on those dates.",
        )


def _loss_alerts(flown: Departures, odd: Bools, kind: str, what: str) -> Iterator[Alert]:
    names = [f"{flown.dates[d]} ({flown.network.compartment_name(r)})" for d, r in np.argwhere(odd)]
    if names:
        yield Alert(
            kind,
            f"Network {flown.network.label} had far more {what} than usual on "
            f"{listed(names[::-1], _NAMED)}. Nothing is learnt from those flights.",
        )
