"""The table of cancellation hazards: how it is counted, fitted and applied.

A hazard is the share of the bookings at risk in an interval that are cancelled in it. The table's
axes are the interval of booking, the interval of cancelling, and the segment.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.history import Cancellations
from yieldtree.tasks.forecast.credibility import Grouping, shrunk_ratio

_HIGHEST = 0.95  # of any one rate
_ROUNDS = 10  # dear classes book late, so segments and intervals are fitted in turns


@dataclass(frozen=True, eq=False)
class RiskSet:
    """The flown departures' bookings by segment, and their cancellations."""

    gross: Floats  # (D, T + 1, segments)
    records: Cancellations
    booked_in: Ints  # of each record
    segment: Ints

    @classmethod
    def of(cls, bookings: sparse.csr_array, records: Cancellations, segments: Grouping) -> Self:
        shape = bookings.shape[0], bookings.shape[1] // len(segments.group), segments.groups
        column = (np.arange(shape[1])[:, None] * shape[2] + segments.group).astype(np.int32)
        cells = bookings.data, column.ravel()[bookings.indices], bookings.indptr
        gross = sparse.csr_array(cells, shape=(shape[0], shape[1] * shape[2])).toarray()
        segment = segments.group[records.product]
        return cls(
            gross.reshape(shape).astype(np.float64), records, interval_booked(records), segment
        )

    def pooled(self, weight: Floats) -> tuple[Floats, Floats]:
        """(booked in, cancelled in, segments) seats cancelled and at risk, over all departures."""
        _, intervals, segments = self.gross.shape
        records, shape = self.records, (intervals, intervals, segments)
        cell = np.ravel_multi_index((self.booked_in, records.cancelled_in, self.segment), shape)
        seats = records.seats * weight[records.departure]
        cancelled = np.bincount(cell, seats, np.prod(shape)).reshape(shape)
        at_risk = (
            np.tensordot(weight, self.gross, 1)[:, None] - cancelled.cumsum(axis=1) + cancelled
        )
        return cancelled, at_risk

    def by_departure(self, hazard: Floats) -> tuple[Floats, Floats]:
        """(D, T + 1) seats cancelled, and due to be."""
        departures, intervals, _ = self.gross.shape
        records, held = self.records, self.gross.copy()
        cancelled, due = np.zeros((2, departures, intervals))
        for interval in range(intervals):
            own = np.flatnonzero(records.cancelled_in == interval)
            due[:, interval] = held.reshape(departures, -1) @ hazard[:, interval].ravel()
            cell = records.departure[own], self.booked_in[own], self.segment[own]
            np.subtract.at(
                held.reshape(-1), np.ravel_multi_index(cell, held.shape), records.seats[own]
            )
            cancelled[:, interval] = np.bincount(cell[0], records.seats[own], departures)
        return cancelled, np.maximum(due, 0)


def interval_booked(records: Cancellations) -> Ints:
    """The interval in which each cancelled seat was booked.

    Where snapshots do not tell, take the one before its cancellation: ages are then not told apart.
    """
    return np.where(
        records.booked_in < 0, np.maximum(records.cancelled_in - 1, 0), records.booked_in
    )


def fit_hazard(cancelled: Floats, at_risk: Floats, dated: bool, dispersion: float) -> Floats:
    """Iterative proportional fitting of cancelled / at risk, with each margin shrunk."""
    intervals = len(cancelled)
    # A booking is at risk for about half of the interval in which it is made.
    time = (np.triu(np.ones((intervals, intervals)), 1) + np.eye(intervals) / 2)[:, :, None]
    lost, exposure = cancelled.sum(axis=0), np.maximum((at_risk * time).sum(axis=0), 0)
    segment = np.ones(cancelled.shape[2])
    for _ in range(_ROUNDS):
        interval = ratio(lost.sum(axis=1), exposure @ segment, 0.0)
        segment = shrunk_ratio(lost.sum(axis=0), interval @ exposure, dispersion)
    hazard = time * np.outer(interval, segment)
    # That half depends on when in the interval a class books, so new bookings are kept apart.
    for margin in _margins(hazard.shape, dated):
        for part in [time == 1, time == 0.5] if dated else [time > 0]:
            seats, due = (
                np.bincount(margin.ravel(), (table * part).ravel())
                for table in (cancelled, at_risk * hazard)
            )
            hazard = hazard * shrunk_ratio(seats, np.maximum(due, 0), dispersion)[margin] ** part
    return hazard


