"""The user's own scenarios, in place of a model fitted to history."""

from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.settings import Settings

HIGHEST_RATE = 0.999


@dataclass(frozen=True, eq=False)
class UserScenarios:
    """A `DemandSource` that hands on the user's fan unchanged, from the root on."""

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
        left = share_left(departure)[:, None]
        scale = left * departure.offered
        rate = left * self._cancellation_rates(departure)
        attrition = Attrition(rate, rate, np.zeros(self.network.products))
        return Forecast(scale, scale * self.whole.mean()[departure.dcp :], attrition)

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
