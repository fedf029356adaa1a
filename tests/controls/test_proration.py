import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from tests.single_leg import exact_revenue, optimum, single_leg
from yieldtree.tasks.controls.proration import prorate_to_legs

PRICES = st.lists(st.floats(1, 500) | st.just(0.0), min_size=1, max_size=40).map(np.array)


def parts(fare, prices):
    """Of one journey over all the legs."""
    return prorate_to_legs(np.array([[fare]]), prices, sparse.csr_array(np.ones((len(prices), 1))))[
        0
    ]


@given(PRICES, st.floats(0, 5000))
def test_a_margin_is_credited_once_and_at_most_a_quarter_more(prices, margin):
    credit = parts(prices.sum() + margin, prices) - prices
    assert (credit >= -1e-6).all()
    assert margin - 1e-6 <= credit.sum() <= 1.25 * margin + 1e-6


@given(PRICES, st.floats(0, 0.99))
def test_a_fare_below_its_prices_covers_none_of_them(prices, share):
    value = parts(share * prices.sum(), prices)
    assert (value >= 0).all()
    assert (value[prices > 0] < prices[prices > 0]).all()


def test_the_longer_the_journey_the_nearer_its_parts_add_up_to_its_fare():
    excess = [parts(200.0 * n, np.full(n, 100.0)).sum() / (200 * n) - 1 for n in (1, 2, 7, 21)]
    assert excess == pytest.approx([0, 0.125, 0.0612, 0.0227], abs=1e-4)


def test_a_loss_is_shared_in_full():
    assert parts(-60.0, np.array([10.0, 20])) == pytest.approx([-20, -40], abs=1e-3)


@pytest.mark.parametrize("stretches", [2, 7, 21])
def test_cutting_a_leg_into_stretches_keeps_its_optimum(stretches):
    """The decomposition gives each stretch the same price, so that all share every fare."""
    departure, known = single_leg(10, 1.6, stretches, "model.method=decomposition")
    share = exact_revenue(departure, known, "bid_prices") / optimum(10, known.source.mean)
    assert 0.99 < share <= 1
