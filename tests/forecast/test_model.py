import pickle
from dataclasses import replace

import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, kinds, on_sale, total
from tests.histories import PAPER_WEEK, daily, one_leg, two_by_two_hub, weekday
from tests.markets import make_network
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.forecast.mean.sponsors import like_networks
from yieldtree.tasks.simulation.records import uncensored_history

LEG = one_leg(departure_cv=0.15, cancel=0.2, no_show=0.05)
HUB = two_by_two_hub(departure_cv=0.2, itinerary_cv=0.2)
DATE = np.datetime64("2027-04-06")  # a Tuesday


def nothing_flown(market):
    return flown(market, [1.0]).flown_by(daily(1)[0].item().replace(year=2020))


def test_the_scaled_fan_has_the_forecast_mean_on_each_leg():
    rng, uses = np.random.default_rng(0), HUB.network.uses
    model = fitted(HUB, flown(HUB, 1 + 0.3 * np.sin(np.arange(400) / 58)), "scenarios.count=40")
    for days_before in (84, 40, 3):
        departure = on_sale(HUB, DATE, HUB.requests(rng, 1.3), days_before)
        fan, forecast = model.fan(0, departure.dcp), model.forecast(departure)
        assert (fan.scenarios, fan.stages) == (40, departure.stages)
        assert fan.probability.sum() == pytest.approx(1)
        scaled = (fan.mean() * forecast.scale).sum(axis=0)
        np.testing.assert_allclose(uses @ scaled, uses @ forecast.mean.sum(axis=0), rtol=0.02)


def test_paths_are_whole_departures_with_duplicates_merged():
    rng = np.random.default_rng(0)
    low, high = LEG.requests(rng, 3.0), LEG.requests(rng, 6.0)
    requests = [[low, low, low, high][place] for place in rng.permutation(40) % 4]
    history = uncensored_history(LEG.network, daily(40), requests)
    fan = fitted(LEG, history, "demand.season=false").fan(0, 0)
    order = np.argsort(-fan.probability)
    np.testing.assert_allclose(fan.probability[order], [0.75, 0.25])
    np.testing.assert_allclose(fan.demand.sum(axis=1)[order], [len(low), len(high)], rtol=0.01)


def test_a_fan_does_not_depend_on_earlier_calls_or_on_pickling():
    model = fitted(HUB, flown(HUB, np.ones(80)), "scenarios.count=25")
    copy = pickle.loads(pickle.dumps(model))
    model.fan(0, 2), model.fan(0, 5)
    assert (model.fan(0, 5).demand != copy.fan(0, 5).demand).nnz == 0


@pytest.mark.parametrize("departures", [1, 2, 9, 50])
@pytest.mark.parametrize("level", [0.0, 0.01, 1.0, 100.0])
def test_any_history_gives_finite_and_positive_numbers(departures, level):
    model = fitted(LEG, flown(LEG, np.full(departures, level)))
    requests = LEG.requests(np.random.default_rng(0))
    for days_before, limit in ((83, 999), (30, 0), (1, 999)):
        departure = on_sale(
            LEG, DATE, requests, days_before, Controls(authorized=np.array([limit]))
        )
        forecast, fan = (
            model.forecast(departure),
            model.fan(model.cluster(departure), departure.dcp),
        )
        for values in (forecast.mean, forecast.scale, fan.probability, fan.demand.data):
            assert np.all(np.isfinite(values) & (values > 0))
        for rate in (forecast.attrition.cancel, forecast.attrition.cancel_new):
            assert np.all((rate >= 0) & (rate < 1))
    assert ("short_history" in kinds(model)) == (departures < 14)


def test_a_single_product_and_a_single_interval():
    market = replace(
        LEG, network=make_network([[1]], "A", "Y", [99], [5, 0]), intensity=np.full((5, 1), 4.0)
    )
    model = fitted(market, flown(market, np.ones(200)))
    assert total(model, market, DATE) == pytest.approx(20, rel=0.05)
    assert model.fan(0, 0).mean().sum() == pytest.approx(total(model, market, DATE), rel=0.02)


def test_no_history_and_no_sponsor_is_an_input_error():
    with pytest.raises(InputError, match="benchmark has no flown departure"):
        fitted(LEG, nothing_flown(LEG))


@pytest.fixture(scope="module")
def sponsors():
    return [(replace(LEG.network, name="OLD"), flown(LEG, PAPER_WEEK[weekday(daily(364))]))]


def test_a_new_flight_borrows_demand_weekdays_and_rates(sponsors):
    model = fitted(LEG, nothing_flown(LEG), sponsors=sponsors)
    assert total(model, LEG, DATE) == pytest.approx(130, rel=0.05)
    assert total(model, LEG, DATE + 3) == pytest.approx(1.35 * 130, rel=0.08)
    attrition = model.forecast(on_sale(LEG, DATE)).attrition
    assert attrition.survival_new[4:].mean() == pytest.approx(0.8, abs=0.03)
    totals = model.fan(0, 0).demand.sum(axis=1)
    assert 0.2 < totals.std() / totals.mean() < 0.4
    assert [alert.kind for alert in model.alerts] == ["short_history"]
    assert "borrowed from OLD" in model.alerts[0].message


def test_a_young_flight_moves_to_its_own_level(sponsors):
    model = fitted(LEG, flown(LEG, 0.4 * PAPER_WEEK[weekday(daily(10))], seed=1), sponsors=sponsors)
    assert total(model, LEG, DATE) == pytest.approx(0.4 * 130, rel=0.15)


def test_like_networks_share_classes_and_fares():
    def other(name, classes, fare):
        return replace(make_network([[1, 1]], "AA", classes, [fare, fare], [5, 0]), name=name)

    new = other("new", "MY", 100)
    others = [
        other("long haul", "MY", 900),
        other("rail", "12", 100),
        new,
        other("like", "MY", 120),
    ]
    assert [network.name for network in like_networks(new, others)] == ["like", "long haul"]


def test_a_market_that_opened_late_is_not_diluted_by_the_days_before():
    new, levels = HUB.network.itinerary == "I5", np.ones((200, HUB.network.products))
    levels[:190, new] = 0
    model = fitted(HUB, flown(HUB, levels))
    mean = model.forecast(on_sale(HUB, DATE)).mean.sum(axis=0)
    assert mean[new].sum() == pytest.approx(45, rel=0.25)
    assert [alert.kind for alert in model.alerts if "I5/W" in alert.message] == ["new_market"]
