"""Simulated demand whose truth is known, and its history under real booking limits."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from tests.markets import FIRST_DATE, make_network
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.simulation.requests import NEVER, Requests
from yieldtree.tasks.simulation.selling import Inventory

DCPS = (84, 63, 49, 35, 28, 21, 14, 10, 7, 3, 0)
PAPER_WEEK = np.array([1.0, 1.0, 1.0, 1.0, 1.35, 0.6, 0.85])  # Monday first

# Each class's fare, share of the requests, mean days ahead, and the load at which it closes.
FARE = np.array([400, 280, 190, 130, 85.0])
SHARE = np.array([0.10, 0.14, 0.20, 0.26, 0.30])
LEAD = np.array([8, 14, 22, 30, 40.0])
CLOSES_AT = np.array([1.0, 0.95, 0.85, 0.7, 0.5])


@dataclass(frozen=True)
class Market:
    """Poisson requests, times a gamma level for the departure and another for each itinerary."""

    network: Network
    intensity: np.ndarray  # (days before departure, P)
    departure_cv: float = 0.0
    itinerary_cv: float = 0.0
    cancel: float = 0.0  # share of the requests, on an even chance of each day that is left
    no_show: float = 0.0

    def requests(self, rng, level=1.0):
        """One departure's. `level` broadcasts to the intensity."""
        names, itinerary = self.network.itineraries
        level = level * _gamma(rng, self.departure_cv, 1)
        level = level * _gamma(rng, self.itinerary_cv, len(names))[itinerary]
        counts = rng.poisson(self.intensity * level)
        day, product = np.divmod(np.repeat(np.arange(counts.size), counts.flat), counts.shape[1])
        cancels = rng.random(len(day)) < self.cancel
        cancel_day = np.where(cancels, rng.integers(0, day + 1), NEVER)
        no_show = ~cancels & (rng.random(len(day)) < self.no_show)
        return Requests.arriving(rng, day, product, cancel_day, no_show)


def one_leg(requests=130, **traits):
    """Five classes, of which the cheap ones book first."""
    return _market([[1]], [requests], [1.0], traits)


def two_by_two_hub(requests=45, **traits):
    """Two legs into a hub and two out of it: four local and four connecting itineraries."""
    local, connecting = np.eye(4), [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
    fares = [1.0, 0.8, 1.1, 0.9, 1.6, 1.4, 1.45, 1.3]
    return _market(np.hstack([local, connecting]), [requests] * 8, fares, traits)


def daily(departures):
    return FIRST_DATE + np.arange(departures)


def weekday(dates):
    return (dates.astype(int) + 3) % 7


def limited_history(network, dates, requests, capacity, closes_at=CLOSES_AT, nightly=True):
    """What nested limits on each leg let through. `capacity` broadcasts to the dates.

    Limits checked `nightly` close whole days, so the records are exact. Otherwise they are checked
    at each request, and a day is recorded as it stood at midday.
    """
    limits = np.round(np.broadcast_to(capacity, len(dates))[:, None] * closes_at)
    offered, first_day = np.ones(network.products, dtype=bool), int(network.dcps[0])
    inventories = [Inventory.of(network, each, offered) for each in requests]
    if nightly:
        _sell_by_night(network, inventories, limits[:, network.classes[1]])
    else:
        for inventory, own in zip(inventories, limits, strict=True):
            inventory.sell(
                Controls(), int(inventory.requests.day.max(initial=first_day)), first_day
            )
            rule = Controls(authorizations=np.tile(own, (network.compartments, 1)))
            inventory.sell(rule, first_day - 1, 0)
    return recorded_history(network, dates, inventories)


def _sell_by_night(network, inventories, limits):
    counts, uses = [len(each.requests) for each in inventories], network.uses.toarray()
    row = np.repeat(np.arange(len(counts)), counts)
    day, product, cancel_day = (
        np.concatenate([getattr(each.requests, column) for each in inventories])
        for column in ("day", "product", "cancel_day")
    )
    accepted, booked = day >= network.dcps[0], np.zeros(limits.shape)
    closed = np.zeros((len(counts), network.dcps[0], network.products), dtype=bool)
    for today in range(day.max(initial=0), -1, -1):
        asked, gone = np.flatnonzero(day == today), np.flatnonzero(cancel_day == today)
        if today < network.dcps[0]:
            closed[:, today] = ((booked @ uses.T)[:, :, None] * uses).max(axis=1) >= limits
            accepted[asked] = ~closed[row[asked], today, product[asked]]
        np.add.at(booked, (row[asked], product[asked]), 1.0 * accepted[asked])
        np.add.at(booked, (row[gone], product[gone]), -1.0 * accepted[gone])
    sold = np.split(accepted, np.cumsum(counts)[:-1])
    for inventory, *own in zip(inventories, sold, closed, strict=True):
        inventory.accepted, inventory.closed = own


def by_class(network, seats):
    """(departures, classes) totals of an array shaped like `History.bookings`."""
    by_product = seats.toarray().reshape(seats.shape[0], -1, network.products).sum(axis=1)
    return by_product @ np.eye(len(network.classes[0]))[network.classes[1]]


def _market(routes, requests, fares, traits):
    count, classes = len(requests), len(FARE)
    network = make_network(
        uses=np.repeat(routes, classes, axis=1),
        itinerary=np.repeat([f"I{number}" for number in range(count)], classes),
        fare_class=np.tile([f"C{number}" for number in range(classes)], count),
        fare=np.outer(fares, FARE).ravel(),
        dcps=DCPS,
    )
    curve = stats.gamma.pdf(np.arange(DCPS[0])[:, None] + 0.5, 2, scale=LEAD / 2)
    intensity = np.kron(requests, SHARE * curve / curve.sum(axis=0))
    return replace(Market(network, intensity), **traits)


def _gamma(rng, cv, size):
    return rng.gamma(cv**-2, cv**2, size) if cv else np.ones(size)
