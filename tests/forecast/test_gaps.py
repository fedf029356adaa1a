from dataclasses import replace

import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, kinds, on_sale
from tests.histories import daily, limited_history, one_leg, two_by_two_hub
from tests.markets import make_network
from yieldtree.tasks.domain.editing import known_on
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.forecast.observed.gaps import find_gaps
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.requests import Requests

LEG, HUB = one_leg(100, departure_cv=0.2), two_by_two_hub(departure_cv=0.2)
DAYS = 300
ROW, LEAD = np.arange(DAYS)[:, None, None], np.arange(84)[:, None]
DATE = daily(DAYS + 84)[-1]


def forecast(model, market):
    return model.forecast(on_sale(market, DATE)).mean.sum(axis=0)


def said(model):
    return " ".join(alert.message for alert in model.alerts if alert.kind == "not_on_sale")


@pytest.mark.parametrize(
    ("off", "words"),
    [
        (ROW < DAYS - 35, f"class C2 for departure dates before {daily(DAYS)[-35]}"),
        (ROW - LEAD < DAYS - 35, "class C2 for booking dates before 2026-09-2"),
        ((ROW >= 200) & (ROW < 290), "departure dates from 2026-07-20 to 2026-10-17"),
        ((ROW - LEAD >= 210) & (ROW - LEAD < 270), "class C2 for booking dates from 2026-07"),
    ],
    ids=["launch by departure", "launch by booking", "pause by departure", "pause by booking"],
)
def test_a_class_is_forecast_at_what_it_sells_while_on_sale(off, words):
    model = fitted(LEG, flown(LEG, 1.0 - off * (LEG.network.fare_class == "C2")))
    # After a launch by booking date, no flown departure has seen the earlier intervals.
    seen = 35 if "booking dates before" in words else 84
    mean = model.forecast(on_sale(LEG, DATE)).mean[LEG.network.dcps[:-1] <= seen].sum(axis=0)
    np.testing.assert_allclose(mean, LEG.intensity[:seen].sum(axis=0), rtol=0.15)
    np.testing.assert_allclose(forecast(model, LEG), LEG.intensity.sum(axis=0), rtol=0.3)
    assert words in said(model)
    assert kinds(model) == {"not_on_sale", "no_closures"}


def test_one_product_of_a_network_is_launched_alone():
    new = (HUB.network.itinerary == "I5") & (HUB.network.fare_class == "C3")
    model = fitted(HUB, flown(HUB, 1.0 - (ROW < DAYS - 35) * new))
    np.testing.assert_allclose(forecast(model, HUB), HUB.intensity.sum(axis=0), rtol=0.2)
    assert "itinerary I5 class C3 for departure dates before" in said(model)


def test_days_before_the_launch_are_not_low_demand_on_a_departure_on_sale():
    new, rng = LEG.network.fare_class >= "C3", np.random.default_rng(0)
    rows = np.arange(DAYS + 84)[:, None, None]
    history = flown(LEG, 1.0 - (rows - LEAD < DAYS - 30) * new)
    model = fitted(LEG, known_on(history, LEG.network, daily(DAYS)[-1].item()))
    requests = (one_leg(100).requests(rng, 1.0 - (LEAD >= 14 + 30) * new) for _ in range(60))
    means = [model.forecast(on_sale(LEG, daily(DAYS + 14)[-1], r, 14)).mean.sum() for r in requests]
    assert np.mean(means) == pytest.approx(LEG.intensity[:14].sum(), rel=0.08)


@pytest.mark.parametrize("requests", [0.05, 0.5, 5])
def test_thin_products_are_not_inflated(requests):
    hub = two_by_two_hub(requests, departure_cv=0.3)
    history = flown(hub, np.ones(DAYS))
    model = fitted(hub, history)
    assert not said(model)
    assert forecast(model, hub).sum() == pytest.approx(hub.intensity.sum(), rel=0.1, abs=0.1)


def test_a_silence_that_returns_each_year_is_a_season():
    winter = (np.arange(600) % 364 < 100)[:, None] * (LEG.network.fare_class == "C2")
    model = fitted(LEG, flown(LEG, 1.0 - winter))
    assert not said(model)
    assert model.forecast(on_sale(LEG, daily(780)[-1])).mean[:, 2].sum() < 5


def test_a_silence_that_closures_explain_is_no_gap():
    rng, capacity = np.random.default_rng(0), np.where(np.arange(150) // 50 == 1, 0, 100)
    requests = [LEG.requests(rng) for _ in capacity]
    assert not said(fitted(LEG, limited_history(LEG.network, daily(150), requests, capacity)))


def test_dates_without_a_fare_do_not_dilute_a_product():
    priced = np.random.default_rng(0).random((DAYS, 1)) < [1, 1, 0.3, 1, 1]
    model = fitted(LEG, replace(flown(LEG, 1.0 * priced), priced=priced))
    np.testing.assert_allclose(forecast(model, LEG), LEG.intensity.sum(axis=0), rtol=0.1)


def test_past_fares_that_were_dropped_do_not_hide_sales():
    history, priced = flown(LEG, np.ones(60)), np.tile([True, True, False, True, True], (60, 1))
    mean = forecast(fitted(LEG, replace(history, priced=priced)), LEG)
    np.testing.assert_allclose(mean, forecast(fitted(LEG, history), LEG))


def gaps_of_stays(arrivals, nights=10):
    """Each date holds one night of all the stays that began on it or on the nine before."""
    network = make_network([[1] * nights], "S" * nights, "Y" * nights, [900] * nights, [20, 0])
    network, rng = replace(network, day_offsets=np.arange(nights)), np.random.default_rng(0)
    requests = []
    for row in range(nights, len(arrivals)):
        night = np.repeat(np.arange(nights), arrivals[row : row - nights : -1])
        requests.append(Requests.arriving(rng, 5 + night, night))
    history = uncensored_history(network, daily(len(requests)), requests)
    return find_gaps(Departures.of(network, history), history)


def test_the_lulls_between_a_few_long_stays_are_no_gaps():
    assert gaps_of_stays(np.random.default_rng(0).poisson(0.1, 700))[1] == []


def test_a_pause_of_long_stays_reaches_each_night_a_day_later():
    arrivals = np.full(300, 2)
    arrivals[110:150] = 0
    served = gaps_of_stays(arrivals)[0].served
    for night in 0, 9:
        assert np.flatnonzero(~served[:, night]).tolist() == list(range(100 + night, 140 + night))
