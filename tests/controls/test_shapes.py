"""From history alone, against exact dynamic programmes. benchmarks/shapes.py has many more."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.markets import DatePlanner, make_departure
from tests.shapes import ONE_LEG, SHAPES, shares
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import summarise
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import as_it_stands
from yieldtree.tasks.simulation.selling import Inventory

SETTINGS = read_settings(None, ["tree.leaves=20", "scenarios.count=100"])


def learnt(name):
    history, date = SHAPES[name].history(np.random.default_rng(0))
    planner = DatePlanner(fit_demand(ONE_LEG, history, SETTINGS), SETTINGS)
    return planner, make_departure(ONE_LEG, [100], date)


def after_a_week(flight, requests, controls):
    inventory = Inventory.of(ONE_LEG, requests, flight.offered)
    inventory.sell(controls, 34, 28)
    return as_it_stands(flight, inventory, 28)


@pytest.mark.parametrize("name", ["rare rush", "quiet start, busy end", "censored cup final"])
def test_the_controls_come_near_the_optimum(name):
    earned = shares(SHAPES[name], ["bid_prices", "levels", "authorizations"], 6, SETTINGS)
    assert all(0.975 < share <= 1 for share, _ in earned.values())


def test_seats_are_held_for_a_cup_final_that_may_not_come():
    planner, flight = learnt("cup final")
    result = summarise(planner.plan(replace(flight, days_before=21)))
    (rush,) = (row for row in result.regimes if row.fare_classes == ["Y"] and row.regime == 2)
    assert (rush.probability, rush.requests) == pytest.approx((0.35, 70), rel=0.15)
    assert rush.days_before == pytest.approx(6.5, abs=1)
    # Littlewood's rule on the mixture, and three or so seats for M.
    held = stats.poisson.isf(100 / 400 / 0.35, 70) + 3
    assert 100 - result.controls.authorizations[0, 1] == pytest.approx(held, abs=5)


def test_a_restart_follows_the_sign_unless_its_class_was_closed():
    planner, flight = learnt("quiet start, busy end")
    shape, rng = SHAPES["quiet start, busy end"], np.random.default_rng(1)
    closed = Controls(protection_level=np.array([100, 0, 100]))
    for regime, controls, dear in (0, Controls(), 10), (1, Controls(), 60), (0, closed, 35):
        departure = after_a_week(flight, shape.draw(rng, regime), controls)
        assert planner.forecast(departure).mean[:, 0].sum() == pytest.approx(dear, rel=0.12)


def test_groups_widen_the_seat_values_as_in_the_exact_programme():
    shape = SHAPES["groups of 15"]
    planner, flight = learnt("groups of 15")
    prices = planner.plan(replace(flight, days_before=14)).controls.bid_prices[0, 0]
    exact = -np.diff(shape.value[0, 21 * 6 + 3])
    single = -np.diff(replace(shape, party=None).value[0, 21 * 6 + 3])
    assert np.abs(prices - exact).mean() < 0.35 * np.abs(single - exact).mean()
