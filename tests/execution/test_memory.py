import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from tests.markets import make_departure, make_network
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.execution.memory import check_size
from yieldtree.tasks.planning import Planner, Window, plan_window
from yieldtree.tasks.settings import Settings, read_settings

LEGS, PRODUCTS, STAGES = 10, 1500, 8


@pytest.fixture(scope="module")
def departure():
    product = np.arange(PRODUCTS)
    uses = product % LEGS == np.arange(LEGS)[:, None]
    network = make_network(uses, product % 300, product // 300, 50 + product, range(STAGES, -1, -1))
    return make_departure(network, [50] * LEGS, "2027-01-05")


@pytest.fixture(scope="module")
def fan():
    demand = np.random.default_rng(0).poisson(0.06, (300, STAGES * PRODUCTS))
    return Fan(np.full(300, 1 / 300), sparse.csr_array(demand.astype(float)), STAGES)


def test_the_estimate_covers_the_measured_peak_without_dwarfing_it(departure, fan):
    settings = read_settings(None, ["model.method=decomposition", "tree.leaves=150"])
    forecast = Forecast(np.ones((STAGES, PRODUCTS)), fan.mean(), Attrition.none(STAGES, PRODUCTS))
    source = SimpleNamespace(cluster=lambda _: 0, fan=lambda *_: fan, forecast=lambda _: forecast)

    def plan():
        plan_window(Window.of(departure, Planner(source, settings)))

    plan()  # compiling takes memory too
    tracemalloc.start()
    plan()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < check_size([departure], fan, settings) < 4 * peak


@pytest.mark.parametrize(
    ("assignments", "remedy"),
    [
        (["scenarios.count=1000000000"], "lower scenarios.count"),
        (["scenarios.count=6000", "tree.tolerance=0"], "lower tree.leaves"),
        (["model.form=node"], "set model.form=compact"),
    ],
)
def test_a_refusal_gives_the_estimate_and_the_setting(departure, assignments, remedy):
    settings = read_settings(None, ["limits.memory_gb=1", *assignments])
    with pytest.raises(
        InputError, match=rf"benchmark would need about \S+ GB.*allows 1\..*{remedy}"
    ):
        check_size([departure], departure.so_far, settings)


def test_the_default_limit_is_the_machine(departure):
    assert check_size([departure], departure.so_far, Settings()) < 1e8
    mistyped = replace(departure, capacity=np.full(LEGS, 1e13))
    with pytest.raises(InputError, match="capacity in legs"):
        check_size([departure, mistyped], departure.so_far, Settings())
