"""The demand model of one network, fitted to its flown departures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.alerts import Alert
from yieldtree.tasks.arrays import Floats, Ints, Sparse
from yieldtree.tasks.attrition import Attrition
from yieldtree.tasks.demand.forecast import Forecast
from yieldtree.tasks.demand.scenarios import share_left
from yieldtree.tasks.departure import Departure
from yieldtree.tasks.errors import InputError
from yieldtree.tasks.history import History
from yieldtree.tasks.network import Network
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.trees.fan import Fan


@dataclass(frozen=True, eq=False)
class DemandModel:
    """A `DemandSource` that resamples the latest departures."""

    network: Network
    settings: Settings
    weekday_clusters: Ints  # (7,) Monday first
    demand: Sparse  # like `History.bookings`
    rate: Floats  # (T + 1, P)
    hazard: Floats  # (T + 1,)
    alerts: tuple[Alert, ...] = ()

    def cluster(self, departure: Departure) -> int:
        return int(self.weekday_clusters[departure.date.weekday()])

    def fan(self, cluster: int, root: int) -> Fan:
        paths = self.demand[-self.settings.scenarios.count :]
        paths = paths[:, (root + 1) * self.network.products :].astype(np.float64)
        count = paths.shape[0]
        return Fan(np.full(count, 1 / count), paths, self.network.intervals - root)

    def forecast(self, departure: Departure) -> Forecast:
        scale = share_left(departure)[:, None] * departure.offered
        cancel = scale * self.hazard[departure.dcp + 1 :, None]
        attrition = Attrition(cancel, cancel, np.zeros(self.network.products))
        return Forecast(scale, scale * self.rate[departure.dcp + 1 :], attrition)


def fit_demand(
    network: Network,
    history: History,
    settings: Settings,
    peers: Sequence[tuple[Network, History]] = (),
) -> DemandModel:
    """Fit the model."""
    if not len(history):
        raise InputError(f"Network {network.name} has no flown departures to learn from.")
    total = history.bookings.sum(axis=0).reshape(-1, network.products)
    lost = history.cancellations
    cancelled = np.bincount(lost.cancelled_in, lost.seats, len(total))
    held = np.cumsum(total.sum(axis=1) - cancelled) + cancelled
    rate = (total + 0.01) / len(history)
    clusters = np.zeros(7, dtype=np.int64)
    return DemandModel(network, settings, clusters, history.bookings, rate, cancelled / (held + 1))
