"""Small departures with known demand."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tests.markets import FIRST_DATE, DatePlanner, make_departure, make_network
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.settings import read_settings

DCPS = [20, 10, 4, 0]


@dataclass(frozen=True)
class Known:
    """Poisson demand of this (intervals, P) mean, with the same rates for every product."""

    mean: np.ndarray
    cancel: float = 0.0
    no_show: float = 0.0
    dispersion: float = 1.0
    recapture: object = None

    def cluster(self, departure):
        return 0

    def fan(self, cluster, root):
        paths = np.random.default_rng(root).poisson(
            self.mean[root:].ravel(), (40, self.mean[root:].size)
        )
        return Fan(np.full(40, 1 / 40), sparse.csr_array(paths * 1.0), len(self.mean) - root)

    def forecast(self, departure):
        mean = self.mean[departure.dcp :]
        one = np.ones_like(mean)
        rates = Attrition(self.cancel * one, 0 * one, self.no_show * one[0], self.dispersion)
        return Forecast(one, mean, rates, recapture=self.recapture)


def flight(fares=(400, 100), seats=20, cost=np.inf, **changes):
    names = "ABCDEF"[: len(fares)]
    network = make_network([[1] * len(fares)], "X" * len(fares), names, fares, DCPS)
    return replace(make_departure(network, [seats], FIRST_DATE, cost), **changes)


def two_legs(fares, seats, cost=np.inf, **changes):
    """Three classes on each leg alone, and on both."""
    uses = np.repeat([[1, 0, 1], [0, 1, 1]], 3, axis=1)
    network = make_network(uses, "XXXYYYZZZ", "ABC" * 3, fares, DCPS)
    return replace(make_departure(network, seats, FIRST_DATE, cost), **changes)


def planner(mean, *assignments, **rates):
    return DatePlanner(
        Known(np.array(mean, dtype=float), **rates), read_settings(None, assignments)
    )
