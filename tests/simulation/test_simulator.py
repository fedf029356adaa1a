from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np
import pytest

from tests.controls.cases import flight, planner, two_legs
from tests.markets import controls_of, outcomes, simulate
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.settings.backtest import PolicyName
from yieldtree.tasks.simulation.outcome import Outcome, outcome
from yieldtree.tasks.simulation.policies import HINDSIGHT, POLICIES
from yieldtree.tasks.simulation.requests import NEVER, Requests
from yieldtree.tasks.simulation.simulator import decision_days

FARES = [300, 200, 100, 320, 210, 90, 500, 350, 160]


def requests(*rows):
    """Each row is (day, product, cancel_day, no_show)."""
    day, wanted, cancel_day, no_show = np.array(rows).T.copy()
    return Requests(day, wanted, cancel_day, no_show.astype(bool), np.zeros(len(day), dtype=bool))


def random_requests(rng, count):
    day = rng.integers(0, 20, count)
    cancel_day = np.where(rng.random(count) < 0.2, rng.integers(0, day + 1), NEVER)
    return Requests.arriving(
        rng, day, rng.integers(0, 9, count), cancel_day, rng.random(count) < 0.1
    )


def sell(departure, asked, rule):
    return simulate(departure, asked, lambda _: [rule], lambda _: "any planner").accepted


def test_a_cancellation_frees_its_seat_from_the_next_day():
    asked = requests((15, 0, 12, 0), (14, 0, 13, 0), (12, 1, NEVER, 0), (11, 1, NEVER, 0))
    accepted = sell(flight(seats=1), asked, Controls(authorized=np.array([1])))
    assert accepted.tolist() == [True, False, False, True]


def test_each_kind_of_rule_sells_as_the_manual_says():
    asked = requests(
        *[(day, wanted, NEVER, 0) for day, wanted in enumerate([0, 0, 1, 0, 1, 1])][::-1]
    )
    departure = flight(seats=4)  # requests: cheap, cheap, dear, cheap, dear, dear
    levels = Controls(protection_level=np.array([9, 1]), authorized=np.array([3]))
    assert sell(departure, asked, levels).tolist() == [1, 0, 1, 0, 1, 0]
    nested = Controls(authorizations=np.array([[4, 2]]))
    assert sell(departure, asked, nested).tolist() == [1, 1, 1, 0, 1, 0]
    table = np.tile([100.0, 101, 100], (10, 1, 1))
    bids = Controls(adjusted_fare=np.array([400.0, 100]), bid_prices=table)
    assert sell(departure, asked, bids).tolist() == [1, 0, 1, 1, 0, 0]


def test_revenue_counts_the_fare_of_the_day_refunds_and_denied_boardings():
    fare = np.array([[400.0, 100], [500, 150]])
    departure = replace(flight(seats=1, cost=70), fares=Fares(np.array([20, 7]), fare, fare / 2))
    asked = requests(
        (9, 0, 2, 0), (8, 1, NEVER, 0), (7, 1, NEVER, 0), (3, 0, NEVER, 1), (1, 0, NEVER, 0)
    )
    found = outcome(departure, asked, np.array([1.0, 1, 1, 1, 0]))
    assert found == Outcome(200 + 100 + 150 + 500 - 70, 5, 1, seats=1, boarded=1, denied=1)
    assert decision_days(departure) == [20, 10, 8, 4, 0]


@pytest.mark.parametrize("cost", [np.inf, 150])
@pytest.mark.parametrize("seed", range(3))
def test_hindsight_is_the_best_of_all_choices(seed, cost):
    departure, asked = (
        two_legs(FARES, [2, 3], cost),
        random_requests(np.random.default_rng(seed), 9),
    )
    seats = departure.network.uses.toarray()[:, asked.product] * (asked.cancel_day == NEVER)
    best = max(
        outcome(departure, asked, np.array(choice)).revenue
        for choice in product([0.0, 1.0], repeat=9)
        if np.isfinite(cost) or (seats @ choice <= departure.capacity).all()
    )
    assert outcomes(departure, asked, [], None)[HINDSIGHT].revenue == pytest.approx(best)


def test_a_policy_sees_only_its_own_sales_and_closures_so_far():
    asked = requests((25, 1, 3, 0), (15, 1, NEVER, 0), (12, 0, 11, 0), (9, 0, NEVER, 1))
    seen = []

    def shut_out_the_cheap(window):
        seen.extend(window.due)
        return [Controls(protection_level=np.array([9, 0]))]

    simulate(flight(), asked, shut_out_the_cheap, lambda _: "any planner")
    assert [each.days_before for each in seen] == [20, 10, 4]
    assert [each.booked.tolist() for each in seen] == [[0, 1], [0, 1], [1, 1]]
    so_far = seen[1].so_far
    assert so_far.bookings.toarray().tolist() == [[0, 1, 1, 0, 0, 0, 0, 0]]
    assert so_far.cancellations.product.tolist() == [0]
    closures = so_far.closures
    assert [*closures.scope, *closures.first_day, *closures.last_day] == [1, 19, 10]
    assert seen[2].so_far.no_shows.nnz == 0


@pytest.mark.parametrize("cost", [np.inf, 500])
def test_every_policy_stays_under_hindsight_and_control_beats_none(cost):
    rng, departure = np.random.default_rng(1), two_legs(FARES, [20, 25], cost)
    known = planner(np.outer([5, 3, 2], np.ones(9)), cancel=0.1, no_show=0.1)
    runs = [outcomes(departure, random_requests(rng, 90), POLICIES, known) for _ in range(5)]
    assert ("actual", *POLICIES) == get_args(PolicyName)
    for run, name in product(runs, POLICIES):
        assert run[name].revenue <= run[HINDSIGHT].revenue
        assert np.isfinite(cost) or run[name].denied == 0
    total = {name: sum(run[name].revenue for run in runs) for name in POLICIES}
    for name in ("bid_prices", "levels", "authorizations", "emsr_b", "dlp", "rlp"):
        assert total[name] > 1.05 * total["fcfs"]


def test_small_daily_fare_steps_bring_no_solves_but_are_paid():
    fare = 100 + 0.5 * np.arange(20.0)[:, None]
    fare[13:] *= 2
    departure = replace(flight([100], seats=5), fares=Fares(np.arange(19, -1, -1), fare, fare))
    assert decision_days(departure) == [20, 10, 7, 4, 0]
    known = planner([[0.1], [0.1], [0.1]])
    asked = requests((15, 0, NEVER, 0), (2, 0, NEVER, 0))
    earned = outcomes(departure, asked, ["bid_prices"], known)["bid_prices"].revenue
    assert earned == 102 + 2 * 108.5


def test_the_baseline_without_overbooking_keeps_net_bookings_within_capacity():
    known = planner([[0], [0], [30]], no_show=0.3)
    departure = flight([100], seats=10, cost=150, days_before=4)
    ours, baseline = (
        controls_of(POLICIES[name], known, departure) for name in ("bid_prices", "no_overbooking")
    )
    assert np.isfinite(ours.bid_prices[0]).sum() > 12
    assert np.isfinite(baseline.bid_prices[0]).sum() == 10
