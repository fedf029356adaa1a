from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from tests.families import DCPS, FRAT5, MARKETS, price_led, purchases
from tests.markets import FIRST_DATE
from yieldtree.tasks.domain.sell_up import SellUp
from yieldtree.tasks.forecast.choice.alerts import sell_up_alerts
from yieldtree.tasks.forecast.choice.buy_down_test import buy_down_alerts
from yieldtree.tasks.forecast.choice.ceilings import by_ceiling
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.settings.demand import DemandSettings
from yieldtree.tasks.simulation.customers import Logit, draw_customers
from yieldtree.tasks.simulation.reconstruction import with_choices
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.simulation.requests import Requests

TRUE_FRAT5 = FRAT5[(np.array(DCPS[:-1]) + DCPS[1:]) // 2]
VARYING = price_led(1.6, loyal=0.3, cv=0.35)
INDEPENDENT = replace(MARKETS["independent demand"], cv=0.35)
NESTED = np.triu(np.ones((6, 6), bool))


@cache
def history(market, all_open=False):
    return market.history(np.random.default_rng(1), all_open)


@cache
def fitted(market, all_open=False):
    return SellUpModel.fit(market.network, history(market, all_open), DemandSettings())


def kinds(model):
    return [alert.kind for alert in sell_up_alerts(model)]


def test_busy_dates_that_close_their_cheap_classes_do_not_hide_the_price():
    estimate = fitted(VARYING).estimate
    frat5, low, high = estimate.frat5[:, 1:, 0]
    assert np.mean(np.log((frat5 - 1) / (TRUE_FRAT5 - 1))) == pytest.approx(0, abs=0.15)
    assert np.mean((low < TRUE_FRAT5) & (high > TRUE_FRAT5)) > 0.6
    assert estimate.price_led[1:].mean() == pytest.approx(0.7, abs=0.05)
    assert not kinds(fitted(VARYING))


def test_without_price_variation_the_stated_curve_stands_and_an_alert_says_so():
    market = price_led(0.5)
    model = SellUpModel.fit(market.network, history(market, True), DemandSettings(frat5={0: 1.8}))
    assert model.estimate.frat5[0] == pytest.approx(1.8, abs=0.04)
    assert kinds(model) == ["sell_up_assumed"]


@pytest.mark.parametrize("all_open", [False, True])
def test_independent_demand_in_a_family_is_found_out(all_open):
    chain = fitted(INDEPENDENT, all_open).estimate.sell_up
    assert (chain.first * chain.moves.sum(axis=3)).sum(axis=2)[1:].mean() < 0.01
    assert kinds(fitted(INDEPENDENT, all_open)) == ["no_buy_down"]


@pytest.mark.parametrize(("market", "alerts"), [(VARYING, 1), (INDEPENDENT, 0)])
def test_buy_down_without_a_family_is_named(market, alerts):
    flown = Departures.of(replace(market.network, families=None), history(market))
    assert len(list(buy_down_alerts(flown, history(market)))) == alerts


def test_a_thin_market_takes_the_sell_up_of_a_thick_one():
    thick = price_led(1.4, frat5=np.full(DCPS[0], 1.6))
    both = replace(thick, fares=np.tile(thick.fares, 2), families="F" * 12)
    thin = replace(
        thick.segments[0], arrivals=thick.segments[0].arrivals / 500, products=np.arange(6, 12)
    )
    both = replace(both, segments=(thick.segments[0], thin))
    network = replace(both.network, pos=np.repeat(["A", "B"], 6).astype(object))
    rng = np.random.default_rng(0)
    sold = [both.sold_by_rule_of_thumb(rng) for _ in range(150)]
    past = recorded_history(network, FIRST_DATE + np.arange(150), sold)
    assert SellUpModel.fit(network, past, DemandSettings()).estimate.frat5[
        0, 5:9, 1
    ] == pytest.approx(1.6, abs=0.25)


@pytest.mark.parametrize(
    "segments",
    [VARYING.segments, (Logit(np.ones(DCPS[0]), np.arange(6), np.linspace(2, 0.3, 6), 2.0),)],
)
def test_customers_drawn_or_rebuilt_from_their_purchases_choose_as_the_formula_says(segments):
    rng, network = np.random.default_rng(0), VARYING.network
    sales = sum(purchases(segment, NESTED) for segment in segments)
    by_interval = np.array([sales[last:first].sum(axis=0) for first, last in pairwise(DCPS)])
    chain = SellUp.from_sales(network.ladders, by_interval[[0, *range(len(by_interval))], None])

    def bought(requests, cheapest):
        choices = requests.choices[(requests.choices >= cheapest).any(axis=1)]
        first = (choices >= cheapest).argmax(axis=1)
        return choices[np.arange(len(first)), first], (requests.choices >= cheapest).any(axis=1)

    drawn = draw_customers(rng, segments, 400)
    product, buys = bought(drawn, 2)
    closed = np.tile(np.arange(6) < 2, (DCPS[0], 1))
    rebuilt = with_choices(
        rng, network, Requests.arriving(rng, drawn.day[buys], product), closed, chain, False
    )
    for requests, states in (drawn, range(6)), (rebuilt, range(2, 6)):
        for cheapest in states:
            counted = np.bincount(bought(requests, cheapest)[0], minlength=6) / 400
            assert counted == pytest.approx(sales[:, cheapest].sum(axis=0), rel=0.06, abs=0.15)
    assert (rebuilt.product < 2).mean() > 0.3


def test_sorting_by_ceiling_moves_bookings_only_up_and_loses_none():
    past = history(VARYING)
    chain, step = fitted(VARYING).estimate.sell_up, np.zeros((len(past), 1), int)
    moved = (
        by_ceiling(past, lambda _: chain, step, np.random.default_rng(0)).bookings - past.bookings
    )
    below = moved.toarray().reshape(len(past), -1, 6).cumsum(axis=2)
    assert below.min() < 0 == below.max()
    assert not below[:, :, -1].any()
