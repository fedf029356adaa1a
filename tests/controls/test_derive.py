from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

from tests.controls.cases import flight, planner, two_legs
from tests.markets import DatePlanner
from tests.single_leg import exact_revenue, optimum, single_leg
from yieldtree.tasks.domain.controls import NOT_FOR_SALE
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.forecast.supplied.scenarios import UserScenarios
from yieldtree.tasks.planning import summarise
from yieldtree.tasks.settings import read_settings

CHEAP_FIRST = [[0, 30], [5, 0], [7, 0]]


def test_bid_prices_come_within_half_a_percent_of_the_exact_dynamic_programme():
    departure, known = single_leg(seats=10, demand_factor=1.6)
    share = exact_revenue(departure, known, "bid_prices") / optimum(10, known.source.mean)
    assert 0.995 < share <= 1


def test_all_three_controls_follow_littlewoods_rule():
    # Sell at 100 while 400 * P(dear demand >= seats left) is less.
    held_back = int(stats.poisson.isf(100 / 400, 12))
    controls = planner(CHEAP_FIRST).plan(flight()).controls
    assert controls.protection_level.tolist() == [20, 20 - held_back]
    assert controls.authorizations.tolist() == [[20, 20 - held_back]]
    assert (
        np.count_nonzero(controls.bid_prices[controls.curve_by_day[9], 0] <= 100) == 20 - held_back
    )


def test_plentiful_demand_does_not_price_its_own_class_out():
    controls = planner([[0, 90], [0, 90], [1, 90]]).plan(flight([377.77, 101.01])).controls
    assert 100 < controls.bid_prices[0, 0, 0] <= controls.adjusted_fare[1]


def test_a_seat_is_worth_the_fare_times_the_chance_of_selling_it():
    controls = planner([[0], [5], [7]]).plan(flight([400])).controls
    expected = 400 * stats.poisson.sf(19 - np.arange(20), 12)
    assert controls.bid_prices[controls.curve_by_day].shape == (17, 1, 20)
    assert controls.bid_prices[0, 0] == pytest.approx(expected, abs=6)


def test_overbooking_stops_at_the_critical_fractile():
    departure = flight([100], seats=100, cost=400, days_before=4)
    controls = planner([[0], [0], [1e-6]], no_show=0.2).plan(departure).controls
    worth_it = 400 * 0.8 * stats.binom.sf(99, np.arange(200), 0.8) < 100
    assert controls.authorized[0] == np.count_nonzero(worth_it) > 115


@pytest.mark.parametrize(
    ("cost", "settings", "expected"), [(np.inf, [], 20), (150, ["model.overbooking_cap=0.1"], 22)]
)
def test_nothing_is_authorised_above_the_limit(cost, settings, expected):
    known = planner(CHEAP_FIRST, *settings, cancel=0.2, no_show=0.2)
    controls = known.plan(flight(cost=cost)).controls
    assert controls.authorized.tolist() == [expected]
    assert controls.protection_level.max() == controls.authorizations.max() == expected
    assert np.isfinite(controls.bid_prices).sum(axis=2).max() == expected


def test_the_controls_overbook_for_cancellations_that_the_programme_takes_as_counts():
    departure = flight([100], seats=100, cost=400, days_before=4, booked=np.array([100.0]))
    fan = Fan(np.ones(1), sparse.csr_array([[0.0, 100, 0]]), 3, sparse.csr_array([[0.0, 0, 20]]))
    settings = read_settings(None, ["model.cancellations=counts"])
    plan = DatePlanner(UserScenarios(departure.network, fan, settings), settings).plan(departure)
    assert plan.problem.attrition.survival.min() == 1
    # On the first of the four days, all their cancellations are still to come.
    worth_it = 400 * stats.binom.sf(99, np.arange(200), 0.8) < 100
    assert plan.controls.authorized[0] == pytest.approx(np.count_nonzero(worth_it), abs=1)


