"""Cancellation rates.

The chance that a booking is cancelled in an interval depends on that interval, on the one in
which it was made, and on its class and point of sale. It drifts with the date, and a departure
that has lost more bookings than usual may go on doing so.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.arrays import Floats, Ints, compiled
from yieldtree.tasks.attrition import Attrition
from yieldtree.tasks.demand.conditioning import Conditioning, Evidence, windows
from yieldtree.tasks.demand.credibility import Grouping, nested_ratio, ratio, shrunk_ratio
from yieldtree.tasks.demand.flown import Flown
from yieldtree.tasks.demand.no_shows import NoShows
from yieldtree.tasks.demand.season import Phases, Weeks, day_numbers
from yieldtree.tasks.departure import Departure
from yieldtree.tasks.history import Cancellations, History

_HALF_LIFE = 90  # days after which a departure counts half
_ROUNDS = 4  # dear classes book late, so segments and intervals are fitted in turns
_HIGHEST = 0.95  # of any one rate
_MOSTLY_DATED = 0.95  # share of the cancellations whose booking must be known, to tell ages apart
_WHOLE = (Grouping(np.zeros(1, dtype=np.int64)),)


@dataclass(frozen=True, eq=False)
class AttritionModel:
    """A segment is a fare class at a point of sale."""

    segment: Ints  # (P,)
    hazard: Floats  # (booked in, cancelled in, segments) share of the bookings at risk
    factor: Floats  # (P,) on the hazard
    no_shows: NoShows
    drift: Phases  # factors on the hazard, by date
    cancelled: Floats  # (D, T + 1) seats, on each flown departure
    due: Floats  # (D, T + 1) the same as `hazard` expects
    days: Floats  # (D,) their dates
    dispersion: float

    @classmethod
    def fit(cls, flown: Flown, history: History, dispersion: float) -> Self:
        network, records, days = flown.network, history.cancellations, day_numbers(flown.dates)
        codes = network.classes[1] * len(network.points_of_sale[0]) + network.points_of_sale[1]
        segments = Grouping(np.unique(codes, return_inverse=True)[1])
        weight = flown.recency(_HALF_LIFE)
        records = _of_served(flown, records)
        bookings = flown.only_served(history.bookings)
        book = _Book.of(bookings, records, segments)
        dated = records.seats[records.booked_in >= 0].sum() >= _MOSTLY_DATED * records.seats.sum()
        hazard = _hazard(*book.pooled(weight), dated, dispersion)

        gross = (bookings.T @ weight).reshape(-1, network.products)
        seats = records.seats * weight[records.departure]
        lost = np.bincount(records.product, seats, network.products)
        # A cancelled booking is no longer at risk in the intervals that follow.
        ahead = np.cumsum(hazard[:, ::-1], axis=1)[:, ::-1]
        spared = (ahead - hazard)[book.booked_in, records.cancelled_in, book.segment]
        due = (gross * ahead[:, 0, segments.group]).sum(axis=0)
        due = np.maximum(due - np.bincount(records.product, seats * spared, network.products), 0)
        groupings = Grouping(network.itineraries[1]), Grouping(np.arange(network.products))
        factor = nested_ratio(groupings, lost, due, dispersion)

        cancelled, due = book.by_departure(hazard)
        weeks = Weeks.of(flown.dates)
        weekly = weeks.members @ cancelled, weeks.members @ due
        drift = Phases.fit(weeks.days, *weekly, dispersion, int(network.dcps[0]))

        held = np.maximum(gross.sum(axis=0) - lost, 0)
        loads = np.maximum(book.gross.sum(axis=(1, 2)) - cancelled.sum(axis=1), 0)
        no_shows = NoShows.fit(flown, history.no_shows, held, loads, weight, dispersion)
        return cls(
            segments.group, hazard, factor, no_shows, drift, cancelled, due, days, dispersion
        )

    def lent(self, twin: Ints) -> Self:
        """The rates for another network, whose products each have a twin in this one."""
        no_shows = replace(self.no_shows, rate=self.no_shows.rate[twin])
        return replace(
            self, segment=self.segment[twin], factor=np.ones(len(twin)), no_shows=no_shows
        )

    def conditioning(self, root: int, days_before: int) -> Conditioning:
        """How far a departure's own cancellations up to the root carry on after it."""
        passed = np.arange(len(self.hazard)) <= root
        due = self.due * self.drift.factor(self.days, self.days - days_before)
        evidence = self._evidence(self.cancelled, due, passed * 1.0)
        came = (self.cancelled @ ~passed)[:, None]
        return Conditioning.fit(_WHOLE, evidence, came, np.ones(len(came)), self.dispersion)

    def rates(
        self, departure: Departure, sold: Floats, elapsed: Floats, conditioning: Conditioning
    ) -> Attrition:
        """`sold` (T + 1, P) gross bookings so far; `elapsed` (T + 1,) the share of time passed."""
        if not self.hazard.any():
            return self.no_shows_only(departure)
        records, intervals = departure.so_far.cancellations, len(elapsed)
        tables = self.hazard, self.segment, self.factor
        columns = records.product, _booked_in(records), records.cancelled_in, records.seats
        held, due = _so_far(*tables, sold, *columns)
        level = self.drift.factor(_day(departure))
        if conditioning.steps:
            cancelled = np.bincount(records.cancelled_in, records.seats, intervals)
            evidence = self._evidence(cancelled[None], due * level, elapsed)
            level = level * conditioning.to_come(conditioning.levels(evidence), evidence)
        cancel, cancel_new = _to_come(*tables, held, level[0] * (1 - elapsed), departure.dcp + 1)
        return Attrition(cancel, cancel_new, self.no_shows.on(_day(departure)))

    def no_shows_only(self, departure: Departure) -> Attrition:
        nothing = np.zeros((departure.stages, len(self.segment)))
        return Attrition(nothing, nothing, self.no_shows.on(_day(departure)))

    def _evidence(self, cancelled: Floats, due: Floats, elapsed: Floats) -> Evidence:
        window = windows(self.due.sum(axis=0), elapsed)
        actual, expected = window @ cancelled.T, (window * elapsed) @ due.T
        return Evidence(actual[:, :, None], expected[:, :, None], (due @ (1 - elapsed))[:, None])


