"""Records that should not be learnt as normal: a rare large group, a flight that nobody took."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.history import GROUP_SEATS, History
from yieldtree.tasks.domain.matrices import entry_rows
from yieldtree.tasks.domain.threads import side_by_side
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.closures import Spells, closed_time, cumulative
from yieldtree.tasks.forecast.observed.departures import Departures

_ORDINARY = 0.95  # quantile of the departures' largest groups; a rare one has twice as many seats
_NORMAL_MAD = 0.67449  # median absolute deviation of the standard normal
_DEVIATIONS = 5.0  # standard deviations that make an outlier
_LEAST_RISE = 0.25  # in the share of the seats that is lost
_NEIGHBOURS = 57  # departures that give the usual share, so that a lasting change is learnt


@dataclass(frozen=True, eq=False)
class GroupBookings:
    """Seats that came in one piece, as parallel columns."""

    row: Ints
    interval: Ints
    product: Ints
    seats: Floats

    @classmethod
    def of(cls, departures: Departures, history: History) -> Self:
        found: list[GroupBookings] = [cls.recorded(history)]
        largest = history.bookings.max(axis=1).toarray().ravel()
        if (unknown := ~_itemised(history) & (largest >= GROUP_SEATS)).any():
            censored = Censored.of(departures, history)
            rate = _plain_mean(censored.flown)

            def jumps(rows: Ints, spells: Spells) -> GroupBookings:
                due = censored.open_demand(cumulative(rate[None]), rows, spells)
                for place in np.flatnonzero(departures.days_before[rows]):
                    to_come = 1 - censored.clock.elapsed(departures.days_before[rows[place]])
                    due[place] -= (rate * to_come).sum(axis=0)
                own = unknown[rows]
                return cls.jumps(rows[own], censored.bookings[rows[own]], rate, due[own].clip(0))

            found += censored.by_block(jumps)
        columns = zip(*(vars(part).values() for part in found), strict=True)
        joined = cls(*(np.concatenate(column) for column in columns))
        return joined.only(departures.served[joined.row, joined.product])

    @classmethod
    def in_hand(cls, so_far: History, usual: Floats) -> Self:
        """`usual` (T + 1, P) are the seats due so far."""
        if _itemised(so_far)[0]:
            return cls.recorded(so_far)
        return cls.jumps(np.zeros(1, np.int64), so_far.bookings, usual, usual.sum(axis=0)[None])

    @classmethod
    def recorded(cls, history: History) -> Self:
        groups = sparse.csr_array((0, 1)) if history.groups is None else history.groups
        interval, product = np.divmod(groups.indices, history.no_shows.shape[1])
        return cls(entry_rows(groups), interval, product, groups.data)

    @classmethod
    def jumps(cls, rows: Ints, bookings: Sparse, usual: Floats, due: Floats) -> Self:
        """Where parties are not known: cells far above the rest of their departure and product.

        `usual` (T + 1, P) are an open cell's seats, and `due` (rows, P) those of the open time.
        """
        cells = bookings.tocoo()
        interval, product = np.divmod(cells.col, usual.shape[1])
        sold = np.bincount(cells.row * np.int64(due.shape[1]) + product, cells.data, due.size)
        large = cls(cells.row, interval, product, cells.data).only(cells.data >= GROUP_SEATS)
        sold, own = sold.reshape(due.shape), (large.row, large.product)
        mean, level = usual[large.interval, large.product], np.ones(len(large.row))
        wholes = (sold[own], due[own]), (sold.sum(axis=1)[large.row], due.sum(axis=1)[large.row])
        for actual, expected in wholes:
            rest = actual - large.seats + GROUP_SEATS, np.maximum(expected - mean, 0) + GROUP_SEATS
            level = np.maximum(level, rest[0] / rest[1])
        mean = mean * level
        excess = cls(rows[large.row], large.interval, large.product, large.seats - mean)
        return excess.only(excess.seats > mean + _DEVIATIONS * np.sqrt(mean))

    def only(self, keep: Bools) -> Self:
        return type(self)(*(column[keep] for column in vars(self).values()))

    def rare_size(self, departures: int) -> float:
        """The seats from which a group is rare: twice the `_ORDINARY` quantile of the largest
        group on each of the first `departures`."""
        largest = np.zeros(max(departures, 1))
        np.maximum.at(largest, self.row[self.row < departures], self.seats[self.row < departures])
        return max(2 * float(np.quantile(largest, _ORDINARY, method="lower")), GROUP_SEATS)


def _plain_mean(censored: Censored) -> Floats:
    """(T + 1, P) seats sold, over the departures on which a product was open."""
    flown, shape = censored.departures, (1, *censored.clock.elapsed(0).shape)
    marks = np.zeros((1, shape[2], shape[1] + 1))
    for rows, spells in censored.by_block(lambda *both: both):
        spells.mark(marks, 0 * rows, 1.0 * flown.served[rows])
    was_open = flown.served.sum(axis=0) - closed_time(marks)
    return (censored.bookings.sum(axis=0).reshape(shape) / np.maximum(was_open, 1))[0]


def mass_losses(flown: Departures, history: History) -> tuple[Bools, Bools]:
    """(D, R) leg compartments with far more cancellations than usual, and far more no-shows."""
    records, shape = history.cancellations, history.no_shows.shape
    cancelled = sparse.csr_array((records.seats, (records.departure, records.product)), shape=shape)

    def on_legs(table: Sparse) -> Floats:
        served = flown.only_served(table)
        cells = served.data, served.indices % shape[1], served.indptr
        return (sparse.csr_array(cells, shape=shape) @ flown.network.uses.T).toarray()

    sold, gone, absent = side_by_side(on_legs, (history.bookings, cancelled, history.no_shows))
    return _hampel_outliers(gone, sold), _hampel_outliers(absent, sold - gone)


def _hampel_outliers(lost: Floats, held: Floats) -> Bools:
    """A Hampel filter on arcsin sqrt(lost / held), whose variance by chance is 1 / (4 held)."""
    odd = np.zeros(lost.shape, dtype=bool)
    for leg in np.flatnonzero(lost.any(axis=0)):
        rows = np.flatnonzero(held[:, leg] >= GROUP_SEATS)
        if len(rows) > 2:
            share = np.minimum(lost[rows, leg] / held[rows, leg], 1)
            usual = np.full(len(rows), np.median(share))
            if len(rows) > _NEIGHBOURS:
                usual = ndimage.median_filter(share, _NEIGHBOURS, mode="mirror")
            rise = np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(usual))
            spread = np.median(np.abs(rise - np.median(rise))) / _NORMAL_MAD
            spread = np.maximum(spread, 0.5 / np.sqrt(held[rows, leg]))
            odd[rows, leg] = (rise > _DEVIATIONS * spread) & (share > usual + _LEAST_RISE)
    return odd


def _itemised(history: History) -> Bools:
    return np.zeros(len(history), dtype=bool) if history.itemised is None else history.itemised
