"""A market's demand, shared among the itineraries that it has on each date.

Customers want to leave at all times of day, and go to the departures that are near that time, the
large ones more. So the timetable gives each itinerary a factor on its usual demand. Bookings are
divided by it before anything is fitted, and forecasts are multiplied by it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain import markets
from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.matrices import entry_rows, with_values
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.observed.launches import departure_times
from yieldtree.tasks.forecast.observed.screening import Screened
from yieldtree.tasks.settings.demand import DemandSettings

# When customers want to leave, in minutes of the day.
_PREFERRED_TIMES = np.arange(5 * 60, 23 * 60, 20.0)
_OWN_RECORD = 7.0  # flown dates at which an itinerary's own record has a weight of 1 - 1/e
_CAPTIVE = 0.1  # the share of its usual demand that no timetable takes from an itinerary


@dataclass(frozen=True, eq=False)
class MarketShares:
    """Of I itineraries. Their times are minutes of the day, and NaN where they do not run."""

    network: Network
    settings: DemandSettings
    launched: Ints  # (I,) the first day of sale
    dates: Floats  # (I,) the number of flown dates on which it ran
    size: Floats  # (I,) seats sold on such a date
    density: Floats  # (I,) `size` over its mean `_catchment`
    usual: Floats  # (I,) its mean `_demand` on those dates
    _factors: dict[bytes, Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, screened: Screened, settings: DemandSettings) -> Self | None:
        """None where nothing competes. A new itinerary starts from its neighbours in time."""
        flown, history = screened.departures.flown, screened.recorded.flown
        network, itineraries = flown.network, Grouping(flown.network.itineraries[1])
        if network.markets is None or not settings.recapture_scale or not len(flown):
            return None
        times = departure_times(network, history)
        timetables, which = np.unique(np.nan_to_num(times, nan=-1), axis=0, return_inverse=True)
        timetables[timetables < 0] = np.nan
        ran = np.vstack([itineraries.total(flown.served[rows]) > 0 for rows in flown.blocks()])
        days = sparse.eye_array(len(timetables), format="csr")[which].T @ (ran & ~np.isnan(times))
        dates, ones = days.sum(axis=0), np.ones(itineraries.groups)
        self = cls(network, settings, screened.screening.launched, dates, ones, ones, ones)

        def mean(values: list[Floats]) -> Floats:
            return ratio((days * values).sum(axis=0), dates, 0.0)

        sold = itineraries.total(history.bookings.sum(axis=0).reshape(-1, network.products))
        size = ratio(sold.sum(axis=0), dates, 0.0)
        self = replace(self, size=self._among_neighbours(size) + 1e-6)
        density = ratio(size, mean([self._catchment(each) for each in timetables]), 0.0)
        self = replace(self, density=self._among_neighbours(density) + 1e-6)
        usual = mean([self._demand(each) for each in timetables])
        return replace(self, usual=self._among_neighbours(usual))

    def from_neighbours(self, values: Floats) -> Floats:
        """(..., P) with those of new itineraries drawn towards their neighbours' in time."""
        near = markets.by_product(self.network, self._nearness)
        return _blended(values, near, self._own_weight[self.network.itineraries[1]])

    def restated(
        self, seats: Sparse, history: History, power: int = -1, *, by_day: bool = False
    ) -> Sparse:
        """As under the usual timetable, or with a `power` of 1 back from it.

        `seats` are shaped like the history's `bookings` or `daily`, and may end before it.
        """
        network, values = self.network, seats.data.astype(np.float64)
        column, product = np.divmod(seats.indices, network.products)
        interval = network.interval_of(column) if by_day else column
        itinerary, row = network.itineraries[1][product], entry_rows(seats)
        days_before = history.days_before
        for date, times in enumerate(departure_times(network, history)[: seats.shape[0]]):
            own = slice(*row.searchsorted([date, date + 1]))
            factor = self._so_far(history.dates[date], days_before[date], times)
            values[own] *= factor[interval[own], itinerary[own]] ** power
        return with_values(seats, values)

    def on(self, departure: Departure) -> tuple[Floats, Floats]:
        """The factors of a date: (T + 1, P) as it has been on sale, and (P,) as it now stands."""
        network, itinerary = self.network, self.network.itineraries[1]
        (times,) = departure_times(network, departure.so_far)
        is_listed = ~departure.so_far.operated[0] @ network.uses == 0
        is_withdrawn = np.bincount(itinerary, departure.offered | ~is_listed) == 0
        now = self._factor(np.where(is_withdrawn, np.nan, times))
        so_far = self._so_far(np.datetime64(departure.date), departure.days_before, times)
        return so_far[:, itinerary], now[itinerary]

    def _so_far(self, date: np.datetime64, days_before: int, times: Floats) -> Floats:
        """(T + 1, I) the factor in each interval, from the itineraries that had been launched by
        the middle of its elapsed part."""
        ends = np.maximum(self.network.dcps, days_before)
        day = date.astype(np.int64) - (ends + np.append(ends[0], ends[:-1])) // 2
        if day[0] >= self.launched.max():
            return np.broadcast_to(self._factor(times), (len(day), len(times)))
        return np.array([self._factor(np.where(self.launched > n, np.nan, times)) for n in day])

    def _factor(self, times: Floats) -> Floats:
        if (key := times.tobytes()) not in self._factors:
            factor = np.maximum(ratio(self._demand(times), self.usual).round(4), _CAPTIVE)
            factor **= self.settings.recapture_scale
            self._factors[key] = np.where(np.isnan(times) | (self._market.group == 0), 1.0, factor)
        return self._factors[key]

    def _catchment(self, times: Floats) -> Floats:
        """(I,) the share of the day's customers who go to each."""
        pull = self.size * np.nan_to_num(markets.convenience(_PREFERRED_TIMES[:, None] - times))
        return ratio(pull, self._in_market(pull), 0.0).mean(axis=0)

    def _demand(self, times: Floats) -> Floats:
        """(I,) in a unit of the market's own. Twice the timetable brings `market_growth` more."""
        own = self.density * self._catchment(times)
        elasticity = np.log2(1 + self.settings.market_growth)
        whole = self._in_market(self.size * ~np.isnan(times)) ** elasticity
        return whole * ratio(own, self._in_market(own), 0.0)

    def _in_market(self, values: Floats) -> Floats:
        return self._market.spread(self._market.total(values))

    def _among_neighbours(self, values: Floats) -> Floats:
        return _blended(values, self._nearness, self._own_weight)

    @cached_property
    def _own_weight(self) -> Floats:
        """(I,) the shrinkage weight of each itinerary's own record, against its neighbours'."""
        return -np.expm1(-self.dates / _OWN_RECORD)

    @cached_property
    def _market(self) -> Grouping:
        return Grouping(markets.market_numbers(self.network) + 1)

    @cached_property
    def _nearness(self) -> Sparse:
        return markets.nearness(self.network)


def _blended(values: Floats, near: Sparse, own_weight: Floats) -> Floats:
    """Shrink each value towards its neighbours' mean, in which each counts by its `own_weight`."""
    rows, weight = values.reshape(-1, len(own_weight)), near @ own_weight
    theirs = ratio((near @ (rows * own_weight).T).T, weight, 0.0)
    return (rows + (theirs - rows) * (1 - own_weight) * (weight > 0)).reshape(values.shape)
