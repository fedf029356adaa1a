"""Sell-up in a network's fare families, and bookings restated as independent demand.

Sorted by their ceilings, a family's customers are independent demand: those whose ceiling is class
k buy if, and only if, k or a cheaper class is open. The rest of the forecast works on them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse, special

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.sell_up import SellUp, SellUpEstimate, exponential_sell_up
from yieldtree.tasks.forecast.choice_model import Choice, StatedCurve
from yieldtree.tasks.forecast.findings import listed
from yieldtree.tasks.forecast.flown import Flown
from yieldtree.tasks.forecast.ladder_sales import Ladders, LadderSales, busiest
from yieldtree.tasks.forecast.price_response import fit_price_response
from yieldtree.tasks.settings.demand import DemandSettings

_FITTED_CELLS = 600_000  # dates x intervals x products of a family; further markets are pooled
_MOSTLY_STATED = 0.5  # `SellUpEstimate.measured`, below which the analyst is told
_SOME_PRICE_LED = 0.1
_BAND = special.ndtri(np.array([0.5, 0.05, 0.95]))[:, None, None]


def stated_curve(network: Network, settings: DemandSettings) -> StatedCurve:
    days = sorted(settings.frat5)
    middle = np.append(network.dcps[0], (network.dcps[:-1] + network.dcps[1:] - 1) / 2)
    return StatedCurve(middle, np.interp(middle, days, [settings.frat5[day] for day in days]))


def stated_sell_up(network: Network, settings: DemandSettings) -> SellUp:
    """As if all customers were price-led, and followed the stated curve."""
    ladders = Ladders.of(network, network.ladders)
    frat5 = stated_curve(network, settings).frat5[:, None, None]
    buy = exponential_sell_up(np.maximum(ladders.fare_ratio, 1), frat5)
    return SellUp.from_sales(network.ladders, buy[..., None] * np.eye(buy.shape[2]))


def estimate_sell_up(
    network: Network, history: History, settings: DemandSettings
) -> SellUpEstimate:
    """Family by family."""
    flown, products, stated = (
        Flown.of(network, history),
        network.ladders,
        stated_curve(network, settings),
    )
    family, shape = network.family[products[:, 0]], (len(network.dcps), len(products))
    sales = np.zeros((*shape, products.shape[1], products.shape[1]), np.float32)
    price_led, log_frat5, error, prior_error = np.zeros((4, *shape))
    independent: list[str] = []
    for name in sorted(set(family)):
        own = np.flatnonzero(family == name)
        width = (products[own] >= 0).sum(axis=1).max()
        ladders = Ladders.of(network, products[own, :width])
        fitted = busiest(history, ladders, _FITTED_CELLS)
        sold = LadderSales.of(flown, history, ladders.only(fitted))
        choice, *responses = fit_price_response(sold, ladders.only(~fitted), stated)
        independent += [name] * (choice is Choice.INDEPENDENT)
        for places, found in zip((own[fitted], own[~fitted]), responses, strict=True):
            if len(places):
                sales[:, places, :width, :width] = found.sales
                price_led[:, places], log_frat5[:, places] = found.price_led, found.log_frat5
                error[:, places], prior_error[:, places] = found.error, found.prior_error
    frat5, measured = 1 + np.exp(log_frat5 + _BAND * error), 1 - (error / prior_error) ** 2
    return SellUpEstimate(
        SellUp.from_sales(products, sales), frat5, price_led, measured.clip(0, 1), independent
    )


def sell_up_alerts(network: Network, estimate: SellUpEstimate) -> Iterator[Alert]:
    family = network.family[network.ladders[:, 0]]
    stated = [
        name
        for name in sorted(set(family))
        if estimate.measured[1:, family == name].mean() < _MOSTLY_STATED
        and estimate.price_led[1:, family == name].mean() > _SOME_PRICE_LED
    ]
    if estimate.independent:
        yield Alert(
            "no_buy_down",
            f"On network {network.label} the dear classes of family {listed(estimate.independent)} "
            "sell beside the cheap ones, and have not been seen to gain when those close. They "
            "count as independent until they do.",
            "info",
        )
    if stated:
        yield Alert(
            "sell_up_assumed",
            f"On network {network.label} prices have varied too little to measure sell-up in "
            f"family {listed(stated)}, so it mostly follows the curve stated in demand.frat5. Load "
            "closures or availability, or set demand.controls_in_force.",
        )


def by_ceiling(history: History, sell_up: SellUp, random: np.random.Generator) -> History:
    """With each family booking moved to a draw of its buyer's ceiling. Groups stay put."""
    products, groups = history.no_shows.shape[1], history.groups
    cells = (history.bookings if groups is None else history.bookings - groups).tocoo()
    ladder, rung = sell_up.places(products)
    seats = np.floor(cells.data).astype(np.int64) * (ladder[cells.col % products] >= 0)
    row, (interval, product) = np.repeat(cells.row, seats), np.divmod(cells.col, products)
    interval, product = np.repeat(interval, seats), np.repeat(product, seats)
    tried = climb(sell_up, interval, ladder[product], rung[product], random)
    ceiling = sell_up.ladders[ladder[product], tried.shape[1] - 1 - tried[:, ::-1].argmax(axis=1)]
    columns = np.tile(interval.astype(np.int64) * products, 2) + np.append(ceiling, product)
    moved = np.repeat([1.0, -1.0], len(row)), (np.tile(row, 2), columns)
    bookings = history.bookings + sparse.csr_array(moved, shape=history.bookings.shape)
    bookings.eliminate_zeros()
    return replace(history, bookings=bookings)


def climb(
    sell_up: SellUp, interval: Ints, ladder: Ints, rung: Ints, random: np.random.Generator
) -> Floats:
    """(n, K) true for the classes that customers who want `rung` would try, one after another."""
    tried = np.zeros((len(rung), sell_up.ladders.shape[1]), dtype=bool)
    tried[np.arange(len(rung)), rung] = True
    for k in range(tried.shape[1] - 1):
        here = np.flatnonzero(tried[:, k])
        chances = sell_up.moves[interval[here], ladder[here], k].cumsum(axis=1)
        step = (chances <= random.random((len(here), 1))).sum(axis=1)
        tried[here[step < tried.shape[1]], step[step < tried.shape[1]]] = True
    return tried
