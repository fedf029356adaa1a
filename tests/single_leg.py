"""One leg with known Poisson demand, and its exact dynamic programme."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.integrate import solve_ivp

from tests.markets import FIRST_DATE, controls_of, make_departure, make_network
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.requests import Requests

DCPS = [60, 42, 28, 14, 7, 3, 0]
FARES = np.array([800.0, 450, 250, 120])
# (intervals, classes) share of all requests: the cheap classes come first.
MIX = np.array(
    [[0, 1, 4, 15], [1, 2, 6, 12], [1, 4, 8, 9], [3, 5, 6, 3], [4, 5, 2, 1], [5, 2, 1, 0]]
)


@dataclass(frozen=True)
class KnownPoisson:
    """A demand source that knows the true means."""

    mean: np.ndarray  # (intervals, products)

    def cluster(self, departure):
        return 0

    def fan(self, cluster, root):
        paths = np.random.default_rng(root).poisson(
            self.mean[root:], (300, *self.mean[root:].shape)
        )
        demand = sparse.csr_array(paths.reshape(300, -1).astype(float))
        return Fan(np.full(300, 1 / 300), demand, len(self.mean) - root)

    def forecast(self, departure):
        mean = self.mean[departure.dcp :]
        return Forecast(np.ones_like(mean), mean, Attrition.none(*mean.shape))

    def requests(self, rng):
        count = rng.poisson(self.mean)
        interval, product = np.divmod(np.repeat(np.arange(count.size), count.ravel()), len(FARES))
        dcps = np.array(DCPS)
        return Requests.arriving(rng, rng.integers(dcps[interval + 1], dcps[interval]), product)


def single_leg(seats, demand_factor, stretches=1, *assignments):
    """Every passenger travels all its `stretches`."""
    network = make_network([[1] * 4] * stretches, "AAAA", "ABCD", FARES, DCPS)
    source = KnownPoisson(MIX / MIX.sum() * seats * demand_factor)
    planner = Planner(source, read_settings(None, assignments))
    return make_departure(network, [seats] * stretches, FIRST_DATE), planner


def optimum(seats, mean):
    """The Hamilton-Jacobi-Bellman equation in continuous time, by an adaptive integrator."""

    def slope(_, value, rate):
        return np.append(np.maximum(FARES + np.diff(value)[:, None], 0) @ rate, 0)

    value = np.zeros(seats + 1)
    for rate in mean[::-1]:
        value = solve_ivp(slope, (0, 1), value, args=(rate,), rtol=1e-8, atol=1e-8).y[:, -1]
    return value[0]


def exact_revenue(departure, planner, policy):
    """The expectation of a policy of bid prices, without sampling."""
    seats = int(departure.capacity[0])
    sold, value = np.arange(seats), np.zeros(seats + 1)
    for interval, (first, last) in reversed(list(enumerate(pairwise(DCPS)))):
        rate, before = planner.source.mean[interval] / (first - last), np.zeros(seats + 1)
        for booked in sold if interval else [0]:
            state = replace(departure, days_before=first, booked=np.array([0, 0, 0, booked], float))
            rule = controls_of(POLICIES[policy], planner, state)
            ahead = np.append(value, 1)  # the last entry carries the revenue
            for day in reversed(range(first - last)):
                price = rule.bid_prices[rule.curve_by_day[day]].sum(axis=0)
                is_open = rule.adjusted_fare >= price[:, None]
                generator = np.zeros((seats + 2, seats + 2))
                generator[sold, sold + 1] = is_open @ rate
                generator[sold, sold] = -(is_open @ rate)
                generator[sold, -1] = is_open @ (rate * FARES)
                ahead = linalg.expm(generator) @ ahead
            before[booked] = ahead[booked]
        value = before
    return value[0]
