"""Whether classes without a family plainly show buy-down.

A class with independent demand sells alike whether or not a cheaper one is open. The test compares
the two within each interval and market (Mantel and Haenszel), allowing for each date's level.
"""

from collections.abc import Iterator

import numpy as np

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import fare_ladders
from yieldtree.tasks.forecast.credibility import shrunk_ratio
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import closed_shares
from yieldtree.tasks.forecast.observed.departures import Departures

_CELLS = 100_000  # dates x intervals x products that the test looks at, at most
_MOST_DATES = 728
_LEAST_RISE = 2.0  # the ratio of sales rates that raises the alert, net of sampling error
_ERRORS = 4.0  # standard errors that are taken off
_ROUNDS = 3  # of fitting rates and levels in turn


def buy_down_alerts(flown: Departures, history: History) -> Iterator[Alert]:
    network = flown.network
    products = fare_ladders(network, np.where(network.family == "", "all", ""))
    if not len(products) or not len(history.closures.departure):
        return
    products = _busiest(history, products)
    rows = slice(max(len(history) - _MOST_DATES, 0), len(history))
    shape = rows.stop - rows.start, len(network.dcps), *products.shape
    is_open = 1 - closed_shares(
        Clock.even(network), history.closures, rows, products.ravel()
    ).reshape(shape)
    is_open *= (flown.served[rows][:, products] & (products >= 0))[:, None]
    cheaper = np.pad(np.maximum.accumulate(is_open, axis=3), ((0, 0),) * 3 + ((1, 0),))[..., :-1]
    date, interval, ladder, rung = cells = np.nonzero(is_open)
    if not len(date):
        return
    singles = history.bookings if history.groups is None else history.bookings - history.groups
    sold = singles[rows.start + date, interval * network.products + products[ladder, rung]]
    stratum = np.ravel_multi_index(cells[1:], shape[1:])
    is_open, alone, beside = is_open[cells], cheaper[cells] == 0, cheaper[cells] > 0
    level = _date_levels(sold, is_open, date, stratum * 2 + alone)
    (seats, time), (other_seats, other_time) = (
        [np.bincount(stratum, each * which) for each in (sold, is_open * level)]
        for which in (alone, beside)
    )
    both = np.maximum(time + other_time, 1e-9)
    more, less = seats @ (other_time / both) + 0.5, other_seats @ (time / both) + 0.5
    error = np.sqrt((seats + other_seats) @ (time * other_time / both**2) / (more * less) + 1e-9)
    if np.log(more / less) - _ERRORS * error > np.log(_LEAST_RISE):
        shown = (seats * other_time > _LEAST_RISE * other_seats * time)[stratum]
        names = sorted(set(network.fare_class[products[ladder, rung][shown]]))
        yield Alert(
            "buy_down",
            f"On network {network.label}, classes such as {listed(names)} sell {more / less:.1f} "
            "times as fast once all cheaper ones are closed: their customers buy down. Give the "
            "classes that differ only in price one name in the column fare_classes.family, or "
            "the cheap ones will stay open too long.",
        )


def _date_levels(sold: Floats, is_open: Floats, date: Ints, alike: Ints) -> Floats:
    """The demand factor of each cell's date, fitted in turn with a rate for each set of `alike`.

    Cells are alike only under like prices, or the levels would absorb the buy-down under test.
    """
    level = np.ones(len(alike))
    for _ in range(_ROUNDS):
        rate = ratio(np.bincount(alike, sold), np.bincount(alike, is_open * level), 0.0)
        totals = np.bincount(date, sold), np.bincount(date, rate[alike] * is_open)
        level = shrunk_ratio(*totals, 1.0)[date]
    return level


def _busiest(history: History, ladders: Ints) -> Ints:
    """The ladders that sold most, as many as have `_CELLS` between them."""
    products, sold = history.no_shows.shape[1], history.bookings
    volume = np.append(np.bincount(sold.indices % products, sold.data, products), 0)
    each = min(len(history), _MOST_DATES) * (sold.shape[1] // products) * ladders.shape[1]
    order = np.argsort(-volume[ladders].sum(axis=1), kind="stable")
    return ladders[order[: max(_CELLS // max(each, 1), 1)]]