@dataclass(frozen=True, eq=False)
class _Book:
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
        return cls(gross.reshape(shape).astype(np.float64), records, _booked_in(records), segment)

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
        for interval, own in self._by_interval():
            due[:, interval] = held.reshape(departures, -1) @ hazard[:, interval].ravel()
            cell = records.departure[own], self.booked_in[own], self.segment[own]
            np.subtract.at(
                held.reshape(-1), np.ravel_multi_index(cell, held.shape), records.seats[own]
            )
            cancelled[:, interval] = np.bincount(cell[0], records.seats[own], departures)
        return cancelled, np.maximum(due, 0)

    def _by_interval(self) -> Iterator[tuple[int, Ints]]:
        for interval in range(self.gross.shape[1]):
            yield interval, np.flatnonzero(self.records.cancelled_in == interval)


def _day(departure: Departure) -> Floats:
    return day_numbers(np.array([departure.date], dtype="datetime64[D]"))


def _of_served(flown: Flown, records: Cancellations) -> Cancellations:
    """Bookings cancelled because their flight was say nothing about those that fly."""
    keep = flown.served[records.departure, flown.network.market[records.product]]
    if keep.all():
        return records
    return Cancellations(**{name: column[keep] for name, column in vars(records).items()})


def _booked_in(records: Cancellations) -> Ints:
    """Where snapshots do not tell, any earlier interval will do: ages are then not told apart."""
    return np.where(
        records.booked_in < 0, np.maximum(records.cancelled_in - 1, 0), records.booked_in
    )


def _hazard(cancelled: Floats, at_risk: Floats, dated: bool, dispersion: float) -> Floats:
    """One rate per interval, refined along ever more of the table's axes."""
    intervals = len(cancelled)
    # A booking is at risk for about half of the interval in which it is made.
    time = (np.triu(np.ones((intervals, intervals)), 1) + np.eye(intervals) / 2)[:, :, None]
    exposure = (at_risk * time).sum(axis=(0, 2))
    hazard = time * ratio(cancelled.sum(axis=(0, 2)), exposure, 0.0)[:, None]
    by_segment, by_interval, by_age = (0, 1), (0, 2), (2,)
    main = [by_segment, by_age if dated else by_interval] * _ROUNDS
    for summed in main + ([(1,), (0,), ()] if dated else [(0,)]):
        due = np.maximum((at_risk * hazard).sum(axis=summed, keepdims=True), 0)
        hazard = hazard * shrunk_ratio(cancelled.sum(axis=summed, keepdims=True), due, dispersion)
    return hazard


@compiled
def _so_far(
    hazard: Floats,
    segment: Ints,
    factor: Floats,
    sold: Floats,
    product: Ints,
    booked_in: Ints,
    cancelled_in: Ints,
    seats: Floats,
) -> tuple[Floats, Floats]:
    """(T + 1, P) bookings held by the interval they were made in; (T + 1,) cancellations due."""
    held, due = sold.copy(), np.zeros(len(sold))
    for made, p in zip(*np.nonzero(sold)):  # noqa: B905 (numba has no strict zip)
        for interval in range(made, len(sold)):
            due[interval] += sold[made, p] * hazard[made, interval, segment[p]] * factor[p]
    for record, p in enumerate(product):
        made = booked_in[record]
        held[made, p] -= seats[record]
        for interval in range(cancelled_in[record] + 1, len(sold)):
            due[interval] -= seats[record] * hazard[made, interval, segment[p]] * factor[p]
    return np.maximum(held, 0), np.maximum(due, 0)


@compiled
def _to_come(
    hazard: Floats, segment: Ints, factor: Floats, held: Floats, level: Floats, first: int
) -> tuple[Floats, Floats]:
    """(stages, P) `Attrition.cancel` and `cancel_new` from interval `first` on.

    The programme has one rate for all bookings held, and gets that of the bookings in hand.
    Younger ones cancel sooner; `cancel_new` takes up the difference, so that they too reach
    departure with the right chance.
    """
    intervals, products = held.shape
    cancel, cancel_new = np.zeros((2, intervals - first, products))
    left = np.empty(first + 1)
    for p in range(products):
        own = hazard[:, :, segment[p]]
        left[:] = held[: first + 1, p]
        left[first - 1] += 1e-6  # with nothing in hand, the rates are those of a recent booking
        for interval in range(first, intervals):
            before = left.sum()
            for made in range(first + 1):
                # What was booked in the current interval is at risk for all the rest of it.
                rate = own[made, interval] * (2 if made == interval else 1)
                left[made] *= 1 - min(rate * factor[p] * level[interval], _HIGHEST)
            cancel[interval - first, p] = 1 - left.sum() / before
        survival = 1.0
        for made in range(intervals - 1, first - 1, -1):
            new = 1.0
            for interval in range(made, intervals):
                new *= 1 - min(own[made, interval] * factor[p] * level[interval], _HIGHEST)
            cancel_new[made - first, p] = min(max(1 - new / survival, 0.0), _HIGHEST)
            survival *= 1 - cancel[made - first, p]
    return cancel, cancel_new