def _margins(shape: tuple[int, ...], dated: bool) -> list[Ints]:
    """Groupings of the table's cells. The wide ones come first, and are fitted in turns: the fine
    ones have too few seats each to show that young bookings cancel sooner."""
    booked, lost, segment = np.indices(shape)
    cell = np.arange(booked.size).reshape(shape)
    if not dated:
        return [lost * shape[2] + segment]
    age = np.log2(np.maximum(lost - booked, 0) + 1).astype(np.int64)  # in doubling bands
    wide, fine = [age, booked, lost], [cell // shape[2], segment]
    return [*3 * wide, *2 * fine, booked * shape[2] + segment, lost * shape[2] + segment, cell]


def so_far(
    hazard: Floats, segment: Ints, factor: Floats, sold: Floats, records: Cancellations
) -> tuple[Floats, Floats]:
    """(T + 1, P) bookings held, by the interval they were made in; (T + 1,) cancellations due."""
    made, product = np.divmod(cells := np.flatnonzero(sold != 0), sold.shape[1])
    booked_in, held = interval_booked(records), sold.copy()
    np.subtract.at(held, (booked_in, records.product), records.seats)
    # A booking is at risk from when it is made; a cancellation takes it off again.
    made, since = np.append(made, booked_in), np.append(made, records.cancelled_in + 1)
    seats, product = (
        np.append(sold.flat[cells], -records.seats),
        np.append(product, records.product),
    )
    at_risk = np.arange(len(sold)) >= since[:, None]
    due = (seats * factor[product]) @ (hazard[made, :, segment[product]] * at_risk)
    return np.maximum(held, 0), np.maximum(due, 0)


@compiled
def to_come(
    hazard: Floats, segment: Ints, factor: Floats, held: Floats, level: Floats, first: int
) -> tuple[Floats, Floats]:
    """(stages, P) `Attrition.cancel` and `cancel_new` from interval `first` on.

    The programme has one rate for all bookings held, and gets that of the bookings in hand.
    Younger ones cancel sooner; `cancel_new` takes up the difference, so that they too reach
    departure with the right chance.
    """
    intervals, products = held.shape
    cancel = np.zeros((intervals - first, products))
    cancel_new = np.zeros((intervals - first, products))
    left = held[: first + 1].copy()
    for p in range(products):
        left[first - 1, p] += 1e-6  # with nothing in hand, the rates are those of a recent booking
    rate, before = np.empty(products), np.empty(products)

    def set_rate(made: int, interval: int, exposure: float) -> None:
        scale = level[interval] * exposure
        for p in range(products):
            rate[p] = min(
                hazard[made, interval, np.uint32(segment[p])] * scale * factor[p], _HIGHEST
            )

    for interval in range(first, intervals):
        before[:], lost = 0.0, cancel[interval - first]
        for made in range(first + 1):
            # What was booked in the current interval is at risk for all the rest of it.
            set_rate(made, interval, 2.0 if made == interval else 1.0)
            for p in range(products):
                before[p] += left[made, p]
                lost[p] += left[made, p] * rate[p]
                left[made, p] *= 1 - rate[p]
        for p in range(products):
            lost[p] /= before[p]
    survival = np.ones(products)
    for made in range(intervals - 1, first - 1, -1):
        new = np.ones(products)
        for interval in range(made, intervals):
            set_rate(made, interval, 1.0)
            for p in range(products):
                new[p] *= 1 - rate[p]
        for p in range(products):
            cancel_new[made - first, p] = min(max(1 - new[p] / survival[p], 0.0), _HIGHEST)
            survival[p] *= 1 - cancel[made - first, p]
    return cancel, cancel_new