def test_dearer_denials_and_doubtful_cancellations_make_overbooking_wary():
    def cheap_limit(cost, dispersion):
        departure = flight(seats=100, cost=cost, days_before=10, booked=np.array([0.0, 120]))
        known = planner([[0, 0], [1, 1], [1, 1]], cancel=0.15, dispersion=dispersion)
        return known.plan(departure).controls.authorizations[0, 1]

    assert cheap_limit(2000, 6) < cheap_limit(2000, 1) < cheap_limit(300, 1)


def test_a_fare_that_is_not_refunded_is_worth_more_per_seat():
    fare = np.array([[200.0, 200]])
    departure = flight(fares=(200, 200))
    departure = replace(departure, fares=Fares(np.array([20]), fare, fare * [1, 0]))
    controls = planner(CHEAP_FIRST, cancel=0.2).plan(departure).controls
    assert controls.adjusted_fare == pytest.approx([200, 200 / 0.8**2])


def test_controls_judge_the_fare_of_the_first_selling_day():
    fare = np.array([[400.0, 100], [400, 300]])
    departure = replace(flight(), fares=Fares(np.array([20, 14]), fare, fare))
    known = planner(CHEAP_FIRST)
    assert known.plan(departure).controls.adjusted_fare[1] == 100
    assert known.plan(replace(departure, days_before=15)).controls.adjusted_fare[1] == 300


def test_seats_wait_for_a_fare_that_trebles_within_the_interval():
    fare = np.array([[100.0], [300]])
    departure = flight([100], seats=30, days_before=4)
    departure = replace(departure, fares=Fares(np.array([20, 1]), fare, fare))
    controls = planner([[0], [0], [90]]).plan(departure).controls
    # The last two days bring Poisson(45) requests at 300.
    worth = 300 * stats.poisson.sf(29 - np.arange(30), 45)
    assert controls.bid_prices[0, 0] == pytest.approx(worth, abs=2)
    assert controls.adjusted_fare.tolist() == [100]
    assert controls.protection_level.tolist() == [0]


def test_a_fare_that_falls_within_a_later_interval_is_not_averaged():
    fare = np.array([[200.0, 150], [20, 150]])
    departure = replace(flight([200, 150]), fares=Fares(np.array([20, 6]), fare, fare))
    controls = planner([[0, 30], [24, 0], [0, 0]]).plan(departure).controls
    # Half the second interval sells at 200, though its mean fare is under 150.
    assert controls.protection_level[1] == 20 - stats.poisson.isf(150 / 200, 12)


@pytest.mark.parametrize(("days_before", "days"), [(20, 17), (11, 8), (10, 10), (1, 1)])
def test_bid_prices_reach_a_week_beyond_the_next_dcp_or_to_departure(days_before, days):
    departure = flight([400], days_before=days_before)
    controls = planner([[0], [6], [8]]).plan(departure).controls
    prices = controls.bid_prices[controls.curve_by_day]
    assert len(prices) == days
    if days_before == 20:  # at midday three days before departure, 7 of the 8 are still to come
        assert prices[-1, 0] == pytest.approx(400 * stats.poisson.sf(19 - np.arange(20), 7), abs=30)
        assert len(controls.bid_prices) < 10  # a curve serves the days that bring one request


