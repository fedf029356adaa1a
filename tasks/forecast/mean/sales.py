"""A network's sales by day of booking, beside those that were due on what it had on offer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.matrices import entry_rows, kept
from yieldtree.tasks.forecast.choice.on_offer import OnOffer
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.mean.calendar import Calendar
from yieldtree.tasks.forecast.mean.exposure import Exposure
from yieldtree.tasks.forecast.mean.market_shares import MarketShares
from yieldtree.tasks.forecast.mean.shifts import WEEKS
from yieldtree.tasks.forecast.mean.timeline import DailySales, week_of
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import ClosedDays
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.forecast.observed.screening import Screened


@dataclass(frozen=True, eq=False)
class Bookings:
    """The seats that D dates sold while on sale. A family's count in the class that was booked."""

    departures: Departures
    as_of: int
    by_interval: Sparse  # like `History.bookings`
    by_day: Sparse  # like `History.daily`, after DCP 0
    sell_up: SellUpModel | None
    offers: list[OnOffer]

    @classmethod
    def of(
        cls, screened: Screened, sell_up: SellUpModel | None, shares: MarketShares | None
    ) -> Self:
        departures, history = screened.departures, screened.inferred
        if sell_up and shares:
            sell_up = sell_up.resized(shares.from_neighbours(sell_up.ladder_demand))
        offers = (
            sell_up.on_offer(screened.recorded, departures.served)
            if sell_up and len(history)
            else []
        )
        network, products = departures.network, departures.network.products
        closures = sell_up.outside(history, all_dates=True) if sell_up else history.closures
        sold = Censored.of(departures, replace(history, closures=closures)).bookings
        daily = history.daily
        if daily is None:
            daily = sparse.csr_array((len(history), (network.dcps[0] + 1) * products))
        day, product = np.divmod(daily.indices, products)
        counted = day < network.dcps[0]
        if sold.nnz < history.bookings.nnz and daily.nnz:
            counted &= sold[entry_rows(daily), network.interval_of(day) * products + product] > 0
        as_of = history.dates.astype(np.int64).max(initial=0)
        as_of = as_of if history.as_of is None else history.as_of.astype(np.int64)
        daily = kept(daily, counted)
        if shares:
            sold, daily = (
                shares.restated(sold, history),
                shares.restated(daily, history, by_day=True),
            )
        return cls(departures, int(as_of), sold, daily, sell_up, offers)

    @cached_property
    def in_family(self) -> Bools:
        """(P,) the products whose expected sales come from the sell-up model."""
        network = self.departures.network
        return np.isin(np.arange(network.products), network.ladders if self.sell_up else ())

    def by_class(self) -> tuple[Floats, Floats]:
        """`Estimate.dated_seats` and `day_profile`. A family follows its own booking curves."""
        network, daily = self.departures.network, self.by_day
        names, fare_class = network.classes
        (day, product), horizon = np.divmod(daily.indices, network.products), network.dcps[0]
        seats = daily.data * ~self.in_family[product] * self.departures.ordinary[entry_rows(daily)]
        dated_seats = np.bincount(fare_class[product] * horizon + day, seats, len(names) * horizon)
        day_profile = np.zeros((len(names), horizon))
        for each in self.sell_up.families if self.sell_up else ():
            curve = each.fit.booking_curves.sum(axis=0)[each.fit.periods.of_day(np.arange(horizon))]
            day_profile[fare_class[each.family.products[each.family.products >= 0]]] = curve + 1e-9
        return dated_seats.reshape(day_profile.shape), day_profile

    def against(
        self, censored: Censored, rate: Floats, calendar: Calendar | None
    ) -> tuple[DailySales, Floats]:
        """Seats sold and due by date and day, and by week and itinerary for `Shifts.fit`.

        The `calendar`, if any, gives the products' seasonal shares.
        """
        departures, network = self.departures, self.departures.network
        dates, rate = departures.dates.astype(np.int64), rate.transpose(0, 2, 1).copy()
        sold, due = np.zeros((2, len(dates), network.dcps[0]))

        def add(rows: Ints, closed: ClosedDays) -> Floats:
            shares = calendar.share_index(departures.dates[rows]) if calendar else 1.0
            exposure = Exposure.of(censored, rate, rows, closed)
            due[rows], by_itinerary = self._due(exposure, rows, shares * np.ones(network.products))
            block = _Block(self, censored.clock, rows, due[rows])
            sold[rows] = block.sold_by_day()
            return np.array([block.sold_by_week(), block.by_week(by_itinerary)])

        by_itinerary = np.sum(list(censored.by_days(add)), axis=0)
        # Sales may not have been open yet, so days before the first booking are left out.
        is_known = _within_reach(dates, sold)
        return DailySales(dates, self.as_of, sold * is_known, due * is_known), by_itinerary

    def _due(self, exposure: Exposure, rows: Ints, shares: Floats) -> tuple[Floats, Floats]:
        """(n, H), and (n, itineraries, T + 1). A date with an event counts for nothing."""
        network, ordinary = self.departures.network, self.departures.ordinary[rows, None]
        weight = ordinary * shares
        independent = weight * self.departures.served[rows] * ~self.in_family
        sums = exposure.sums(independent, by_itinerary=True)
        by_day, by_itinerary = sums.by_date[:, : network.dcps[0]], sums.by_itinerary
        families = self.sell_up.families if self.sell_up else ()
        for each, offer in zip(families, self.offers, strict=True):
            ladders = each.family.cheapest
            by_day += offer.by_day[rows] * ordinary
            own = offer.by_ladder[rows] * weight[:, ladders, None]
            np.add.at(
                by_itinerary.swapaxes(0, 1), network.itineraries[1][ladders], own.swapaxes(0, 1)
            )
        return by_day, by_itinerary


