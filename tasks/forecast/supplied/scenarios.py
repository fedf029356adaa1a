"""The user's own scenarios, in place of a model fitted to history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast, Regimes
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import closed_so_far
from yieldtree.tasks.forecast.supplied.likelihood import FEW_PATHS, path_weights
from yieldtree.tasks.forecast.update.bands import FareBands
from yieldtree.tasks.forecast.update.mixture import FEWEST_DATES
from yieldtree.tasks.forecast.update.regimes import UNLIKELY, likely_regimes, several_regimes
from yieldtree.tasks.settings import Settings

HIGHEST_RATE = 0.999  # of cancellation in one interval
_SURELY_SOME = 5  # requests due on every path, from which no booking at all means missing records
_FAR_OUTSIDE = 4  # standard deviations beyond all paths that raise an alert


@dataclass(frozen=True, eq=False)
class UserScenarios:
    """A `DemandSource` that hands on the user's paths from the root on, and only reweighs them."""

    network: Network
    whole: Fan  # all T intervals, with the user's cancellation counts if there are any
    settings: Settings

    def cluster(self, departure: Departure) -> int:
        return 0

    def fan(self, cluster: int, root: int) -> Fan:
        first = root * self.network.products
        as_counts = self.settings.model.cancellations == "counts"
        counts = self.whole.cancellations if as_counts else None
        return Fan(
            self.whole.probability,
            self.whole.demand[:, first:],
            self.whole.stages - root,
            None if counts is None else counts[:, first:],
        )

    def forecast(self, departure: Departure) -> Forecast:
        root, left = departure.dcp, share_left(departure)[:, None]
        weights, alerts = self._posterior(departure)
        if len(self.network.ladders) and self.settings.demand.sell_up_scale:
            message = "Your scenarios give demand by class, so its families are not adjusted."
            alerts += (Alert("families_not_applied", message, "info"),)
        scale, rate = left * departure.offered, left * self._cancellation_rates(departure)
        return Forecast(
            scale=scale,
            mean=scale * replace(self.whole, probability=weights).mean()[root:],
            attrition=Attrition(rate, rate, np.zeros(self.network.products)),
            alerts=alerts,
            regimes=self._regimes(weights, root) if self.settings.demand.regimes else {},
            path_weights=None if np.allclose(weights, self.whole.probability) else weights,
            is_exact=not np.any(self.whole.demand.data % 1),
        )

    @cached_property
    def _bands(self) -> FareBands:
        return FareBands.of(self.network)

    def _posterior(self, departure: Departure) -> tuple[Floats, tuple[Alert, ...]]:
        """(S,) the paths' probabilities, given what was booked on the days that were open."""
        whole, prior = self.whole, self.whole.probability
        elapsed = np.concatenate([np.ones(departure.dcp), 1 - share_left(departure)])
        closures, clock = departure.so_far.closures, Clock.even(self.network)
        closed = closed_so_far(clock, closures, departure.days_before)
        was_open = np.maximum(elapsed[:, None] - closed[1:], 0).round(9)
        was_open = (was_open * departure.offered).reshape(1, -1)
        if not (self.settings.demand.conditioning and was_open.any()):
            return prior, ()
        booked = departure.so_far.bookings[:, whole.products :].multiply(was_open > 0)
        sold, due = (
            self._bands.booked(booked)[0],
            self._bands.booked(whole.demand.multiply(was_open)),
        )
        totals = due.sum(axis=(2, 3))
        if not departure.so_far.bookings.nnz and totals.sum(axis=1).min() >= _SURELY_SOME:
            message = "No booking is on record, so the scenarios keep their own probabilities."
            return prior, (Alert("scenarios_without_bookings", message, "info"),)
        weights = path_weights(prior, due.reshape(len(due), -1), sold.ravel())
        weights = weights * (weights >= UNLIKELY * weights.max())
        return weights / weights.sum(), tuple(self._outside(sold.sum(axis=(1, 2)), totals))

    def _outside(self, sold: Floats, due: Floats) -> Iterator[Alert]:
        """`sold` (R,) against each path's `due` (S, R)."""
        least, most = due.min(axis=0), due.max(axis=0)
        beyond = 2 * np.abs(np.sqrt(sold) - np.sqrt(np.clip(sold, least, most)))
        for r in np.flatnonzero(beyond > _FAR_OUTSIDE).tolist():
            yield Alert(
                "outside_scenarios",
                f"{self.network.compartment_name(r)} has booked {sold[r]:.0f} seats on open days, "
                f"where the scenarios have {least[r]:.0f} to {most[r]:.0f}. The nearest are used. "
                "If classes were closed, load the closures.",
            )

    def _regimes(self, weights: Floats, root: int) -> dict[int, Regimes]:
        """A few paths are each a regime; among many, regimes are found as in a history."""
        likely, regimes = np.flatnonzero(weights), {}
        paths = self._bands.booked(self.whole.demand[likely][:, root * self.whole.products :])
        chance = weights[likely]
        for r, band in enumerate(self._bands.of_class):
            own = paths[:, r].astype(np.float64)
            mean = np.broadcast_to(np.tensordot(chance, own, 1), own.shape)
            if self.whole.scenarios <= FEW_PATHS or len(own) < FEWEST_DATES:
                regimes[r] = likely_regimes(chance, own, band, np.inf)
            elif mixture := several_regimes(own, mean, chance / (chance @ chance)):
                totals = (mixture.factor * mean[0]).sum(axis=(1, 2))
                explained = (
                    mixture.probability @ totals**2 / (mixture.probability @ totals) ** 2 - 1
                )
                regimes[r] = likely_regimes(mixture.probability, mixture.factor, band, explained)
        return regimes

    def _cancellation_rates(self, departure: Departure) -> Floats:
        """(stages, P) the rates that give the user's mean counts if every request is accepted."""
        whole, root = self.whole, departure.dcp
        rate = np.zeros((departure.stages, whole.products))
        if whole.cancellations is None:
            return rate
        demand = whole.mean()
        cancelled = (whole.cancellations.T @ whole.probability).reshape(demand.shape)
        # Bookings refused before the root would have had their share of the counts.
        held = np.maximum(departure.booked, (demand - cancelled)[:root].sum(axis=0))
        for stage in range(departure.stages):
            held = held + demand[root + stage]
            np.divide(cancelled[root + stage], held, out=rate[stage], where=held > 0)
            rate[stage] = np.minimum(rate[stage], HIGHEST_RATE)
            held = held * (1 - rate[stage])
        return rate


def share_left(departure: Departure) -> Floats:
    """(stages,) the share of each interval's days that are still to come."""
    return np.diff(departure.horizon) / np.diff(departure.network.dcps[departure.dcp :])
