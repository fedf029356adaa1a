"""Unconstraining by expectation-maximisation (EM): the demand that closed products refused.

Requests are Poisson with mean rate(cluster, interval, product) x level(departure, product),
where the level is a product of gamma factors for the departure, its class and its market. Busy
departures close first, so closed time has to be weighed by that level. EM alternates between
levels and rates, and the missing requests are then drawn, so that spread and correlation survive.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.threads import side_by_side
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.mean.levels import LevelModel
from yieldtree.tasks.forecast.mean.rates import Sales, adjust_rates, fit_rates
from yieldtree.tasks.forecast.observed.closures import Spells, closed_time, cumulative
from yieldtree.tasks.forecast.observed.flown import Flown, kept

Result = TypeVar("Result")

_TOLERANCE = 0.002  # of any class's demand in any cluster, between rounds
_SETTLED, _MOST_ROUNDS = 3, 15  # rounds after which the rates can judge the levels, and in all
_WORK = 50_000_000  # departures x products x rounds, beyond which two rounds must do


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
        is_open = list(self.by_block(lambda rows, s: s.ever_open(self.bookings[rows], products)))
        return replace(self, bookings=kept(self.bookings, np.concatenate(is_open)))

    @property
    def any_closed(self) -> bool:
        return len(self.closures.departure) > 0

    def latest(self, departures: int) -> Self:
        flown, first = self.flown, len(self.flown) - departures
        if first <= 0:
            return self
        rows = {name: getattr(flown, name)[first:] for name in ("dates", "events", "served")}
        # Closures of earlier departures get negative rows, which no block asks for.
        closures = replace(self.closures, departure=self.closures.departure - np.int64(first))
        return type(self)(replace(flown, **rows), self.bookings[first:], closures)

    def by_block(self, function: Callable[[Ints, Spells], Result]) -> Iterator[Result]:
        """`function` of each block of departures, with its closed spells."""
        network, closures = self.flown.network, self.closures
        return side_by_side(
            lambda rows: function(*next(Spells.of(network, closures, [rows]))), self.flown.blocks()
        )

    def open_demand(self, total: Floats, rows: Ints, spells: Spells) -> Floats:
        """(rows, P) the bookings to expect at level 1, given `cumulative` demand."""
        return spells.left_open(total, self.flown.cluster[rows], self.flown.on_sale(rows))


@dataclass(frozen=True, eq=False)
class Estimate:
    sales: Sales
    rate: Floats  # (clusters, T + 1, P) seats requested on an ordinary departure
    levels: LevelModel


def rough_estimate(censored: Censored) -> Estimate:
    """Good enough to compare weekdays by."""
    estimate = _first_estimate(censored, None)
    for _ in range(
        min(_rounds_affordable(censored.flown) // _MOST_ROUNDS, 2) if censored.any_closed else 0
    ):
        estimate = _improved(censored, estimate, None)
    return estimate


def estimate_demand(censored: Censored, borrowed: Floats | None = None) -> Estimate:
    """Rates that allow for each departure's level. `borrowed` rates steady a short history."""
    estimate = _first_estimate(censored, borrowed)
    estimate = replace(estimate, levels=_fit_levels(censored, estimate, test=False))
    if not censored.any_closed:
        return _improved(censored, estimate, borrowed)
    classes = estimate.levels.classes
    for done in range(np.clip(_rounds_affordable(censored.flown), 2, _MOST_ROUNDS)):
        if done == _SETTLED:
            estimate = replace(estimate, levels=_fit_levels(censored, estimate, test=True))
        before = classes.total(estimate.rate.sum(axis=1))
        estimate = _improved(censored, estimate, borrowed)
        after = classes.total(estimate.rate.sum(axis=1))
        if done >= _SETTLED and np.allclose(after, before, rtol=_TOLERANCE, atol=1e-3):
            break
    return estimate


