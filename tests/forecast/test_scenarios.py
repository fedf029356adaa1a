from dataclasses import replace

import numpy as np
from scipy import sparse

from tests.markets import make_departure, make_network
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.forecast.scenarios import UserScenarios
from yieldtree.tasks.settings import read_settings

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
