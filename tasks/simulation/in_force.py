"""The controls that each date of a calendar was last given, as its inventory system holds them."""

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.controls import NO_LIMIT, Controls
from yieldtree.tasks.simulation.calendar import Calendar


class InForce:
    """Until it gets controls, a date sells to all comers up to its capacity."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar, journeys = calendar, len(calendar.inside)
        self._authorized = calendar.by_seat("capacity").astype(np.int64)
        self._by_class = np.full((len(self._authorized), len(calendar.classes)), NO_LIMIT)
        self._level, self._fare = np.full(journeys, NO_LIMIT), np.full(journeys, np.inf)
        self._curves: dict[int, tuple[int, Controls]] = {}  # by row, with their first day
        # By journey: whether none of its dates is on sale yet, and how many are not.
        self._is_early = np.ones(journeys, bool)
        self._dates_to_come = np.bincount(np.concatenate(calendar.journey))
        self._on_sale: set[int] = set()

    def open(self, row: int) -> None:
        """The date has passed DCP 0."""
        if row not in self._on_sale:
            journey = self._calendar.journey[row]
            self._on_sale.add(row)
            self._is_early[journey] = False
            self._dates_to_come[journey] -= 1

    def set(self, row: int, controls: Controls, today: int) -> None:
        """A journey follows the level and the fare that it has on its first date."""
        calendar = self._calendar
        leads, seats, own = calendar.leads[row], calendar.seats[row], calendar.journey[row]
        for kept, given in (
            (self._level, controls.protection_level),
            (self._fare, controls.adjusted_fare),
        ):
            kept[own[leads]] = given[leads] if given.ndim else given
        self._authorized[seats] = controls.authorized
        columns = calendar.class_columns(calendar.departures[row].network)
        self._by_class[seats, columns] = controls.authorizations
        if len(controls.bid_prices):
            self._curves[row] = today - 1, controls

    def controls(self, first_day: int, last_day: int) -> Controls:
        """A journey waits until all its dates are on sale, as it does in production."""
        waits = ~self._is_early & (self._dates_to_come > 0)
        return Controls(
            protection_level=self._level * ~waits,
            authorized=self._authorized,
            authorizations=self._by_class,
            adjusted_fare=self._fare * self._calendar.inside,
            bid_prices=self._bid_prices(first_day, last_day),
        )

    def _bid_prices(self, first_day: int, last_day: int) -> Floats:
        """(days, seats of all rows, net bookings)"""
        ahead = self._calendar.ahead
        self._curves = {row: own for row, own in self._curves.items() if ahead[row] <= first_day}
        if not self._curves:
            return Controls().bid_prices
        limited = self._authorized[self._authorized < NO_LIMIT].max(initial=1)
        width = max(limited, *(own.bid_prices.shape[2] for _, own in self._curves.values()))
        prices = np.zeros((first_day - last_day + 1, len(self._authorized), width))
        for row, (begun, own) in self._curves.items():
            curves = own.bid_prices[own.curve_by_day[begun - first_day : begun - last_day + 1]]
            table = prices[: len(curves), self._calendar.seats[row]]
            table[:, :, : curves.shape[2]], table[:, :, curves.shape[2] :] = curves, np.inf
        return prices
