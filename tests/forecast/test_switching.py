"""Who moves between departures, and what that does to sell-up and revenue."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.proving_ground.traits import draw_traits
from benchmarks.proving_ground.trial import Trial
from tests.competing import shoppers
from tests.families import DCPS, FRAT5, price_led
from yieldtree.tasks.forecast.mean.sponsors import choose_sponsors
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import read_settings


def both_fits(market):
    history = market.history(np.random.default_rng(1), dates=200)
    scales = [read_settings(None, [f"demand.recapture_scale={scale}"]) for scale in (1, 0)]
    return history, [fit_demand(market.network, history, settings) for settings in scales]


def test_those_who_move_are_not_taken_for_lost():
    market = shoppers(2, 30, 1.3, movers=0.6)
    history, (together, alone) = both_fits(market)
    ours, theirs = (model.sell_up.estimate.frat5[0, 6].mean() for model in (together, alone))
    assert theirs < 0.85 * FRAT5[DCPS[6]]
    assert ours == pytest.approx(FRAT5[DCPS[6]], rel=0.2)
    assert together.recapture.share[1].min() > 0

    def loss(model):
        rng, planner = np.random.default_rng(2), Planner(model, model.settings)
        return sum(market.loss(history.dates[-1] + 63, market.draw(rng), planner) for _ in range(3))

    assert loss(together) < 0.7 * loss(alone)


def test_where_nobody_moves_each_departure_stands_alone():
    _, (together, alone) = both_fits(shoppers(2, 30, 1.3, movers=0))
    assert together.recapture.share[0].max() < 0.03
    np.testing.assert_allclose(together.sell_up.estimate.frat5, alone.sell_up.estimate.frat5, 0.03)


def test_parties_that_straddle_a_price_step_do_not_pass_for_movers():
    """Three departures of 17 seats, whose ten fares rise with each sale."""
    trial = Trial(replace(draw_traits(3028, False), movers=0.0), read_settings(None, []))
    market = trial.market
    model = trial.planner_on(trial.flown[0].network, market.date(market.first_day).item()).source
    assert model.recapture.share[0].max() < 0.03


def test_a_thin_network_starts_from_the_sell_up_of_like_ones():
    rich, settings = price_led(1.4, frat5=np.full(DCPS[0], 3.5)), read_settings(None, [])
    rng = np.random.default_rng(0)
    own, theirs = rich.history(rng, all_open=True).first(15), rich.history(rng).first(150)
    sponsors = choose_sponsors(rich.network, own, [(rich.network, theirs)])
    pooled, alone = (
        fit_demand(rich.network, own, settings, each).sell_up.estimate.frat5[0, 1:].mean()
        for each in (sponsors, [])
    )
    assert alone + 0.2 < pooled < 3.5
    assert not choose_sponsors(rich.network, theirs, [(rich.network, theirs)])
