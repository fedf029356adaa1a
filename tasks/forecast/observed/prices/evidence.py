"""All that shows what a family had on offer on some dates: the record, the tickets and the load.

A price belongs to a *gate*. Where closures are on record, each ladder is a gate of its own.
Elsewhere a ladder's own tickets are too few, so the gates are the leg compartments, and a journey
sells at the dearest of its gates' classes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Dates, Floats, Ints, ratio
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.matrices import entries, entry_rows, take_rows
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import closed_shares
from yieldtree.tasks.forecast.observed.prices.families import Family, Periods
from yieldtree.tasks.forecast.observed.prices.rule import load_band

_BLOCK_CELLS = 1_500_000  # dates x ladders x periods x classes


class Links(NamedTuple):
    """The gates of each ladder, as parallel columns."""

    starts: Ints  # (L + 1,)
    gate: Ints
    shift: Ints  # row of `period`; the middle one for a gate on the ladder's own date
    period: Ints  # (shifts, N) the gate's own period at the time


class Movements(NamedTuple):
    """Seats sold or cancelled at some time from a first to a last period."""

    row: Ints
    product: Ints
    first: Ints
    last: Ints
    seats: Floats
    moment: Floats  # the share of the period that had passed; NaN if unknown


class Tickets(NamedTuple):
    """The family's sales, by date, ladder, time and class."""

    starts: Ints  # (n * L + 1,)
    column: Ints
    first: Ints
    last: Ints
    weight: Floats  # seats; a booking counts as an average party, since its members choose as one
    moment: Floats


@dataclass(frozen=True, eq=False)
class Gates:
    family: Family
    periods: Periods
    is_recorded: bool
    bands: int  # of load, up to a full one
    on_sale: Bools  # (L, N)

    @cached_property
    def seats(self) -> tuple[Ints, Ints]:
        """Where each gate's leg compartments start, and those."""
        uses = take_rows(self.family.network.by_product, self.family.cheapest)
        if self.is_recorded:
            return uses.indptr, uses.indices
        used = np.unique(uses.indices)
        return np.arange(len(used) + 1), used

    def __len__(self) -> int:
        return len(self.seats[0]) - 1

    @property
    def reach(self) -> int:
        return 0 if self.is_recorded else self.family.network.longest_offset

    @cached_property
    def links(self) -> Links:
        network, product = self.family.network, self.family.cheapest
        own = np.arange(len(self.family))
        shifts = np.arange(-self.reach, self.reach + 1)
        period = self.periods.of_day(self.periods.middle + shifts[:, None])
        if self.is_recorded:
            return Links(np.arange(len(own) + 1), own, 0 * own, period)
        journey = sparse.csr_array((np.ones(len(own)), (own, network.first_part[product])))
        ladder, part = (journey @ journey.T).nonzero()
        uses = take_rows(network.by_product, product[part])
        ladder, part = ladder[entry_rows(uses)], part[entry_rows(uses)]
        offset = network.day_offset[product]
        return Links(
            ladder.searchsorted(np.arange(len(own) + 1)),
            self.seats[1].searchsorted(uses.indices),
            offset[part] - offset[ladder] + self.reach,
            period,
        )

    def near(self, dates: Dates) -> Ints:
        """(n, shifts) the row of each neighbouring date; n where it is not among these."""
        wanted = dates[:, None] + np.arange(-self.reach, self.reach + 1) * ONE_DAY
        row = dates.searchsorted(wanted)
        return np.where(dates[row.clip(max=len(dates) - 1)] == wanted, row, len(row))

    @property
    def are_combined(self) -> bool:
        """Whether any ladder has several."""
        return len(self.links.gate) > len(self.family)


