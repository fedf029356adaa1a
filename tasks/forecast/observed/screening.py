"""What the model should not learn from, and the alerts that say so."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import Bools
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.mean.unconstrain import Censored
from yieldtree.tasks.forecast.observed.flown import Flown
from yieldtree.tasks.forecast.observed.gaps import Gap, find_gaps, with_gaps
from yieldtree.tasks.forecast.observed.outliers import GroupBookings, mass_losses

_NAMED = 20  # dates in one alert


@dataclass(frozen=True, eq=False)
class Screening:
    gaps: list[Gap]
    rare_group: float  # seats
    alerts: tuple[Alert, ...]

    @classmethod
    def of(cls, network: Network, history: History) -> tuple[Self, Censored]:
        """With the bookings that remain. What is left out counts as not served."""
        flown, gaps = find_gaps(Flown.of(network, history), history)
        history = with_gaps(history, gaps)
        censored = Censored.of(flown, history)

        groups = GroupBookings.flown(censored, history)
        rare_group = groups.rare_size(len(flown))
        groups = groups.only(groups.seats >= rare_group)
        flown = replace(flown, served=flown.served.copy())
        flown.served[groups.row, groups.product] = False

        cancelled, absent = mass_losses(flown, history)
        lost = cancelled | absent
        rows = np.flatnonzero(lost.any(axis=1))
        flown.served[rows] &= 1.0 * lost[rows] @ network.uses == 0

        alerts = (
            *_gap_alerts(network, gaps),
            *_group_alerts(flown, groups),
            *_loss_alerts(flown, cancelled, "mass_cancellation", "cancellations"),
            *_loss_alerts(flown, absent, "mass_no_show", "no-shows"),
        )
        censored = replace(censored, flown=flown, bookings=flown.only_served(censored.bookings))
        return cls(gaps, rare_group, alerts), censored


def group_in_hand_alerts(departure: Departure, groups: GroupBookings) -> Iterator[Alert]:
    for product, seats in zip(groups.product, groups.seats, strict=True):
        yield Alert(
            "large_group",
            f"On {departure.date}, {seats:.0f} seats of {departure.network.product_name(product)} "
            "were booked at once. They are taken as a group, and as no sign of demand to come.",
        )


def _gap_alerts(network: Network, gaps: list[Gap]) -> Iterator[Alert]:
    def described(gap: Gap) -> str:
        first, last = np.datetime64(gap.first, "D"), np.datetime64(gap.last, "D")
        days = f"before {last + 1}" if gap.is_launch else f"from {first} to {last}"
        return f"{gap.name} for {'booking' if gap.by_booking_date else 'departure'} dates {days}"

    if gaps:
        names = listed([described(gap) for gap in sorted(gaps, key=lambda g: -g.last)], _NAMED)
        yield Alert(
            "not_on_sale",
            f"On network {network.label} these sold nothing, and are taken not to have been on "
            f"sale: {names}. Their demand is learnt from the rest of the history.",
        )


def _group_alerts(flown: Flown, groups: GroupBookings) -> Iterator[Alert]:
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


def _loss_alerts(flown: Flown, odd: Bools, kind: str, what: str) -> Iterator[Alert]:
    names = [f"{flown.dates[d]} ({flown.network.compartment_name(r)})" for d, r in np.argwhere(odd)]
    if names:
        yield Alert(
            kind,
            f"Network {flown.network.label} had far more {what} than usual on "
            f"{listed(names[::-1], _NAMED)}. Nothing is learnt from those flights.",
        )
