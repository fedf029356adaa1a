"""Standing rules: their order, their bounds in each control, and what the solve makes of them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.controls.cases import flight, planner
from tests.controls.test_overrides import (
    A_Q,
    A_Y,
    AB_Q,
    AB_Y,
    B_Q,
    B_Y,
    CONTROLS,
    apply,
    departure,
    on_leg_b,
    override,
    sells,
)
from yieldtree.tasks.controls.precedence import Bounds
from yieldtree.tasks.domain.overrides import Override
from yieldtree.tasks.planning import Window, plan_window

Q = [A_Q, AB_Q, B_Q]


def rule(action, products, value=None, **conditions):
    return Override(np.array(products), action=action, value=value, **conditions)


def verdicts(product, *overrides):
    rulings = Bounds.on(departure(*overrides)).rulings()
    return [each.verdict for each in rulings if product in each.products]


@pytest.mark.parametrize("closing", [rule("close", Q), rule("min_fare", range(6), 100)])
def test_what_a_rule_closes_is_closed_in_all_three_controls_without_an_alert(closing):
    controls, alerts = apply(closing)
    assert [sells(controls, product) for product in Q] == [(0, 0, 0)] * 3
    assert sells(controls, B_Y) == sells(CONTROLS, B_Y)
    assert alerts == []


def test_a_class_kept_open_sells_every_seat_and_so_do_the_dearer_ones():
    controls, alerts = apply(rule("open", Q))
    assert sells(CONTROLS, A_Q) == (0, 0, 0)
    assert sells(controls, A_Q) == sells(controls, A_Y) == (10, 10, 10)
    assert alerts == []


def test_a_cap_counts_the_seats_of_all_that_it_covers_on_a_leg():
    controls, alerts = apply(rule("max_seats", [AB_Q, B_Q], 5, leg="B", fare_class="Q"))
    levels, _, authorizations = sells(controls, B_Q)
    assert levels == authorizations == 5 - 3  # the connections hold three
    assert alerts == []


@pytest.mark.parametrize(
    ("conditions", "left"),
    [
        ({"max_days_before": 5}, 14),  # the first selling day is 6 days before
        ({"max_days_before": 6}, 0),
        ({"min_days_before": 6}, 0),
        ({"min_days_before": 7}, 14),
        ({"min_load": 0.3}, 0),  # 6 of the 20 seats of B are booked
        ({"min_load": 0.4}, 2),
    ],
)
def test_a_rule_waits_for_its_days_and_its_load(conditions, left):
    controls, _ = apply(rule("close", Q, **conditions))
    assert sells(controls, B_Q)[::2] == (left, left)


@pytest.mark.parametrize(
    ("weaker", "stronger"),
    [
        (on_leg_b(0), override([B_Q], least=4)),
        (rule("close", Q), override([B_Q], least=4)),
        (rule("close", Q), on_leg_b(9)),
        (rule("min_fare", Q, 100), rule("min_fare", [B_Q], 40)),
        (rule("close", Q), rule("open", [B_Q])),
        (rule("open", Q), on_leg_b(0)),
    ],
)
def test_the_stronger_holds_and_the_weaker_is_said_to_be_overruled(weaker, stronger):
    assert verdicts(B_Q, weaker, stronger)[0] == "overruled"
    is_open = [sells(apply(*rows)[0], B_Q)[0] > 0 for rows in ([weaker], [weaker, stronger])]
    assert is_open[0] != is_open[1]


_PRODUCTS = st.sampled_from([Q, [B_Q], [A_Y, AB_Y, B_Y], [AB_Q, AB_Y], list(range(6))])
_ANY = st.one_of(
    st.builds(rule, st.sampled_from(["close", "open"]), _PRODUCTS),
    st.builds(rule, st.just("max_seats"), _PRODUCTS, st.integers(0, 12)),
    st.builds(rule, st.just("min_fare"), _PRODUCTS, st.sampled_from([60, 100, 400])),
    st.builds(override, _PRODUCTS, least=st.integers(0, 9)),
    st.builds(override, _PRODUCTS, most=st.integers(0, 9)),
)


@given(st.lists(_ANY, min_size=2, max_size=5))
def test_no_verdict_contradicts_the_controls(overrides):
    controls, _ = apply(*overrides)
    for ruling in Bounds.on(departure(*overrides)).rulings():
        for product in ruling.products:
            by_levels, by_bid_prices, _ = sells(controls, product)
            if ruling.verdict in ("closes", "opens"):
                assert (by_levels > 0) == (by_bid_prices > 0) == (ruling.verdict == "opens")


def solved(*overrides):
    """20 seats, for 24 early requests at 100 and 12 late ones at 400."""
    empty = replace(flight(), overrides=overrides)
    (plan,) = plan_window(Window.of(empty, planner([[0, 12], [4, 12], [8, 0]])))
    return plan


def test_no_seats_are_kept_for_demand_that_a_rule_will_refuse():
    free, late = solved(), solved(rule("close", [0], max_days_before=3))
    assert late.controls.protection_level[1] >= free.controls.protection_level[1] + 6
    assert late.expected_revenue == pytest.approx(4 * 400 + 16 * 100, rel=0.06)
    assert late.alerts == ()


def test_the_revenue_counts_what_a_class_kept_open_will_displace():
    plan = solved(rule("open", [1]))
    assert plan.expected_revenue < 0.65 * solved().expected_revenue
    assert plan.expected_revenue >= 20 * 100 * 0.98
