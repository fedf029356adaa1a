from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tests.markets import DatePlanner, make_departure, make_network
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.forecast.supplied.scenarios import UserScenarios
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import as_it_stands
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.selling import Inventory

NETWORK = make_network([[1, 1]], "AA", "MY", [100, 200], [20, 10, 6, 0])
DEMAND = np.array([[10.0, 0, 6, 2, 0, 4], [20, 4, 2, 0, 8, 0]])
CANCELLED = np.array([[1.0, 0, 2, 0, 3, 1], [2, 0, 4, 1, 0, 0]])
FAN = Fan(np.array([0.3, 0.7]), sparse.csr_array(DEMAND), 3, sparse.csr_array(CANCELLED))
EMPTY = make_departure(NETWORK, [30], "2027-01-01")


def source(fan=FAN, cancellations="rates"):
    settings = read_settings(None, [f"model.cancellations={cancellations}"])
    return UserScenarios(NETWORK, fan, settings)


def test_the_fan_is_used_as_it_is_from_the_root_on():
    scenarios = source(cancellations="counts")
    fan, forecast = scenarios.fan(0, 1), scenarios.forecast(replace(EMPTY, days_before=10))
    assert fan.probability.tolist() == [0.3, 0.7]
    assert np.array_equal(fan.demand.toarray(), DEMAND[:, 2:])
    assert np.array_equal(fan.cancellations.toarray(), CANCELLED[:, 2:])
    assert np.all(forecast.scale == 1)


def test_between_dcps_only_the_rest_of_the_interval_is_to_come():
    forecast = source().forecast(replace(EMPTY, days_before=7))
    np.testing.assert_allclose(forecast.mean, [[3.2 / 4, 0.6 / 4], [5.6, 1.2]])


def test_rates_give_back_the_mean_counts():
    forecast, held = source().forecast(EMPTY), np.zeros(2)
    rates = forecast.attrition
    for stage, counts in enumerate((FAN.probability @ CANCELLED).reshape(3, 2)):
        lost = held * rates.cancel[stage] + forecast.mean[stage] * rates.cancel_new[stage]
        np.testing.assert_allclose(lost, counts)
        held += forecast.mean[stage] - lost
    assert source().fan(0, 0).cancellations is None


def test_without_the_column_nothing_is_cancelled():
    for mode in ("rates", "counts"):
        scenarios = source(replace(FAN, cancellations=None), mode)
        assert scenarios.fan(0, 0).cancellations is None
        assert np.all(scenarios.forecast(EMPTY).attrition.survival == 1)


def booked(*seats, closed=False):
    """The departure at DCP 1, with so many seats of M and Y from the first interval."""
    product = np.repeat([0, 1], seats)
    requests = Requests.arriving(np.random.default_rng(0), np.full(len(product), 15), product)
    inventory = Inventory.of(NETWORK, requests, EMPTY.offered)
    inventory.sell(Controls(protection_level=np.array([999, 0 if closed else 999])), 19, 10)
    return as_it_stands(EMPTY, inventory, 10)


@pytest.mark.parametrize(
    ("seats", "weights", "alerts"),
    [
        ((10, 0), [1, 0], []),
        ((18, 5), [0, 1], []),
        ((150, 30), [0, 1], ["outside_scenarios"]),
        ((0, 0), [0.3, 0.7], ["scenarios_without_bookings"]),
    ],
)
def test_a_restart_moves_to_the_paths_that_the_bookings_make_likely(seats, weights, alerts):
    forecast = source().forecast(booked(*seats))
    assert forecast.mean.ravel() == pytest.approx(weights @ DEMAND[:, 2:], abs=0.3)
    assert [alert.kind for alert in forecast.alerts] == alerts


def test_a_closed_class_is_no_sign_of_a_quiet_path():
    assert source().forecast(booked(20, 4, closed=True)).path_weights.tolist() == [0, 1]


def test_a_large_sample_keeps_the_paths_of_the_likely_hump():
    rng, busy = np.random.default_rng(0), np.arange(200) % 4 == 0
    paths = rng.poisson(np.where(busy[:, None], [5, 0, 0, 0, 0, 40], [25, 0, 0, 0, 0, 5]))
    sample = source(Fan(np.full(200, 0.005), sparse.csr_array(1.0 * paths), 3))
    assert sample.forecast(EMPTY).regimes[0].probability.max() == pytest.approx(0.75, abs=0.01)
    assert sample.forecast(booked(6, 0)).mean[-1, 1] == pytest.approx(40, rel=0.08)


@pytest.mark.parametrize("seed", range(6))
def test_levels_earn_the_optimum_on_a_few_exact_paths(seed):
    rng = np.random.default_rng(seed)
    chance, dear = rng.dirichlet(np.ones(4)), rng.integers(0, 16, (4, 2))
    paths = np.zeros((4, 6))
    paths[:, 0], paths[:, [3, 5]] = 50, dear
    exact = source(Fan(chance, sparse.csr_array(paths), 3))
    level = DatePlanner(exact, exact.settings).plan(EMPTY).controls.protection_level
    revenue = [100 * m + 200 * chance @ np.minimum(dear.sum(axis=1), 30 - m) for m in range(31)]
    assert revenue[level[0]] == pytest.approx(max(revenue))
    assert level[1] == 30
