"""Demand from bookings: what would have sold had nothing been closed.

Requests are Poisson with mean rate(cluster, interval, product) x level(departure, product),
where the level is a product of gamma factors for the departure, its class and its market. Busy
departures close first, so closed time has to be weighed by that level. EM alternates between
levels and rates, and the missing requests are then drawn, so that spread and correlation survive.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.arrays import Floats, Ints, Sparse
from yieldtree.tasks.demand.closures import Spells, closed_time, cumulative
from yieldtree.tasks.demand.credibility import Grouping, fitted_weight, posterior, ratio
from yieldtree.tasks.demand.flown import Flown, kept
from yieldtree.tasks.demand.rates import Sales, adjust_rates, fit_rates
from yieldtree.tasks.history import Closures, History

_TOLERANCE = 0.002  # of any class's demand in any cluster, between rounds
_MOST_ROUNDS = 15
_WORK = 250_000_000  # departures x products x rounds, beyond which two rounds must do
_EVENT_VARIANCE = 0.25  # least variance of the departure level, where some have events


@dataclass(frozen=True, eq=False)
class Censored:
    """Bookings, and the closures that cut them short."""

    flown: Flown
    bookings: Sparse  # like `History.bookings`, but only those made while on sale
    closures: Closures

    @classmethod
    def of(cls, flown: Flown, history: History) -> Self:
        """Bookings in an interval that was closed throughout say nothing about a rate."""
        self = cls(flown, flown.only_served(history.bookings), history.closures)
        if not self.any_closed:
            return self
        products = flown.network.products
        is_open = [s.ever_open(self.bookings[rows], products) for rows, s in self.blocks()]
        return replace(self, bookings=kept(self.bookings, np.concatenate(is_open)))

    @property
    def any_closed(self) -> bool:
        return len(self.closures.departure) > 0

    def blocks(self) -> Iterator[tuple[Ints, Spells]]:
        return Spells.of(self.flown.network, self.closures, self.flown.blocks())

    def open_demand(self, total: Floats, rows: Ints, spells: Spells) -> Floats:
        """(rows, P) the bookings to expect at level 1, given `cumulative` demand."""
        cluster = self.flown.cluster[rows]
        expected = total[cluster, :, -1] - spells.lost(total, cluster)
        return np.maximum(expected, 0, out=expected) * self.flown.on_sale(rows)


@dataclass(frozen=True, eq=False)
class Estimate:
    sales: Sales
    rate: Floats  # (clusters, T + 1, P) seats requested on an ordinary departure
    dispersion: float  # variance over mean of a cell's seats: above 1 where parties book together


def first_estimate(censored: Censored, borrowed: Floats | None = None) -> Estimate:
    """Rates from the time that each product was open, as if all departures were alike."""
    flown = censored.flown
    shape = flown.clusters, flown.network.intervals + 1, flown.network.products
    member = 1.0 * (flown.ordinary & (flown.cluster == np.arange(flown.clusters)[:, None]))
    seats = (sparse.csr_array(member) @ censored.bookings).toarray().reshape(shape)
    flights = np.take(member @ flown.served, flown.network.market, axis=1)
    sales = Sales(seats, _exposure(censored, flights, None), flights)
    return Estimate(sales, _rates(flown, sales, 1.0, borrowed), 1.0)


def estimate_demand(censored: Censored, borrowed: Floats | None = None) -> Estimate:
    """Rates that allow for each departure's level. `borrowed` rates steady a short history."""
    flown, classes = censored.flown, Grouping(censored.flown.network.classes[1])
    estimate = first_estimate(censored, borrowed)
    estimate = replace(estimate, dispersion=_dispersion(censored, estimate))
    work = max(len(flown) * flown.network.products, 1)
    rounds = np.clip(_WORK // work, 2, _MOST_ROUNDS) if censored.any_closed else 1
    for _ in range(rounds):
        before, sales = classes.total(estimate.rate.sum(axis=1)), estimate.sales
        if censored.any_closed:
            sales = replace(sales, exposure=_exposure(censored, sales.flights, estimate))
        rate = _rates(flown, sales, estimate.dispersion, borrowed)
        estimate = Estimate(sales, rate, estimate.dispersion)
        if np.allclose(classes.total(rate.sum(axis=1)), before, rtol=_TOLERANCE, atol=1e-3):
            break
    return estimate


def draw_missing(censored: Censored, estimate: Estimate, random: np.random.Generator) -> Sparse:
    """Requests that met a closed product, shaped like `History.bookings`."""
    flown, classes = censored.flown, Grouping(censored.flown.network.classes[1])
    total = cumulative(estimate.rate)
    parts, due = [], np.zeros((flown.clusters, classes.groups))
    for rows, spells in censored.blocks():
        cluster = flown.cluster[rows]
        expected = censored.open_demand(total, rows, spells)
        level = _levels(censored, rows, expected, estimate, random)
        parts.append(spells.requests(total, cluster, level, estimate.dispersion, random))
        np.add.at(due, cluster, classes.total(level * (total[cluster, :, -1] - expected)))
    missing = sparse.vstack(parts, format="csr")
    # Take the luck of the draw out of each class's total in each cluster.
    cell = np.repeat(flown.cluster * classes.groups, np.diff(missing.indptr))
    cell += classes.group[missing.indices % flown.network.products]
    missing.data *= ratio(np.maximum(due, 0).ravel(), np.bincount(cell, missing.data, due.size))[cell]
    return missing


def _rates(flown: Flown, sales: Sales, dispersion: float, borrowed: Floats | None) -> Floats:
    if borrowed is None:
        return fit_rates(flown.network, sales, dispersion)
    return adjust_rates(flown.network, sales, dispersion, borrowed)


def _exposure(censored: Censored, flights: Floats, estimate: Estimate | None) -> Floats:
    """(clusters, T + 1, P) open departures, where one counts in proportion to its level."""
    flown = censored.flown
    marks = np.zeros((flown.clusters, flown.network.products, flown.network.intervals + 2))
    total = None if estimate is None else cumulative(estimate.rate)
    weights = np.zeros_like(flights)
    for rows, spells in censored.blocks() if censored.any_closed else ():
        if estimate is None or total is None:
            level = flown.on_sale(rows).astype(np.float64)
        else:
            level = _levels(censored, rows, censored.open_demand(total, rows, spells), estimate)
        level[~flown.ordinary[rows]] = 0.0
        spells.mark(marks, flown.cluster[rows], level)
        weights += (flown.cluster[rows] == np.arange(flown.clusters)[:, None]) @ level
    exposure = closed_time(marks)
    exposure *= -ratio(flights, weights, 0.0)[:, None]
    exposure += flights[:, None]
    return np.maximum(exposure, 0, out=exposure)


def _levels(
    censored: Censored,
    rows: Ints,
    expected: Floats,
    estimate: Estimate,
    random: np.random.Generator | None = None,
) -> Floats:
    """(rows, P) each departure's level: the posterior mean, or with `random` a draw from it."""
    flown = censored.flown
    sold, ordinary = flown.by_product(censored.bookings, rows), flown.ordinary[rows]
    level = flown.on_sale(rows).astype(np.float64)
    for grouping in flown.groupings:
        actual, due = grouping.total(sold), grouping.total(expected * level)
        weight = fitted_weight(actual[ordinary], due[ordinary], estimate.dispersion)
        weights = np.where(ordinary, weight, max(weight, _EVENT_VARIANCE / estimate.dispersion))
        factor = posterior(actual, due, weights[:, None])
        if random is not None:
            shape = (actual + 1 / np.maximum(weights, 1e-9)[:, None]) / estimate.dispersion
            factor *= random.gamma(shape) / shape
        level *= grouping.spread(factor)
    return level


def _dispersion(censored: Censored, estimate: Estimate) -> float:
    """From the latest departures: for any count y with mean m, E y(y - m) / E y is this ratio."""
    flown = censored.flown
    if not len(flown):
        return 1.0
    rows = next(flown.blocks(np.arange(len(flown))[::-1]))[::-1]
    cells = censored.bookings[rows].tocoo()
    interval, product = np.divmod(cells.col, flown.network.products)
    _, spells = next(Spells.of(flown.network, censored.closures, [rows]))
    expected = censored.open_demand(cumulative(estimate.rate), rows, spells)
    rate = estimate.rate[flown.cluster[rows][cells.row], interval, product]
    seats = cells.data.astype(np.float64)
    for _ in range(2):
        mean = rate * _levels(censored, rows, expected, estimate)[cells.row, product]
        dispersion = max(float(seats @ (seats - mean) / max(seats.sum(), 1.0)), 1.0)
        estimate = replace(estimate, dispersion=dispersion)
    return estimate.dispersion
