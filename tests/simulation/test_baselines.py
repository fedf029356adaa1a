import json

import numpy as np
import pytest
from scipy import sparse, stats

from tests.controls.cases import flight, planner, two_legs
from tests.markets import controls_of
from yieldtree.tasks.domain.markets import Recapture
from yieldtree.tasks.simulation import baselines


@pytest.mark.parametrize(
    ("name", "seats"), [("tvr_case_1", 1e-6), ("tvr_case_2", 1e-6), ("fiig_2010", 0.5)]
)
def test_emsr_b_gives_the_textbook_protections(outside_data, name, seats):
    case = json.loads((outside_data / "textbook.json").read_text())[name]
    fare, mean, sd = (np.array(case[key], dtype=float) for key in ("fares", "mean", "sd"))
    assert baselines.emsr_b(fare, mean, np.diag(sd**2)) == pytest.approx(case["emsr_b"], abs=seats)


def test_emsr_b_turns_protections_into_nested_limits():
    rule = baselines.emsr_b_authorizations(planner([[0, 30], [5, 0], [7, 0]]), flight([400, 200]))
    assert rule.authorizations.tolist() == [[20, 20 - 12]]  # at half the fare, hold back the mean


@pytest.mark.parametrize("policy", [baselines.dlp_bid_prices, baselines.randomised_lp_bid_prices])
def test_lp_bid_prices_close_what_the_scarce_leg_cannot_afford(policy):
    departure = two_legs([300, 200, 100, 300, 200, 100, 500, 150, 140], [30, 500])
    mean = np.tile([2, 20, 5, 1, 1, 1, 1, 1, 1], (3, 1))  # the class at 200 fills the first leg
    is_open = controls_of(policy, planner(mean), departure).protection_level > 0
    assert is_open.tolist() == [1, 1, 0, 1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("policy", [baselines.dlp_bid_prices, baselines.randomised_lp_bid_prices])
def test_lp_bid_prices_take_each_departure_alone(policy):
    departure = two_legs([300, 200, 100, 300, 200, 100, 500, 150, 140], [30, 500])
    mean = np.tile([2, 20, 5, 1, 1, 1, 1, 1, 1], (3, 1))
    appeal = sparse.csr_array(np.kron([[0, 1, 0], [1, 0, 0], [0, 0, 0]], np.eye(3)))
    movers = Recapture(np.tile(0.8 * appeal.sum(axis=1), (3, 1)), appeal)
    alone, moving = (
        controls_of(policy, planner(mean, recapture=each), departure).protection_level.tolist()
        for each in (None, movers)
    )
    assert moving == alone


def test_baselines_overbook_by_the_critical_fractile_and_only_at_a_cost():
    known = planner([[9], [9], [9]], no_show=0.2)
    worth_it = 400 * 0.8 * stats.binom.sf(99, np.arange(200), 0.8) < 100
    for cost, expected in ((400, np.count_nonzero(worth_it)), (np.inf, 100)):
        rule = baselines.first_come_first_served(known, flight([100], seats=100, cost=cost))
        assert rule.authorized.tolist() == [expected]
