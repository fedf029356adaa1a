from dataclasses import replace

import numpy as np
import pytest

from tests.families import MARKETS, logit, shares
from tests.markets import FIRST_DATE, make_departure, make_network
from yieldtree.tasks.controls.marginal import _on_offer
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.sell_up import SellUp
from yieldtree.tasks.planning.planner import Demand
from yieldtree.tasks.planning.valuation import Valuation
from yieldtree.tasks.settings import Settings, read_settings
from yieldtree.tasks.simulation.policies import CONTROLS

QUICK = read_settings(None, ["model.method=decomposition", "tree.leaves=10"])


def transformed(fares, sales, offered=True, no_show=0.0, settings=QUICK, date=FIRST_DATE):
    """`sales` are by the cheapest open class and the class bought."""
    count = len(fares)
    network = make_network([[1] * count], "X" * count, range(count), fares, [5, 0])
    network = replace(network, families=np.full(count, "F", dtype=object))
    departure = make_departure(network, [100], date, denied_boarding_cost=1000)
    departure = replace(departure, offered=departure.offered & offered)
    added = -np.diff(np.sum(sales, axis=1), append=0) * departure.offered
    forecast = Forecast(
        np.ones((1, count)),
        added[None],
        replace(Attrition.none(1, count), no_show=np.zeros(count) + no_show),
        sell_up=SellUp.from_sales(network.ladders, np.tile(sales, (2, 1, 1, 1))),
    )
    return Valuation.of(Demand(departure, forecast, 0, None), settings).marginal


def test_the_worked_example_of_fiig_et_al():
    demand = np.cumsum([31.2, 10.9, 14.8, 19.9, 26.9, 36.3])[::-1]
    marginal = transformed([200, 400, 600, 800, 1000, 1200], np.diag(demand))
    published = [-371.3, -171.0, 28.1, 231.1, 427.5, 1200]
    assert marginal.adjusted[0] == pytest.approx(published, abs=0.06)


def test_a_class_inside_the_hull_opens_with_the_next_cheaper():
    marginal = transformed([100, 150, 200], np.diag([50.0, 11, 10]))
    assert marginal.adjusted[0] == pytest.approx([75, 75, 200], rel=1e-4)


@pytest.mark.parametrize(
    "offered", [[True] * 4, [True, False, True, True], [False, True, True, False]]
)
def test_each_opening_adds_the_real_revenue_seats_and_bookings(offered):
    """Under price-led demand beside loyal demand, with no-shows that differ by class."""
    fares, shows = np.array([100.0, 160, 250, 400]), np.array([0.98, 0.95, 0.9, 0.85])
    led, loyal = np.array([60.0, 30, 14, 5]), np.array([4.0, 6, 3, 2])
    sales = np.diag(led) + np.triu(np.tile(loyal, (4, 1)))
    marginal = transformed(fares, sales, np.array(offered), 1 - shows)
    for cheapest in np.flatnonzero(offered):
        added = marginal.forecast.mean * (np.arange(4) >= cheapest)
        real = marginal.real(added)[0]
        assert np.vdot(added, marginal.net) == pytest.approx(real @ fares, rel=1e-4)
        assert added[0] @ shows == pytest.approx(real @ shows, rel=1e-4)
        assert not real[~np.array(offered)].any()
        if all(offered):
            assert real == pytest.approx(sales[cheapest], rel=1e-4)


@pytest.mark.parametrize("stages", [1, 2, 5])
def test_customers_pass_a_withdrawn_class_on_its_own_ladder_only(stages):
    ladders, moves = np.arange(9).reshape(3, 3), np.zeros((stages, 3, 3, 3))
    moves[..., 0, 1] = 0.1 * (1 + np.arange(stages)[:, None] + np.arange(3))
    moves[..., 1, 2] = 0.5
    offered = ~np.isin(np.arange(9), [1, 7])
    found, *_ = _on_offer(SellUp(ladders, None, moves), 0, offered, np.ones((stages, 9)))
    assert found[..., 0, 1] == pytest.approx(moves[..., 0, 1] * [0, 1, 0])
    assert found[..., 0, 2] == pytest.approx(moves[..., 0, 1] * [0.5, 0, 0.5])


def test_the_scale_lies_between_the_fare_and_the_marginal_fare():
    half = read_settings(None, ["demand.sell_up_scale=0.5"])
    marginal = transformed([100, 200], np.diag([50.0, 20]), settings=half)
    assert marginal.adjusted[0, 0] == pytest.approx((100 + 1000 / 30) / 2, rel=1e-4)


def test_price_tests_move_the_stated_share_of_dates_by_one_class():
    settings, sales = read_settings(None, ["demand.price_tests=0.2"]), np.diag([50.0, 30, 20, 8])
    fares = [100, 150, 200, 300]
    usual = transformed(fares, sales, settings=Settings()).adjusted[0]
    tried = [transformed(fares, sales, settings=settings, date=FIRST_DATE + n) for n in range(150)]
    tests = np.array([marginal.price_test[0] for marginal in tried])
    assert 0.1 < np.mean(tests != 0) < 0.3
    for test, marginal in zip(tests, tried, strict=True):
        assert (marginal.adjusted[0] > 75).sum() == (usual > 75).sum() - test


@pytest.mark.parametrize(
    "market",
    [
        MARKETS["30% loyal, 1.6 a seat"],
        logit(120, 3, [400, 600, 800, 1000], [1.6, 1.2, 0.8, 0.4], 200),
    ],
)
def test_the_controls_come_near_the_optimum(market):
    for share, _ in shares(market, CONTROLS, 2, QUICK).values():
        assert 0.98 < share <= 1
