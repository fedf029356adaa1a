"""What fare ladders sold on flown dates, and for how long each class was the cheapest open."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.closures import Spells, closed_time
from yieldtree.tasks.forecast.flown import Flown

_MOST_DATES = 728
_PARTS = 3  # of an interval: demand rises within one, and so do prices


@dataclass(frozen=True, eq=False)
class Ladders:
    """L ladders of up to K classes, the cheapest first."""

    products: Ints  # (L, K) -1 above a ladder's last
    fare_ratio: Floats  # (L, K) over the lowest
    fare_class: Ints  # (L, K) numbered within the family
    classes: int

    @classmethod
    def of(cls, network: Network, products: Ints) -> Self:
        fare, used = network.typical_fare[products], products >= 0
        names, number = np.unique(network.classes[1][products[used]], return_inverse=True)
        fare_class = np.full(products.shape, -1)
        fare_class[used] = number
        return cls(products, fare / fare[:, :1], fare_class, len(names))

    def __len__(self) -> int:
        return len(self.products)

    def only(self, chosen: Ints | Bools) -> Self:
        columns = self.products[chosen], self.fare_ratio[chosen], self.fare_class[chosen]
        return type(self)(*columns, self.classes)


@dataclass(frozen=True, eq=False)
class LadderSales:
    """N cells, as parallel columns: a class of a ladder, open in an interval of a date."""

    ladders: Ladders
    shape: tuple[int, ...]  # of the states: interval, ladder, cheapest open class, class
    date: Ints
    interval: Ints
    ladder: Ints
    rung: Ints
    opening: Ints  # the cheapest class open on the interval's first day; K if none was
    seats: Floats  # without those of groups, which are priced one by one
    exposure: Sparse  # (N, states) shares of the interval
    lateness: Sparse  # the same, times the distance from the interval's middle in its lengths
    days: Ints  # (N,) the date, from 1970
    dcps: Ints

    @classmethod
    def of(cls, flown: Flown, history: History, ladders: Ladders) -> Self:
        rows, network = np.arange(len(flown))[-_MOST_DATES:], flown.network
        shape = network.intervals + 1, *ladders.products.shape, ladders.products.shape[1]
        is_open, at_first = _open_shares(flown, history, rows, ladders.products)
        both = _exposure(is_open)
        cells = np.flatnonzero(np.diff(both.indptr))
        date, interval, ladder, rung = np.unravel_index(cells, (len(rows), *shape[:3]))
        singles = history.bookings if history.groups is None else history.bookings - history.groups
        column = interval * network.products + ladders.products[ladder, rung]
        seats = singles[rows[date], column] if len(date) else np.zeros(0)
        both, days = both[cells], flown.dates[rows].astype(np.int64)[date]
        opening = (at_first.cumsum(axis=3) == 0).sum(axis=3)[date, interval, ladder]
        place = date, interval, ladder, rung, opening
        return cls(ladders, shape, *place, seats, both.real, both.imag, days, network.dcps)

    def strata(self) -> Ints:
        """(N,) the same for cells of one class and interval that began at the same price."""
        place = self.interval, self.ladder, self.rung, self.opening
        stratum = np.ravel_multi_index(place, (*self.shape[:3], self.shape[3] + 1))
        return np.unique(stratum, return_inverse=True)[1]

    def groupings(self) -> list[Ints]:
        """(N,) cells that may share a level: by weekday and interval, week, and market's date."""
        groupings = [self.days % 7 * self.shape[0] + self.interval, self.days // 7]
        groupings += [self.date * len(self.ladders) + self.ladder] * (len(self.ladders) > 1)
        return [np.unique(group, return_inverse=True)[1] for group in groupings]

    def rise(self, rate: Floats) -> Floats:
        """(T + 1,) the growth of demand within each interval, from a `rate` for each state.

        It is the lesser of the growths from the interval before and to the next, at like prices.
        A date's own sales cannot tell it, since they decide when its classes close.
        """
        days = -np.diff(self.dcps)
        daily = rate.reshape(self.shape[0], -1)[1:] / days[:, None]
        seen = self.exposure.sum(axis=0).reshape(self.shape[0], -1)[1:]
        weight = np.sqrt(seen[1:] * seen[:-1]) + 1e-9
        growth = np.log((weight * daily[1:]).sum(axis=1) / (weight * daily[:-1]).sum(axis=1))
        slope = np.pad(
            growth * 2 / (days[1:] + days[:-1]), 1, "edge" if len(growth) else "constant"
        )
        lesser = np.median([slope[1:], slope[:-1], 0 * days], axis=0)
        return np.append(0, np.clip(lesser * days, -1, 1))

    def first_guess(self) -> Floats:
        """(T + 1, L) seats sold on a date: each ladder's size times the common booking curve."""
        intervals, ladders = self.shape[0], len(self.ladders)
        curve = np.bincount(self.interval, self.seats, intervals) + 0.5
        size = np.bincount(self.ladder, self.seats, ladders) + 0.5
        return np.outer(curve / curve.sum(), size) / (self.date.max(initial=0) + 1)


def busiest(history: History, ladders: Ladders, cells: int) -> Bools:
    """(L,) the ladders that sold most, as many as have this many cells between them."""
    products, sold = history.no_shows.shape[1], history.bookings
    volume = np.append(np.bincount(sold.indices % products, sold.data, products), 0)
    each = min(len(history), _MOST_DATES) * (sold.shape[1] // products) * ladders.products.shape[1]
    rank = np.argsort(-volume[ladders.products].sum(axis=1), kind="stable").argsort()
    return rank < max(cells // max(each, 1), 1)


def _open_shares(flown: Flown, history: History, rows: Ints, ladders: Ints) -> tuple[Floats, Bools]:
    """(dates, T + 1, parts, L, K) the share of each part that a class was on sale, and
    (dates, T + 1, L, K) whether it was on the interval's first day."""
    network, products, closures = flown.network, ladders.ravel(), history.closures
    intervals, each = network.intervals + 1, np.ones((len(rows), len(products)))
    by_part, at_first = (np.zeros((*each.shape, intervals * parts + 1)) for parts in (_PARTS, 1))
    if len(rows) and len(closures.departure):
        own = replace(closures, scopes=closures.scopes[:, products])
        _, spells = next(Spells.of(network, own, [rows]))
        times = np.array([spells.start, spells.end])
        for marks, (start, end) in (by_part, times * _PARTS), (at_first, np.ceil(times - 1e-9)):
            replace(spells, start=start, end=end).mark(marks, np.arange(len(rows)), each)
    on_sale = (flown.served[np.ix_(rows, products)] & (products >= 0))[:, None]
    by_part, at_first = (
        (1 - closed_time(marks)).round(6) * on_sale for marks in (by_part, at_first)
    )
    shape = len(rows), intervals
    return by_part.reshape(*shape, _PARTS, *ladders.shape), at_first.reshape(
        *shape, *ladders.shape
    ) > 0


def _exposure(is_open: Floats) -> Sparse:
    """Exposure + i x lateness. Where closures overlap in part, the longer contains the shorter."""
    dates, intervals, _, ladders, classes = is_open.shape
    shape, cheaper, parts = (intervals, ladders, classes, classes), np.zeros(is_open.shape[:-1]), []
    weight = (1 + 1j * ((np.arange(_PARTS) + 0.5) / _PARTS - 0.5)) / _PARTS
    for cheapest in range(classes):
        share = np.minimum(is_open, is_open[..., cheapest, None]) - cheaper[..., None]
        date, interval, part, ladder, rung = where = np.nonzero(share > 0)
        cell = ((date * intervals + interval) * ladders + ladder) * classes + rung
        state = np.ravel_multi_index((interval, ladder, cheapest, rung), shape)
        parts.append((share[where] * weight[part], cell, state))
        cheaper = np.maximum(cheaper, is_open[..., cheapest])
    share, cell, state = map(np.concatenate, zip(*parts, strict=True))
    size = dates * intervals * ladders * classes, int(np.prod(shape))
    return sparse.csr_array((share, (cell, state)), shape=size)