@pytest.mark.parametrize("seed", range(12))
def test_no_dearer_class_closes_before_a_cheaper_one(seed):
    rng = np.random.default_rng(seed)
    fares = rng.uniform(50, 500, 9)  # in no order
    booked = rng.integers(0, 4, 9).astype(float)
    departure = two_legs(fares, [25, 20], [np.inf, 600][seed % 2], booked=booked)
    mean = rng.gamma(0.7, 3, (3, 9)) * (rng.random(9) < 0.8)
    controls = planner(mean, cancel=0.05, no_show=0.05).plan(departure).controls
    by_fare = np.lexsort((fares, np.arange(9) // 3)).reshape(3, 3)
    room = controls.protection_level - booked
    assert room.min() >= 0
    assert (np.diff(room[by_fare]) >= 0).all()
    assert (np.diff(controls.adjusted_fare[by_fare]) > 0).all()
    prices = np.minimum(controls.bid_prices, 1e9)
    assert prices.min() >= 0
    assert (np.diff(prices, axis=2) >= 0).all()


def test_authorizations_stay_in_fare_order_when_the_mix_of_itineraries_inverts_the_means():
    departure = two_legs([120, 100, 80, 120, 100, 80, 900, 800, 700], [20, 200])
    mean = np.tile([8, 0, 0, 0, 0, 0, 0, 4, 4], (3, 1))  # A is all local, B and C all connect
    limits = planner(mean).plan(departure).controls.authorizations[0]
    assert 20 == limits[0] >= limits[1] >= limits[2]


def test_a_product_without_demand_is_open_if_its_fare_covers_the_seat():
    mean = [[0, 0, 0], [0, 20, 0], [0, 20, 0]]
    plan = planner(mean).plan(flight([400, 200, 100]))
    assert summarise(plan).outlook.model_level[0] == 0
    assert plan.controls.protection_level[[0, 2]].tolist() == [20, 0]


def test_an_empty_flight_is_open_to_all():
    controls = planner(np.zeros((3, 2))).plan(flight()).controls
    assert controls.protection_level.tolist() == [20, 20]
    assert controls.authorizations.tolist() == [[20, 20]]
    assert not controls.bid_prices.any()


def test_a_capacity_that_means_no_limit_is_free_to_all():
    plan = planner(CHEAP_FIRST, cancel=0.2).plan(flight(seats=100_000, cost=300))
    assert plan.controls.protection_level.tolist() == [100_000, 100_000]
    assert plan.controls.bid_prices.shape[2] == 100_000
    assert not plan.controls.bid_prices.any()


def test_an_oversold_flight_closes_with_an_alert():
    plan = planner(CHEAP_FIRST, cancel=0.3).plan(flight(booked=np.array([5.0, 18])))
    assert plan.controls.protection_level.tolist() == [5, 18]
    assert plan.controls.authorized.tolist() == [20]
    assert [alert.kind for alert in plan.alerts] == ["over_capacity"]


@pytest.mark.parametrize("cost", [np.inf, 1.0])
def test_a_leg_without_seats_closes_its_products_and_no_others(cost):
    departure = two_legs([300, 200, 100] * 3, [0, 50], cost)
    controls = planner(np.full((3, 9), 2), no_show=0.1).plan(departure).controls
    assert (controls.protection_level > 0).tolist() == [False] * 3 + [True] * 3 + [False] * 3
    assert controls.authorized[0] == 0
    assert np.isinf(controls.bid_prices[:, 0]).all()


def test_a_product_that_is_not_offered_is_closed_in_every_control():
    controls = planner(CHEAP_FIRST).plan(flight(offered=np.array([False, True]))).controls
    assert controls.protection_level.tolist() == [0, 20]
    assert controls.adjusted_fare[0] == NOT_FOR_SALE
    assert controls.authorizations.tolist() == [[0, 20]]


def test_expected_revenue_leaves_out_what_the_bookings_in_hand_will_cost():
    departure = flight([100], seats=10, cost=300, days_before=4, booked=np.array([30.0]))
    plan = planner([[0], [0], [5]], cancel=0.5).plan(departure)
    assert plan.problem.cost_in_hand == pytest.approx(15 * 100 + 5 * 300)
    assert plan.expected_revenue == 0


def test_on_the_last_day_all_of_its_cancellations_are_still_to_come():
    departure = flight([400], cost=500, days_before=1, booked=np.array([20.0]))
    controls = planner([[0], [0], [1e-6]], cancel=0.2).plan(departure).controls
    booked = np.arange(20, controls.authorized[0])
    risk = 500 * stats.binom.sf(19, booked, 0.8)
    assert len(booked) > 5
    assert controls.bid_prices[0, 0, booked] == pytest.approx(risk, abs=12)
