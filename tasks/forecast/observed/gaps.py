"""Launches and pauses that no closure records, found from runs without a sale.

A thin product never passes the test in `silence`, since such runs are ordinary for it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Codes, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.compiling import compiled, compiled_part
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.matrices import kept
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.silence import NEIGHBOURS, least_surprise, surprise
from yieldtree.tasks.domain.threads import side_by_side
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import ClosedDays, Spells, cumulative
from yieldtree.tasks.forecast.observed.departures import Departures

_SHORTEST = 7  # days without a sale that can be a gap
_FEW = 0.25  # a share of the usual sales, or of the time on sale, that counts as next to none
_YEAR, EVER = 364, 100_000  # days; the second stands for infinity
_GROUPS_AT_ONCE = 2000  # in one thread's task


@dataclass(frozen=True, eq=False)
class Gap:
    """Days on which some products were not on sale. Days count from 1970, both ends included."""

    name: str
    products: Ints
    by_booking_date: bool  # or else by departure date
    first: int
    last: int

    @property
    def is_launch(self) -> bool:
        return self.first == -EVER


class _Cells(NamedTuple):
    """The departures and intervals with a sale, product by product."""

    starts: Ints  # (P + 1,)
    row: Ints
    interval: Ints

    @classmethod
    def of(cls, bookings: Sparse, network: Network) -> Self:
        interval, column = np.divmod(bookings.indices, network.products)
        shape = bookings.shape[0], network.products
        cells = sparse.csr_array((interval, column, bookings.indptr), shape=shape).tocsc()
        return cls(*(each.astype(np.int32) for each in (cells.indptr, cells.indices, cells.data)))


def find_gaps(flown: Departures, history: History) -> tuple[Departures, list[Gap]]:
    """The gaps, and `flown` without the departures that they cover. Wide scopes go first."""
    if len(flown) <= _SHORTEST:
        return flown, []
    network, days = flown.network, flown.dates.astype(np.int64)
    # One booking of several days would pass for a run of sales, and make any lull look like a gap.
    booked = flown.only_served(history.bookings)
    booked = kept(booked, network.is_first[booked.indices % network.products])
    cells, seats = _Cells.of(booked, network), booked.sum(axis=0).reshape(-1, network.products)
    seats = seats.astype(np.float64)
    later = network.day_offset - network.day_offset[network.first_part]
    gaps: list[Gap] = []
    # Runs that a gap or a season already explains are not tested again.
    served, unexplained = flown.served.copy(), replace(flown, served=flown.served.copy())
    for by_booking_date, (keys, grouping) in product((False, True), _scopes(network)):
        closures = with_gaps(history, gaps).closures
        for group, first, last, strength, sold in _runs(
            unexplained, cells, seats.sum(axis=0), grouping, by_booking_date
        ):
            products = np.flatnonzero(grouping.group == group)
            name = " ".join(f"{key} {codes[products[0]]}" for key, codes in keys)
            gap = Gap(name, products, by_booking_date, first, last)
            if _open_share(gap, unexplained, closures, seats[:, products]) < max(
                _FEW, 1 / strength
            ):
                continue
            begun = days[:, None] - later[products]
            rows, own = np.nonzero((begun >= first) & (begun <= last) & (not by_booking_date))
            unexplained.served[rows, products[own]] = False
            if not _is_yearly(gap, days, sold):
                gaps.append(gap)
                served[rows, products[own]] = False
    return replace(flown, served=served), gaps


def with_gaps(history: History, gaps: Sequence[Gap]) -> History:
    """With the gaps by booking date as closures, since a departure saw part of its horizon."""
    by_booking_date = tuple(gap for gap in gaps if gap.by_booking_date)
    if not by_booking_date:
        return history
    days, old = history.dates.astype(np.int64), history.closures
    first, last, scopes = _as_scopes(by_booking_date, old.scopes.shape[1])
    row, scope = np.nonzero(days[:, None] >= first)
    span = days[row] - first[scope], np.maximum(days[row] - last[scope], 0)
    return replace(history, closures=old.joined(Closures(row, scope, *span, scopes)))


@lru_cache(maxsize=64)  # every date on sale needs them
def _as_scopes(gaps: tuple[Gap, ...], products: int) -> tuple[Ints, Ints, Sparse]:
    first, last = np.array([(gap.first, gap.last) for gap in gaps]).T
    member = np.repeat(np.arange(len(gaps)), [len(gap.products) for gap in gaps])
    entries = np.ones(len(member)), (member, np.concatenate([gap.products for gap in gaps]))
    return first, last, sparse.csr_array(entries, shape=(len(gaps), products))


def _scopes(network: Network) -> Iterator[tuple[list[tuple[str, Codes]], Grouping]]:
    """Each distinct way to group products by itinerary, point of sale and class."""
    keys = [
        ("itinerary", network.itinerary, network.itineraries[1]),
        ("point of sale", network.pos, network.points_of_sale[1]),
        ("class", network.fare_class, network.classes[1]),
    ]
    keys = keys[:1] + [key for key in keys[1:] if key[2].any()]
    for size in range(1, len(keys) + 1):
        for chosen in combinations(keys, size):
            if size == 1 or all(number.any() for *_, number in chosen):
                code = np.ravel_multi_index([key[2] for key in chosen], [network.products] * size)
                yield [key[:2] for key in chosen], Grouping(np.unique(code, return_inverse=True)[1])


def _runs(
    flown: Departures, cells: _Cells, volume: Floats, grouping: Grouping, by_booking_date: bool
) -> Iterator[tuple[int, int, int, float, Bools]]:
    """Group, first and last day, evidence over that needed, and the (D,) departures that sold."""
    days, dcps = flown.dates.astype(np.int64), flown.network.dcps.astype(np.int64)
    seats = grouping.total(volume)
    served = np.repeat(seats[:, None] > 0, len(days), axis=1)
    for rows in flown.blocks(np.flatnonzero(~flown.served.all(axis=1))):
        served[:, rows] = (grouping.total(flown.served[rows] * volume) > seats / 2).T
    # The days before departure on which each cell begins and ends.
    opens, closes, tested = dcps[-1:], dcps[-1:], np.flatnonzero(seats > 1)
    if by_booking_date:
        opens, closes = np.append(EVER, dcps[:-1] - 1), dcps
        tested = np.flatnonzero(seats > served.sum(axis=1) / 2)
    members = np.argsort(grouping.group, kind="stable")
    scope = cells, members, np.searchsorted(grouping.group[members], np.arange(len(seats) + 1))
    grid = days, opens, closes

    def with_runs(groups: Ints) -> Ints:
        return groups[_has_runs(groups, *scope, *grid, served, len(tested))]

    parts = np.array_split(tested, len(tested) // _GROUPS_AT_ONCE + 1)
    for group in np.concatenate(list(side_by_side(with_runs, parts))):
        sold = _sold(group, *scope, len(days), len(closes))
        runs = _zero_runs(*grid, sold, served[group], len(tested))
        seen = np.tile(served[group, :, None], len(closes))
        for first, last, _ in runs:
            seen &= (days[:, None] - closes < first) | (days[:, None] - opens > last)
        runs[:, 2] /= _overdispersion(sold, seen)
        while len(runs) and runs[:, 2].max() > 1:
            first, last, strength = runs[np.argmax(runs[:, 2])]
            yield int(group), int(first), int(last), strength, sold.sum(axis=1) > 0
            runs = runs[(runs[:, 1] < first) | (runs[:, 0] > last)]


def _overdispersion(sold: Bools, seen: Bools) -> float:
    """Variance of the cells with a sale in a month of departures, over the binomial's.

    Demand that comes and goes by itself makes long runs too, so evidence is divided by this.
    """
    months = np.arange(0, len(sold), NEIGHBOURS)
    sales, cells = (np.add.reduceat(1.0 * table, months) for table in (sold & seen, seen))
    chance = ratio(sales.sum(axis=0), cells.sum(axis=0))
    excess, binomial = ((sales - chance * cells) ** 2).sum(), (chance * (1 - chance) * cells).sum()
    return max(float((excess + 1) / (binomial + 1)), 1.0)


@compiled
def _has_runs(
    groups: Ints,
    cells: _Cells,
    members: Ints,
    starts: Ints,
    days: Ints,
    opens: Ints,
    closes: Ints,
    served: Bools,
    tested: int,
) -> Bools:
    found = np.empty(len(groups), np.bool_)
    for place, group in enumerate(groups):
        sold = _sold(group, cells, members, starts, len(days), len(closes))
        found[place] = len(_zero_runs(days, opens, closes, sold, served[group], tested)) > 0
    return found


@compiled
def _sold(group: int, cells: _Cells, members: Ints, starts: Ints, rows: int, columns: int) -> Bools:
    """Where the group's products sold: by departure, and with several columns by interval."""
    sold = np.zeros((rows, columns), np.bool_)
    for member in members[starts[group] : starts[group + 1]]:
        for cell in range(cells.starts[member], cells.starts[member + 1]):
            sold[cells.row[cell], min(cells.interval[cell], columns - 1)] = True
    return sold


