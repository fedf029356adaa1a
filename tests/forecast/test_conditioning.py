from dataclasses import replace

import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, on_sale
from tests.histories import daily, one_leg, two_by_two_hub
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.overrides import Override
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.update.conditioning import Conditioning, Evidence
from yieldtree.tasks.planning import Planner

LEG, DATE = one_leg(departure_cv=0.35), daily(700)[-1]


@pytest.fixture(scope="module")
def history():
    return flown(LEG, np.ones(600))


def bayes(departure, open_days):
    """The exact posterior mean of the demand to come, under the gamma level that made it."""
    shape, due = 0.35**-2, (LEG.intensity * open_days)[departure.days_before :].sum()
    level = (shape + departure.booked.sum()) / (shape + due)
    return level * LEG.intensity[: departure.days_before].sum(), level


@pytest.mark.parametrize("days_before", [49, 31, 14])
@pytest.mark.parametrize("level", [0.6, 1.6])
def test_the_update_is_close_to_the_exact_posterior(history, level, days_before):
    requests = one_leg().requests(np.random.default_rng(1), level)
    departure = on_sale(LEG, DATE, requests, days_before)
    forecast = fitted(LEG, history).forecast(departure)
    assert forecast.mean.sum() == pytest.approx(bayes(departure, 1)[0], rel=0.07)


def test_closed_time_is_not_read_as_low_demand(history):
    requests, is_open = one_leg().requests(np.random.default_rng(1), 1.3), np.array([1, 1, 1, 0, 0])
    departure = on_sale(LEG, DATE, requests, 21, Controls(protection_level=999 * is_open))
    forecast, (mean, level) = fitted(LEG, history).forecast(departure), bayes(departure, is_open)
    assert forecast.mean.sum() == pytest.approx(mean, rel=0.07)
    lost = level * LEG.intensity[21:].sum(axis=0) * (1 - is_open)
    np.testing.assert_allclose(forecast.turned_away, lost, rtol=0.07, atol=1e-9)


def change(model, market, level):
    """(P,) the forecast after bookings at this level, over that after usual ones."""
    rng = np.random.default_rng(2)
    busy, usual = (on_sale(market, DATE, market.requests(rng, x), 28) for x in (level, 1.0))
    return model.forecast(busy).mean.sum(axis=0) / model.forecast(usual).mean.sum(axis=0)


def test_conditioning_can_be_switched_off(history):
    assert np.all(change(fitted(LEG, history, "demand.conditioning=false"), LEG, 2.0) == 1)


def test_independent_demand_is_left_alone():
    hub = two_by_two_hub()
    for seed in range(3):
        model = fitted(hub, flown(hub, np.ones(300), seed=seed))
        np.testing.assert_allclose(change(model, hub, 1.2), 1, atol=0.03)


def test_a_shock_stays_in_its_market():
    shocked, hub = two_by_two_hub(400, itinerary_cv=0.35), two_by_two_hub(400)
    first = hub.network.itinerary == "I0"
    factor = change(fitted(hub, flown(shocked, np.ones(150))), hub, np.where(first, 1.8, 1.0))
    np.testing.assert_allclose(factor[first], 1.8, rtol=0.2)
    assert np.median(factor[~first]) == pytest.approx(1, abs=0.08)


def test_sales_that_stop_unrecorded_teach_that_a_full_departure_books_less():
    rng, leg = np.random.default_rng(0), one_leg()
    early = np.arange(len(leg.intensity))[:, None] >= 28
    usual = (leg.intensity * early).sum(), (leg.intensity * ~early).sum()

    def filling(level):
        return np.where(early, level, (150 - level * usual[0]) / usual[1])

    model = fitted(leg, flown(leg, [filling(level) for level in rng.uniform(0.4, 2.2, 300)]))
    for level in (0.6, 2.0):
        forecast = model.forecast(on_sale(leg, DATE, leg.requests(rng, level), 28))
        assert forecast.mean.sum() == pytest.approx(150 - level * usual[0], rel=0.25)


def with_factor(model, level, factor, products):
    """(P,) the mean demand to come after an override, over the usual, at this level so far."""
    rng, override = np.random.default_rng(3), Override(products, factor, None, None, "", "")
    levels = np.where(np.isin(np.arange(5), products), level, 1.0)
    departures = [on_sale(LEG, DATE, one_leg().requests(rng, levels), 28) for _ in range(40)]
    departures = [replace(each, overrides=(override,)) for each in departures]
    means = [Planner(model, model.settings).forecast(each).mean.sum(axis=0) for each in departures]
    return np.mean(means, axis=0) / LEG.intensity[:28].sum(axis=0)


@pytest.mark.parametrize("products", [np.arange(5), np.array([3, 4])])
@pytest.mark.parametrize("factor", [0.0, 0.5, 1.6])
@pytest.mark.parametrize("shown", [0, 0.5, 1])
def test_a_factor_counts_once_however_much_the_bookings_show(history, shown, factor, products):
    found = with_factor(fitted(LEG, history), 1 + shown * (factor - 1), factor, products)
    np.testing.assert_allclose(found, np.where(np.isin(np.arange(5), products), factor, 1), 0.1)


def test_bookings_beyond_a_factor_still_raise_the_forecast(history):
    found = with_factor(fitted(LEG, history), 2.0, 1.3, np.arange(5))
    np.testing.assert_allclose(found, 2.0, rtol=0.1)


def test_an_index_that_told_nothing_is_damped_but_only_in_its_usual_range():
    rng, nothing = np.random.default_rng(0), np.zeros((2, 80, 1))

    def evidence(logs):
        coming, own = 500 * np.exp(logs)[:, None], nothing[:, : len(logs)]
        return Evidence(own, own, coming, np.stack([np.ones(len(logs)), logs]))

    pickup = 1.0 * rng.poisson(500 * rng.gamma(25, 1 / 25, (80, 1)))
    whole = (Grouping(np.zeros(1, np.int64)),)
    update = Conditioning.fit(whole, evidence(rng.normal(0, 0.4, 80)), pickup, np.ones(80), 1.0)
    now = evidence(np.log([0.5, 2.0, 0.03]))
    low, high, collapsed = (update.to_come(update.levels(now), now) * now.coming)[:, 0]
    assert 420 < low < high < 580
    assert collapsed < 70
