"""Alerts about what the history cannot tell."""

from collections.abc import Iterator, Sequence

import numpy as np

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.mean.sponsors import ENOUGH_DEPARTURES
from yieldtree.tasks.forecast.mean.unconstrain import Estimate
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.departures import Departures

_RARELY_OPEN = 0.05  # share of a class's demand that met an open class
_STRAY = 0.02  # share of the bookings: a few are made on the day that a class closes


def history_alerts(
    history: History, recorded: History, estimate: Estimate, sponsors: Sequence[Network]
) -> Iterator[Alert]:
    """`history` holds the flown dates as the mean was fitted to them, `recorded` as they were."""
    censored = estimate.censored.flown
    network = censored.departures.network
    if len(history) < ENOUGH_DEPARTURES:
        remedy = (
            f"its demand is borrowed from {listed([sponsor.label for sponsor in sponsors])}"
            if sponsors
            else "it has no sponsor flight, so its forecast is rough"
        )
        message = f"Network {network.label} has {len(history)} past flight date(s): {remedy}."
        yield Alert("short_history", message)
    else:
        yield from _new_markets(censored)
    if not len(history):
        return
    yield from _thin_classes(history, censored, estimate)
    if not len(recorded.closures) and not len(network.ladders):
        message = (
            f"Network {network.label} has no closures on record: outside sold-out spells, "
            "bookings count as demand. If you closed classes, demand is higher than forecast."
        )
        yield Alert("no_closures", message, "info")
    grounded = recorded.bookings - Departures.of(network, recorded).only_served(recorded.bookings)
    ignored = round(grounded.sum() + history.bookings.sum() - censored.bookings.sum())
    if ignored > _STRAY * recorded.bookings.sum():
        yield Alert(
            "booked_while_closed",
            f"On network {network.label}, {ignored:,} seat(s) were booked while closed or on legs "
            "that did not fly. They are left out of the mean: check closures and departures.",
        )


def _new_markets(censored: Censored) -> Iterator[Alert]:
    network = censored.departures.network
    flights = np.zeros(network.market.max() + 1)
    np.maximum.at(flights, network.market, censored.departures.served.sum(axis=0))
    product = np.unique(network.market, return_index=True)[1][flights < ENOUGH_DEPARTURES]
    if len(product):
        names = listed([f"{network.itinerary[p]}/{network.pos[p]}" for p in product])
        yield Alert(
            "new_market",
            f"Fewer than {ENOUGH_DEPARTURES} flight dates have served {names}: demand is borrowed "
            "in part from the network's other markets.",
        )


def _thin_classes(history: History, censored: Censored, estimate: Estimate) -> Iterator[Alert]:
    flown, network = censored.departures, censored.departures.network
    assert estimate.seats is not None
    classes, was_open = Grouping(network.classes[1]), ratio(*estimate.seats)
    seen = np.zeros(classes.groups)
    for rows in flown.blocks():
        seen += (classes.total(flown.by_product(history.bookings, rows)) > 0).sum(axis=0)
        if seen.min() > 1:
            break
    mean = classes.total(estimate.rate.sum(axis=1)[flown.weekday_clusters].mean(axis=0))
    for name, share, departures, seats in zip(
        network.classes[0], was_open, seen, mean, strict=True
    ):
        if share < _RARELY_OPEN:
            kind, fact = "class_rarely_open", f"was open for {share:.0%} of its demand"
        elif departures == 0:
            kind, fact = "class_never_booked", "has never been booked"
        elif departures == 1 and len(history) > 1:
            kind, fact = "class_booked_once", "has been booked on one flight date only"
        else:
            continue
        yield Alert(
            kind,
            f"Class {name} on network {network.label} {fact}. Its demand, {seats:.2f} seats a "
            "flight date, is estimated with the help of the other classes.",
        )
