"""Whether classes without a family plainly show buy-down.

A class with independent demand sells alike whether or not a cheaper one is open. The test compares
the two within each interval and market (Mantel and Haenszel), allowing for each date's level.
"""

from collections.abc import Iterator

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import fare_ladders
from yieldtree.tasks.forecast.credibility import shrunk_ratio
from yieldtree.tasks.forecast.findings import listed
from yieldtree.tasks.forecast.flown import Flown
from yieldtree.tasks.forecast.ladder_sales import Ladders, LadderSales, busiest

_CELLS = 100_000  # dates x intervals x products
_PLAIN = 2.0  # the least rise in sales, after taking off its sampling error
_ERRORS = 4.0
_ROUNDS = 3


def buy_down_alerts(flown: Flown, history: History) -> Iterator[Alert]:
    network = flown.network
    products = fare_ladders(network, np.where(network.family == "", "all", ""))
    if not len(products) or not len(history.closures.departure):
        return
    ladders = Ladders.of(network, products)
    sold = LadderSales.of(flown, history, ladders.only(busiest(history, ladders, _CELLS)))
    stratum = (sold.interval * len(sold.ladders) + sold.ladder) * products.shape[1] + sold.rung
    is_open = sold.exposure.sum(axis=1)
    alone, beside = sold.opening == sold.rung, sold.opening < sold.rung
    # Levels come from what sold under like prices, or they would take up the very effect.
    alike, level = stratum * 3 + alone + 2 * beside, np.ones(len(stratum))
    for _ in range(_ROUNDS):
        rate = ratio(np.bincount(alike, sold.seats), np.bincount(alike, is_open * level), 0.0)
        totals = np.bincount(sold.date, sold.seats), np.bincount(sold.date, rate[alike] * is_open)
        level = shrunk_ratio(*totals, 1.0)[sold.date]
    (seats, time), (other_seats, other_time) = (
        [np.bincount(stratum, each * which) for each in (sold.seats, is_open * level)]
        for which in (alone, beside)
    )
    both = np.maximum(time + other_time, 1e-9)
    more, less = seats @ (other_time / both) + 0.5, other_seats @ (time / both) + 0.5
    error = np.sqrt((seats + other_seats) @ (time * other_time / both**2) / (more * less) + 1e-9)
    if np.log(more / less) - _ERRORS * error > np.log(_PLAIN):
        shown = (seats * other_time > _PLAIN * other_seats * time)[stratum]
        names = sorted(
            set(network.fare_class[sold.ladders.products[sold.ladder, sold.rung][shown]])
        )
        yield Alert(
            "buy_down",
            f"On network {network.label}, classes such as {listed(names)} sell {more / less:.1f} "
            "times as fast once all cheaper ones are closed: their customers buy down. Give the "
            "classes that differ only in price one name in the column fare_classes.family, or "
            "the cheap ones will stay open too long.",
        )
