"""Cancellation rates, by a discrete-time proportional hazards model.

    hazard = table(interval booked, interval cancelled, segment) x product x drift x conditioning

The drift follows the date. Conditioning carries on a departure's own excess of cancellations.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, ratio
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.attrition import hazards
from yieldtree.tasks.forecast.attrition.drift import Phases
from yieldtree.tasks.forecast.attrition.no_shows import NoShows
from yieldtree.tasks.forecast.credibility import Grouping, nested_ratio
from yieldtree.tasks.forecast.mean.smoothing import Weeks, day_numbers
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.forecast.update.conditioning import Conditioning, Evidence, windows

_HALF_LIFE = 90  # days after which a departure counts half
_MOSTLY_DATED = 0.95  # share of the cancellations whose booking must be known, to tell ages apart
_WHOLE = (Grouping(np.zeros(1, dtype=np.int64)),)  # cancellations are conditioned on one total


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
    days: Floats  # (D,) the flown dates, as day numbers
    weight: Floats  # (D,) their weights, which fade with age
    dispersion: float

    @classmethod
    def fit(cls, flown: Departures, history: History, dispersion: float) -> Self:
        network, records, days = flown.network, history.cancellations, day_numbers(flown.dates)
        codes = network.classes[1] * len(network.points_of_sale[0]) + network.points_of_sale[1]
        segments = Grouping(np.unique(codes, return_inverse=True)[1])
        weight = flown.recency(_HALF_LIFE)
        bookings = history.bookings
        risk_set = hazards.RiskSet.of(bookings, records, segments)
        dated = records.seats[records.booked_in >= 0].sum() >= _MOSTLY_DATED * records.seats.sum()
        hazard = hazards.fit_hazard(*risk_set.pooled(weight), dated, dispersion)

        gross = (bookings.T @ weight).reshape(-1, network.products)
        seats = records.seats * weight[records.departure]
        lost = np.bincount(records.product, seats, network.products)
        due = _due_by_product(risk_set, hazard, segments, gross, seats)
        groupings = Grouping(network.itineraries[1]), Grouping(np.arange(network.products))
        factor = nested_ratio(groupings, lost, due, dispersion)

        cancelled, due = risk_set.by_departure(hazard)
        weeks = Weeks.of(flown.dates)
        weekly = weeks.members @ cancelled, weeks.members @ due
        drift = Phases.fit(weeks.days, *weekly, dispersion, int(network.dcps[0]))

        held = np.maximum(gross.sum(axis=0) - lost, 0)
        loads = np.maximum(risk_set.gross.sum(axis=(1, 2)) - cancelled.sum(axis=1), 0)
        no_shows = NoShows.fit(flown, history.no_shows, held, loads, weight, dispersion)
        return cls(
            segments.group,
            hazard,
            factor,
            no_shows,
            drift,
            cancelled,
            due,
            days,
            weight,
            dispersion,
        )

    def for_sponsored(self, match: Ints) -> Self:
        """The rates for a sponsored network, given its (P,) `matching_products`."""
        no_shows = replace(self.no_shows, rate=self.no_shows.rate[match])
        return replace(
            self, segment=self.segment[match], factor=np.ones(len(match)), no_shows=no_shows
        )

    def conditioning(self, root: int, days_before: int) -> Conditioning:
        """How far a departure's own cancellations up to the root carry on after it."""
        passed = np.arange(len(self.hazard)) <= root
        due = self.due * self.drift.factor(self.days, self.days - days_before)
        evidence = self._evidence(self.cancelled, due, passed * 1.0)
        pickup = (self.cancelled @ ~passed)[:, None]
        return Conditioning.fit(_WHOLE, evidence, pickup, np.ones(len(pickup)), self.dispersion)

    def show_up_errors(self, root: int, network: Network) -> tuple[float, float]:
        """`Attrition.dispersion` and `rate_error`, from the losses forecast at the root.

        The first is sum (actual - due)^2 / sum due. The second is the part of those errors that
        dates a week apart share, relative to what was due, plus the rates' own sampling error.
        """
        made_on, later = self.days - network.dcps[root], np.arange(len(self.hazard)) > root
        absent, absent_due = self.no_shows.replayed(self.days, made_on)
        due = (self.due * self.drift.factor(self.days, made_on)) @ later + absent_due
        error, weight = self.cancelled @ later + absent - due, self.weight
        whole = float(ratio(weight @ error**2, weight @ due)) - np.sqrt(2 / weight.sum())
        # Beyond what parties explain, errors are common to the network, and a leg has its share.
        share = network.uses.nnz / network.products / len(set(network.leg))
        dispersion = max(min(whole, self.dispersion + (whole - 1) * share), 1.0)
        _, now, before = np.intersect1d(self.days, self.days + 7, return_indices=True)
        shared, size = (weight[now] @ (x[now] * x[before]) for x in (error, due))
        variance = max(float(ratio(shared, size, 0.0)), 0.0) + dispersion / (weight @ due + 1)
        return dispersion, float(np.sqrt(min(variance, 1.0)))

    def rates(
        self,
        departure: Departure,
        sold: Floats,
        elapsed: Floats,
        conditioning: Conditioning,
        informative: Bools,
    ) -> Attrition:
        """`sold` (T + 1, P) gross bookings so far; `elapsed` (T + 1,) the share of time passed.

        Only the (P,) `informative` products' cancellations bear on those to come.
        """
        if not self.hazard.any():
            nothing = np.zeros((departure.stages, len(self.segment)))
            return Attrition(nothing, nothing, self.no_shows.on(_day(departure)))
        records, intervals = departure.so_far.cancellations, len(elapsed)
        tables = self.hazard, self.segment, self.factor
        held, due = hazards.so_far(*tables, sold, records)
        level = self.drift.factor(_day(departure))
        if conditioning.steps:
            if not informative.all():
                records = replace(records, seats=records.seats * informative[records.product])
                _, due = hazards.so_far(*tables, sold * informative, records)
            cancelled = np.bincount(records.cancelled_in, records.seats, intervals)
            evidence = self._evidence(cancelled[None], due * level, elapsed)
            level = level * conditioning.to_come(conditioning.levels(evidence), evidence)
        cancel, cancel_new = hazards.to_come(
            *tables, held, level[0] * (1 - elapsed), departure.dcp + 1
        )
        return Attrition(cancel, cancel_new, self.no_shows.on(_day(departure)))

    def _evidence(self, cancelled: Floats, due: Floats, elapsed: Floats) -> Evidence:
        window = windows(self.due.sum(axis=0), elapsed)
        actual, expected = window @ cancelled.T, (window * elapsed) @ due.T
        return Evidence(actual[:, :, None], expected[:, :, None], (due @ (1 - elapsed))[:, None])


def _due_by_product(
    risk_set: hazards.RiskSet, hazard: Floats, segments: Grouping, gross: Floats, seats: Floats
) -> Floats:
    """(P,) the cancellations that `hazard` expects of the (T + 1, P) `gross` bookings.

    `seats` are those of each cancellation record, weighted by departure as `gross` is.
    """
    records = risk_set.records
    ahead = np.cumsum(hazard[:, ::-1], axis=1)[:, ::-1]
    # A cancelled booking is no longer at risk in the intervals that follow.
    spared = (ahead - hazard)[risk_set.booked_in, records.cancelled_in, risk_set.segment]
    due = (gross * ahead[:, 0, segments.group]).sum(axis=0)
    return np.maximum(due - np.bincount(records.product, seats * spared, gross.shape[1]), 0)


def _day(departure: Departure) -> Floats:
    return day_numbers(np.array([departure.date], dtype="datetime64[D]"))