@dataclass(frozen=True, eq=False)
class _Block:
    """The sales of n dates. Snapshots tell only the interval of a booking, so their seats are
    spread over its days in proportion to `due`."""

    bookings: Bookings
    clock: Clock
    rows: Ints
    due: Floats  # (n, H)

    def sold_by_day(self) -> Floats:
        """(n, H)"""
        row, day, _, seats = self._dated
        dated = np.bincount(row * self.due.shape[1] + day, seats, self.due.size)
        undated = self._undated.sum(axis=1)[:, self._interval]
        return dated.reshape(self.due.shape) + self._chance * undated

    def sold_by_week(self) -> Floats:
        """(WEEKS, itineraries)"""
        (row, day, itinerary, seats), table = self._dated, self.by_week(self._undated)
        week = self._week[row, day]
        recent = (week >= 0) & (week < WEEKS) & (self.due[row, day] > 0)
        np.add.at(table, (week[recent], itinerary[recent]), seats[recent])
        return table

    def by_week(self, by_interval: Floats) -> Floats:
        """(WEEKS, itineraries) from (n, itineraries, T + 1), by week of booking."""
        row, day = np.nonzero((self._week >= 0) & (self._week < WEEKS))
        share = np.zeros((WEEKS, len(self.rows), by_interval.shape[2]))
        np.add.at(share, (self._week[row, day], row, self._interval[day]), self._chance[row, day])
        return np.tensordot(share, by_interval, ([1, 2], [0, 2]))

    @property
    def _interval(self) -> Ints:
        return self.clock.interval[: self.due.shape[1]]

    @cached_property
    def _week(self) -> Ints:
        """(n, H) the week of booking. The one that ends with the as-of day is WEEKS - 1."""
        dates = self.bookings.departures.dates[self.rows].astype(np.int64)
        return (
            week_of(dates[:, None] - np.arange(self.due.shape[1]), self.bookings.as_of) + WEEKS - 1
        )

    @cached_property
    def _chance(self) -> Floats:
        """(n, H) each day's share of what was due in its interval."""
        due = np.pad(self.due, ((0, 0), (0, len(self.clock.days) - self.due.shape[1])))
        return ratio(self.due, self.clock.total(due)[:, self._interval], 0.0)

    @cached_property
    def _dated(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The row, day, itinerary and seats of the single bookings."""
        single, network = self.bookings.by_day[self.rows], self.clock.network
        row, (day, product) = entry_rows(single), np.divmod(single.indices, network.products)
        seats = single.data * self.bookings.departures.ordinary[self.rows][row]
        return row, day, network.itineraries[1][product], seats

    @cached_property
    def _undated(self) -> Floats:
        """(n, itineraries, T + 1)"""
        network, (names, itinerary) = self.clock.network, self.clock.network.itineraries
        chosen = np.diff(self.bookings.by_day.indptr)[self.rows] == 0
        chosen = np.flatnonzero(chosen & self.bookings.departures.ordinary[self.rows])
        cells = self.bookings.by_interval[self.rows[chosen]]
        interval, product = np.divmod(cells.indices, network.products)
        seats = np.zeros((len(self.rows), len(names), len(network.dcps)))
        np.add.at(seats, (chosen[entry_rows(cells)], itinerary[product], interval), cells.data)
        return seats


def _within_reach(dates: Ints, sold: Floats) -> Bools:
    """(D, H) whether this date or a later one had been booked before that day."""
    day = dates[:, None] - np.arange(sold.shape[1])
    first_sale = np.where(sold > 0, day, dates[-1] + 1).min(axis=1)
    return day > np.minimum.accumulate(first_sale[::-1])[::-1, None]