@dataclass(frozen=True, eq=False)
class Evidence:
    """On n dates and G gates."""

    gates: Gates
    rows: slice  # of the history
    dates: Dates  # (n,)
    days: Floats  # (n, N) of each period that these gates stand for
    is_resolved: Bools  # (n, N) it is known which tickets were sold in it
    allowed: Bools  # (n, L, N, K) the class sells whenever it, or a cheaper one, is on offer
    record: Floats  # (n, G, N, K) the share of the time open by the record; no rows without one
    tickets: Tickets
    load: Ints  # (n, G, N, 2) the band of the fullest compartment, before and after the sales
    sales: Floats  # (n, G, N) seats sold in any class on the busiest compartment

    @classmethod
    def blocks(cls, gates: Gates, history: History, served: Bools, days: Floats) -> Iterator[Self]:
        """For the dates that have any of the (D, N) `days`, as many at a time as fit the cache."""
        rows = np.flatnonzero(days.any(axis=1))
        size = max(_BLOCK_CELLS // (gates.family.products.size * len(gates.periods)), 1)
        size = len(history) if gates.reach else size
        for first in range(0, len(rows), size):
            own = slice(rows[first], rows[first : first + size][-1] + 1)
            yield cls._of(gates, history, own, served[own], days[own])

    @classmethod
    def _of(cls, gates: Gates, history: History, rows: slice, served: Bools, days: Floats) -> Self:
        family, periods = gates.family, gates.periods
        by_period = Clock.even(replace(family.network, dcps=periods.ends))
        until = history.days_before[rows]
        closed = closed_shares(by_period, history.closures, rows, family.products.ravel(), until)
        closed = closed.reshape(*days.shape, *family.products.shape).transpose(0, 2, 1, 3)
        passed = np.maximum(periods.days_until(until) / periods.days, 1e-9)[:, None, :, None]
        on_sale = served[:, family.products] & (family.products >= 0)
        on_sale = on_sale[:, :, None] & gates.on_sale[..., None]
        is_open = np.ascontiguousarray((1 - closed / passed).clip(0, 1) * on_sale, np.float32)
        if gates.is_recorded:
            record = np.maximum.accumulate(is_open, axis=3)
            allowed = on_sale & (is_open >= record / 2)
        else:
            record, allowed = is_open[:0], is_open > 0.5
        sold, cancelled = _movements(history, rows, periods)
        load, sales = _loads(gates, history, rows, sold, cancelled)
        tickets = _tickets(family, history, rows, sold)
        resolved = (
            itemised(history)[rows, None] | (np.bincount(periods.interval) == 1)[periods.interval]
        )
        shown = allowed, record, tickets, load, sales
        return cls(gates, rows, history.dates[rows], days, resolved, *shown)

    @cached_property
    def ever_cheapest(self) -> Bools:
        """(G, N, K) by the record, on any of these dates."""
        counted = (self.days > 0)[:, None, :, None]
        return np.asarray(((np.diff(self.record, axis=3, prepend=0) > 0.01) & counted).any(axis=0))


def itemised(history: History) -> Bools:
    """(D,) the dates whose bookings are known day by day."""
    if history.selling is None or history.itemised is None:
        return np.zeros(len(history), dtype=bool)
    return history.itemised


def recorded(history: History, periods: Periods) -> Bools:
    """(D, N) where the lack of a closure means that a class was open."""
    if history.selling is None:
        return np.ones((len(history), len(periods)), dtype=bool)
    return np.minimum(periods.middle, periods.ends[0]) <= history.selling.recorded_from[:, None]


def _movements(history: History, rows: slice, periods: Periods) -> tuple[Movements, Movements]:
    """Sales and cancellations: by the day where bookings are itemised, and else by the interval."""
    by_day, gone = itemised(history), history.cancellations

    def by_interval(row: Ints, product: Ints, interval: Ints, seats: Floats) -> Movements:
        own = (row >= rows.start) & (row < rows.stop) & ~by_day[row]
        span, unknown = periods.of_interval(interval[own]), np.full(own.sum(), np.nan)
        return Movements(row[own] - rows.start, product[own], *span, seats[own], unknown)

    row, column, seats = entries(history.bookings, rows)
    interval, product = np.divmod(column, history.no_shows.shape[1])
    own = slice(*gone.departure.searchsorted([rows.start, rows.stop]))
    sold = [by_interval(row, product, interval, seats)]
    cancelled = [
        by_interval(gone.departure[own], gone.product[own], gone.cancelled_in[own], gone.seats[own])
    ]
    if history.selling:
        dates = history.dates[rows]
        tickets = history.selling.tickets.between(dates[0], dates[-1])
        tickets = tickets.only(by_day[rows][dates.searchsorted(tickets.date)])
        row, period = dates.searchsorted(tickets.date), periods.of_day(tickets.booked_days_before)
        left = tickets.booked_days_before + 1 - tickets.hour / 24 - periods.ends[period]
        moment = np.clip(1 - left / periods.days[period], 0, 1)
        sold.append(Movements(row, tickets.product, period, period, 1.0 * tickets.seats, moment))
        period = periods.of_day(tickets.cancelled_days_before)
        seats = 1.0 * tickets.seats * (tickets.cancelled_days_before >= 0)
        cancelled.append(Movements(row, tickets.product, period, period, seats, moment))
    both = (
        Movements(*map(np.concatenate, zip(*parts, strict=True))) for parts in (sold, cancelled)
    )
    return next(both), next(both)


def _tickets(family: Family, history: History, rows: slice, sold: Movements) -> Tickets:
    ladder, column = (each[sold.product] for each in family.places)
    own, cell = np.flatnonzero(ladder >= 0), sold.row * len(family) + ladder
    own = own[np.lexsort((column[own], sold.first[own], cell[own]))]
    weight, is_party = sold.seats[own], itemised(history)[rows][sold.row[own]]
    if is_party.any():
        weight[is_party] = weight[is_party].mean()
    starts = cell[own].searchsorted(np.arange((rows.stop - rows.start) * len(family) + 1))
    return Tickets(starts, column[own], sold.first[own], sold.last[own], weight, sold.moment[own])


def _loads(
    gates: Gates, history: History, rows: slice, sold: Movements, cancelled: Movements
) -> tuple[Ints, Floats]:
    network, periods, (starts, seats) = gates.family.network, gates.periods, gates.seats
    moved = np.zeros((2, rows.stop - rows.start, network.compartments, len(periods)))
    uses = network.by_product.indptr.astype(np.int64), network.by_product.indices.astype(np.int64)
    for total, each in zip(moved, (sold, cancelled), strict=True):
        _spread(total, each.row, each.product.astype(np.int64), *each[2:5], *uses, periods.days)
    after = np.cumsum(moved[0] - moved[1], axis=2) + moved[1]
    capacity = after.max(axis=(0, 2))
    if history.selling and history.selling.capacity is not None:
        capacity = history.selling.capacity[rows]
    load = np.stack([after - moved[0], after], axis=3)
    band = load_band(ratio(load, capacity[..., None, None], 0.0), gates.bands)
    fullest, busiest = (np.maximum.reduceat(x[:, seats], starts[:-1], 1) for x in (band, moved[0]))
    return np.ascontiguousarray(fullest), np.ascontiguousarray(busiest)


@compiled
def _spread(
    total: Floats,
    row: Ints,
    product: Ints,
    first: Ints,
    last: Ints,
    seats: Floats,
    starts: Ints,
    compartments: Ints,
    days: Floats,
) -> None:
    """Add each movement to its compartments, evenly over its days."""
    for m in range(len(row)):
        span = 0.0
        for t in range(first[m], last[m] + 1):
            span += days[t]
        for use in range(starts[product[m]], starts[product[m] + 1]):
            for t in range(first[m], last[m] + 1):
                total[row[m], compartments[use], t] += seats[m] * days[t] / span
