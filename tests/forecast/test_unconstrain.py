from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tests.families import independent
from tests.forecast.flights import fitted, flown, kinds, on_sale, total
from tests.histories import by_class, daily, limited_history, one_leg, two_by_two_hub
from tests.markets import make_network
from yieldtree.tasks.domain.editing import without_bookings
from yieldtree.tasks.domain.history import Closures
from yieldtree.tasks.domain.threads import sharing_among
from yieldtree.tasks.forecast.mean.curves import Curves
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.forecast.observed import departures as flown_module
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import uncensored_history

LEG = one_leg(departure_cv=0.35, cancel=0.15)
HUB = two_by_two_hub(departure_cv=0.15, itinerary_cv=0.3)


def censored(market, capacity, departures=600):
    rng, dates = np.random.default_rng(0), daily(departures)
    requests = [market.requests(rng) for _ in dates]
    truth = uncensored_history(market.network, dates, requests).bookings
    history = limited_history(market.network, dates, requests, capacity)
    return history, by_class(market.network, truth)


def always_closed(history, products, last_day=0):
    rows, scopes = np.arange(len(history)), sparse.csr_array(1.0 * np.array([products]))
    return replace(
        history, closures=Closures(rows, 0 * rows, 0 * rows + 400, 0 * rows + last_day, scopes)
    )


@pytest.mark.parametrize(("market", "capacity"), [(LEG, 88), (HUB, 100)], ids=["leg", "hub"])
def test_mean_spread_and_correlation_are_recovered(market, capacity):
    history, truth = censored(market, capacity)
    assert history.bookings.sum() < 0.75 * truth.sum()
    model = fitted(market, history)
    demand = by_class(market.network, model.demand)
    np.testing.assert_allclose(demand.mean(axis=0), truth.mean(axis=0), rtol=0.04)
    np.testing.assert_allclose(demand.std(axis=0), truth.std(axis=0), rtol=0.15)
    np.testing.assert_allclose(np.corrcoef(demand.T), np.corrcoef(truth.T), atol=0.12)
    assert (model.demand - history.bookings).min() >= 0
    assert not model.alerts


def test_a_change_of_capacity_is_no_change_of_demand():
    history, _ = censored(LEG, np.repeat([150, 80], 300))
    forecast = total(fitted(LEG, history), LEG, history.dates[-1] + 84)
    assert forecast == pytest.approx(LEG.intensity.sum(), rel=0.04)


def test_short_intervals_that_were_always_sold_out_get_their_days_worth():
    network = make_network([[1]], "X", ["Y"], [100], (35, 28, 21, 14, 7, 3, 1, 0))
    market, rows = replace(LEG, network=network, intensity=np.full((35, 1), 2.0)), np.arange(300)
    history = flown(market, np.tile(np.arange(35)[:, None] >= 7, (300, 1, 1)))
    last_week = Closures(rows, 0 * rows, 0 * rows + 6, 0 * rows, sparse.csr_array([[1.0]]))
    rate = fitted(market, replace(history, closures=last_week)).rate
    np.testing.assert_allclose(rate[0, 1:, 0], -2 * np.diff(network.dcps), rtol=0.15)


@pytest.mark.parametrize("seats", [10, 7_000, 1_000_000])
def test_curves_settle_where_each_class_sells_on_days_of_its_own(seats):
    network = make_network([[1, 1]], "AA", "QY", [100, 200], [30, 14, 7, 3, 0])
    day, curves = np.arange(31), None
    sold = 1.0 * seats * np.array([(day >= 8) & (day < 30), day < 8])
    for _ in range(6):
        curves = Curves.fit(network, sold, np.full(sold.shape, 100.0), 1.0, curves)
    assert 100 * curves.rate.sum(axis=1) == pytest.approx(sold.sum(axis=1), rel=0.03)
    assert 1e-12 < curves.rate.min() < 0.01 * curves.rate.max()


def test_without_closures_bookings_are_the_demand():
    history = flown(LEG, np.ones(30))
    model = fitted(LEG, history)
    assert (model.demand != history.bookings).nnz == 0
    assert kinds(model) == {"no_closures"}


def test_blocks_of_departures_give_the_same_rates(monkeypatch):
    history, _ = censored(HUB, 100, departures=120)
    whole = fitted(HUB, history).rate.sum(axis=(0, 1))
    monkeypatch.setattr(flown_module, "BLOCK_CELLS", 50 * HUB.network.products)
    np.testing.assert_allclose(fitted(HUB, history).rate.sum(axis=(0, 1)), whole, rtol=0.03)


def test_the_fit_is_the_same_on_any_number_of_cores(monkeypatch):
    history, _ = censored(HUB, 100, departures=120)
    monkeypatch.setattr(flown_module, "BLOCK_CELLS", 25 * HUB.network.products)
    alone = fitted(HUB, history)
    with sharing_among(3):
        shared = fitted(HUB, history)
    assert (shared.rate == alone.rate).all()
    assert (shared.demand != alone.demand).nnz == 0
    assert (shared.regimes.unseen == alone.regimes.unseen).all()


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        ("closed", "class_rarely_open"),
        ("empty", "class_never_booked"),
        ("once", "class_booked_once"),
    ],
)
def test_a_class_that_history_hardly_knows_is_bounded_and_flagged(case, kind):
    levels = np.tile([1.0, 1, 1, 1, 0], (60, 1))
    levels[17, 4] = case == "once"
    history = flown(LEG, levels)
    if case == "closed":
        history = always_closed(history, [0, 0, 0, 0, 1])
    model = fitted(LEG, history)
    mean = model.forecast(on_sale(LEG, history.dates[-1] + 84)).mean.sum(axis=0)
    assert 0 < mean[4] <= (1.5 * mean[:4].max() if case == "closed" else 2)
    assert [a.kind for a in model.alerts if "Class C4" in a.message] == [kind]


def test_bookings_made_while_closed_do_not_move_the_rate():
    history = always_closed(flown(LEG, np.ones(60)), [0, 0, 0, 0, 1], last_day=3)
    rest = without_bookings(history, LEG.network, lambda _, p, day: (p == 4) & (day >= 3))
    model = fitted(LEG, history)
    np.testing.assert_allclose(model.rate, fitted(LEG, rest).rate)
    assert "booked_while_closed" in kinds(model)


def test_a_seed_gives_one_result():
    history, _ = censored(LEG, 88, departures=40)
    first, again, other = (fitted(LEG, history, f"seed={seed}").demand for seed in (1, 1, 2))
    assert (first != again).nnz == 0
    assert (first != other).nnz > 0


def test_a_sale_on_a_day_that_was_always_sold_out_does_not_bend_the_curves():
    market, settings = independent(), read_settings(None, ["demand.sell_up_scale=0"])
    history = market.history(np.random.default_rng(101), all_open=True)
    rate = fit_demand(market.network, history, settings).mean.weekly_rate.sum(axis=0)
    assert rate[:3] == pytest.approx([55, 35, 25], rel=0.25)
