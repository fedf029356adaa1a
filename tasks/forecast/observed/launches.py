"""When competing itineraries ran, and since when those that a timetable added have been on sale."""

from collections.abc import Iterator

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.markets import market_numbers, usual_times
from yieldtree.tasks.domain.matrices import entry_rows
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.observed.gaps import EVER, Gap


def departure_times(network: Network, history: History) -> Floats:
    """(D, I) minutes of the day; NaN where an itinerary does not run."""
    if history.departs is not None:
        return history.departs.astype(np.float32)
    runs = Grouping(network.itineraries[1]).total(network.flies(history.operated)) > 0
    return np.where(runs, usual_times(network), np.nan).astype(np.float32)


def launch_days(network: Network, history: History) -> Ints:
    """(I,) for one that did not run in the history's first week, the day of its first booking.
    Without any, it goes on sale tomorrow."""
    launched = np.full(len(network.itineraries[0]), -EVER)
    if network.markets is None or not len(history):
        return launched
    days = history.dates.astype(np.int64)
    is_added = np.isnan(departure_times(network, history)[days < days[0] + 7]).all(axis=0)
    today = days[-1] if history.as_of is None else history.as_of.astype(np.int64)
    launched[is_added & (market_numbers(network) >= 0)] = today + 1
    by_day = history.daily is not None and history.daily.sum() >= history.bookings.sum()
    sold = history.daily if by_day else history.bookings
    assert sold is not None
    column, product = np.divmod(sold.indices, network.products)
    ahead = column if by_day else np.append(network.dcps[0], network.dcps[:-1] - 1)[column]
    booked_on = np.maximum(days[entry_rows(sold)] - ahead, -EVER)
    np.minimum.at(launched, network.itineraries[1][product], booked_on)
    return launched


def launch_gaps(network: Network, launched: Ints) -> Iterator[Gap]:
    for day in np.unique(launched[launched > -EVER]).tolist():
        products = np.flatnonzero(launched[network.itineraries[1]] == day)
        yield Gap("a new itinerary", products, True, -EVER, day - 1)