@compiled
def _zero_runs(
    days: Ints, opens: Ints, closes: Ints, sold: Bools, served: Bools, groups: int
) -> Floats:
    """Longest runs of days that hold no whole cell with a sale, and after which sales resume."""
    origin = days[0] - closes[0] - 1
    next_sale = np.full(days[-1] - origin + 2, EVER)  # the first end of a sale from each day on
    chances = np.zeros(len(days) + 1)
    sales = np.zeros((len(days) + 1, len(closes)))
    for row in range(len(days)):
        chances[row + 1] = chances[row] + served[row]
        for t in range(len(closes)):
            sales[row + 1, t] = sales[row, t] + (sold[row, t] and served[row])
            if sold[row, t]:
                start = max(days[row] - opens[t] - origin, 0)
                next_sale[start] = min(next_sale[start], days[row] - closes[t])
    for start in range(len(next_sale) - 2, -1, -1):
        next_sale[start] = min(next_sale[start], next_sale[start + 1])

    runs, found = np.empty((len(next_sale), 3)), 0
    for start in range(len(next_sale)):
        first, last = origin + start if start else -2 * EVER, next_sale[start] - 1
        is_longest = start == 0 or next_sale[start - 1] <= last
        if not is_longest or last - first + 1 < _SHORTEST or last + 1 == EVER:
            continue
        evidence = 0.0
        for t in range(len(closes)):
            low = _before(days, first + opens[t])
            high = _before(days, last + closes[t] + 1)
            if low < high:
                reach = max(high - low, NEIGHBOURS)
                before, after = max(low - reach, 0), min(high + reach, len(days))
                n, k = chances[high] - chances[low], sales[after, t] - sales[before, t]
                m = chances[after] - chances[before] - n
                evidence += surprise(n, k, m)
        needed = least_surprise(groups * (len(days) if start else 1))
        if evidence > needed:
            runs[found, 0], runs[found, 1] = max(first, -EVER), last
            runs[found, 2] = evidence / needed
            found += 1
    return runs[:found]