def draw_missing(censored: Censored, estimate: Estimate, random: np.random.Generator) -> Sparse:
    """Requests that met a closed product, shaped like `History.bookings`."""
    flown, classes = censored.flown, Grouping(censored.flown.network.classes[1])
    total, firsts = cumulative(estimate.rate), [rows[0] for rows in flown.blocks()]
    whole = total[:, :, -1].copy()
    streams = dict(zip(firsts, [random, *random.spawn(len(firsts) - 1)], strict=True))

    def draw(rows: Ints, spells: Spells) -> tuple[Sparse, Floats]:
        cluster, on_sale, own = flown.cluster[rows], flown.on_sale(rows), streams[rows[0]]
        expected = censored.open_demand(total, rows, spells)
        known = flown.by_product(censored.bookings, rows), expected, flown.ordinary[rows]
        level = estimate.levels.of(*known, own) * on_sale
        lost = estimate.levels.of(*known) * (whole[cluster] * on_sale - expected)
        requests = spells.requests(total, cluster, level, estimate.levels.dispersion, own)
        return requests, classes.total(lost)

    parts, lost = zip(*censored.by_block(draw), strict=True)
    due = np.zeros((flown.clusters, classes.groups))
    np.add.at(due, flown.cluster, np.vstack(lost))
    missing = sparse.vstack(parts, format="csr")
    # Take the luck of the draw out of each class's total in each cluster.
    cell = np.repeat(flown.cluster * classes.groups, np.diff(missing.indptr))
    cell += classes.group[missing.indices % flown.network.products]
    missing.data *= ratio(np.maximum(due, 0).ravel(), np.bincount(cell, missing.data, due.size))[
        cell
    ]
    return missing


def _first_estimate(censored: Censored, borrowed: Floats | None) -> Estimate:
    """Rates from the time that each product was open, as if all departures were alike."""
    flown = censored.flown
    shape = flown.clusters, flown.network.intervals + 1, flown.network.products
    member = 1.0 * (flown.ordinary & (flown.cluster == np.arange(flown.clusters)[:, None]))
    seats = (sparse.csr_array(member) @ censored.bookings).toarray().reshape(shape)
    flights = np.stack([flown.served[own > 0].sum(axis=0, dtype=np.float64) for own in member])
    sales = Sales(seats, _exposure(censored, flights, None), flights)
    levels = LevelModel(flown.groupings, Grouping(flown.network.classes[1]), dispersion=1.0)
    return Estimate(sales, _rates(flown, sales, levels.dispersion, borrowed), levels)


def _improved(censored: Censored, estimate: Estimate, borrowed: Floats | None) -> Estimate:
    """One round of EM: expected levels given the rates, then rate = seats / exposure, shrunk."""
    sales, levels = estimate.sales, estimate.levels
    if censored.any_closed:
        sales = replace(sales, exposure=_exposure(censored, sales.flights, estimate))
    return Estimate(sales, _rates(censored.flown, sales, levels.dispersion, borrowed), levels)


def _rounds_affordable(flown: Flown) -> int:
    return _WORK // max(len(flown) * flown.network.products, 1)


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

    def weighed(rows: Ints, spells: Spells) -> tuple[Ints, Spells, Floats]:
        level = 1.0 * (flown.on_sale(rows) & flown.ordinary[rows, None])
        if estimate is not None and total is not None:
            sold = flown.by_product(censored.bookings, rows)
            expected = censored.open_demand(total, rows, spells)
            level *= estimate.levels.of(sold, expected, flown.ordinary[rows])
        return rows, spells, level

    for rows, spells, level in censored.by_block(weighed) if censored.any_closed else ():
        spells.mark(marks, flown.cluster[rows], level)
        weights += (flown.cluster[rows] == np.arange(flown.clusters)[:, None]) @ level
    exposure = closed_time(marks)
    exposure *= -ratio(flights, weights, 0.0)[:, None]
    exposure += flights[:, None]
    return np.maximum(exposure, 0, out=exposure)


def _fit_levels(censored: Censored, estimate: Estimate, *, test: bool) -> LevelModel:
    """The dispersion, and with `test` the shrinkage weights, from the latest departures."""
    flown, rate, levels = censored.flown, estimate.rate, estimate.levels
    if not len(flown):
        return levels
    rows = next(flown.blocks(np.arange(len(flown))[::-1]))[::-1]
    _, spells = next(Spells.of(flown.network, censored.closures, [rows]))
    curve = rate.sum(axis=(0, 2))
    early = 1.0 * (np.cumsum(curve) - curve / 2 < curve.sum() / 2)
    halves = early, 1 - early
    sold = np.stack([flown.by_product(censored.bookings, rows, half) for half in halves])
    totals = (cumulative(rate * half[:, None]) for half in halves)
    expected = np.stack([censored.open_demand(total, rows, spells) for total in totals])

    cells = censored.bookings[rows].tocoo()
    interval, product = np.divmod(cells.col, flown.network.products)
    seats, usual = 1.0 * cells.data, rate[flown.cluster[rows][cells.row], interval, product]
    for _ in range(2):
        level = levels.of(sold.sum(axis=0), expected.sum(axis=0), flown.ordinary[rows])
        # For any count y with mean m, E[y (y - m)] / E[y] is its variance over its mean.
        dispersion = seats @ (seats - usual * level[cells.row, product]) / max(seats.sum(), 1.0)
        levels = replace(levels, dispersion=max(float(dispersion), 1.0))
    return levels.tested(sold, expected) if test else levels