@compiled_part
def _before(days: Ints, day: int) -> int:
    """Like `np.searchsorted`, which takes seconds to compile."""
    low, high = 0, len(days)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if days[middle] < day else (low, middle)
    return low


def _open_share(gap: Gap, flown: Departures, closures: Closures, seats: Floats) -> float:
    """The share of the gap's usual (T + 1, products) `seats` that no closure explains."""
    network, days = flown.network, flown.dates.astype(np.int64)
    horizon = 2 * network.dcps[0] * gap.by_booking_date
    rows = np.flatnonzero((days >= gap.first) & (days <= gap.last + horizon))
    clock = Clock.even(network)
    start, end = np.zeros(len(rows)), np.full(len(rows), network.intervals + 1.0)
    if gap.by_booking_date:
        ends = (np.clip(days[rows] - day, 0, len(clock.days)) for day in (gap.first - 1, gap.last))
        start, end = (clock.time(0 * rows, each) for each in ends)
    served, total = flown.served[np.ix_(rows, gap.products)], cumulative(seats[None])

    def due(spells: Spells) -> Floats:
        within = start[spells.row], end[spells.row]
        spells = replace(
            spells, start=np.clip(spells.start, *within), end=np.clip(spells.end, *within)
        )
        return np.vdot(spells.lost(total, 0 * rows), served)

    own = replace(closures, scopes=closures.scopes[:, gap.products])
    closed = ClosedDays.of(network, own, rows, 0 * rows).timed(clock, gap.products)
    row, place = (index.astype(np.int32) for index in np.nonzero(served))
    return 1 - float(ratio(due(closed), due(Spells(row, place, start[row], end[row]))))


def _is_yearly(gap: Gap, days: Ints, sold: Bools) -> bool:
    """Whether the same dates of another year sold next to nothing too, which makes it a season."""

    def within(day: Ints) -> Bools:
        return (day >= max(gap.first, days[0])) & (day <= gap.last)

    other_year = (within(days - _YEAR) | within(days + _YEAR)) & ~within(days)
    if gap.by_booking_date or other_year.sum() < _SHORTEST:
        return False
    return bool(sold[other_year].mean() < _FEW * sold[~within(days)].mean())
