"""Each control is judged by the selling rule that an inventory system would apply to it."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from yieldtree.tasks.controls.override_alerts import override_alerts
from yieldtree.tasks.controls.overrides import apply_overrides
from yieldtree.tasks.controls.precedence import Bounds
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure, demand_factor
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.overrides import Override

A_Q, A_Y, AB_Q, AB_Y, B_Q, B_Y = range(6)
USES = np.array([[1.0, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]])
CLASS = [0, 1] * 3
BOOKED = np.array([4.0, 2, 3, 1, 0, 2])  # 10 on leg A, 6 on leg B
NETWORK = Network(
    name="A+",
    leg=np.array(["A", "B"], dtype=object),
    compartment=np.array(["ECO"] * 2, dtype=object),
    itinerary=np.array(["A", "A", "AB", "AB", "B", "B"], dtype=object),
    fare_class=np.array(["Q", "Y"] * 3, dtype=object),
    pos=np.array(["WEB"] * 6, dtype=object),
    uses=sparse.csr_array(USES),
    typical_fare=np.array([50.0, 300, 80, 500, 50, 300]),
    dcps=np.array([10, 5, 0]),
)
# Leg A is scarce, so class Q is closed on it; on leg B everything is open.
CONTROLS = Controls(
    protection_level=np.array([4, 12, 3, 11, 14, 16]),
    authorized=np.array([20, 20]),
    adjusted_fare=NETWORK.typical_fare,
    bid_prices=np.array([[[day], [0.1]] * np.arange(1, 21) for day in (10, 9)]),
    authorizations=np.array([[8, 20], [20, 20]]),
)


def override(products, least=None, most=None, factor=None):
    return Override(np.array(products, dtype=int), factor, least, most, "fair", "these keys")


def departure(*overrides, offered=(True,) * 6):
    capacity, cost = np.full(2, 20.0), np.full(2, np.inf)
    date, fare = dt.date(2027, 3, 1), NETWORK.typical_fare[None]
    fares = Fares(NETWORK.dcps[:1], fare, fare)
    return Departure(
        NETWORK, date, 7, capacity, cost, fares, np.array(offered), BOOKED, None, overrides
    )


def apply(*overrides, **changes):
    flight = departure(*overrides, **changes)
    bounds = Bounds.on(flight)
    controls = apply_overrides(flight, bounds, CONTROLS)
    return controls, [alert.kind for alert in override_alerts(flight, bounds, controls)]


def sells(controls, product, day=0):
    """Seats that levels, bid prices and authorizations would sell if only this product came."""
    legs = np.flatnonzero(USES[:, product])
    load = (USES @ BOOKED).astype(int)[legs]
    left = (controls.authorized[legs] - load).min()
    costs = [
        controls.bid_prices[controls.curve_by_day[day], legs, load + seat].sum()
        for seat in range(left)
    ]
    return (
        min(controls.protection_level[product] - BOOKED[product], left),
        sum(controls.adjusted_fare[product] >= cost for cost in costs),
        max((controls.authorizations[legs, CLASS[product]] - load).min(), 0),
    )


def test_the_most_specific_factor_wins_and_bounds_leave_it_alone():
    rows = override(range(6), factor=2), override([A_Q], factor=0), override([B_Y], most=3)
    assert demand_factor(departure(*rows)).tolist() == [0, 2, 2, 2, 2, 2]


def test_closing_a_class_closes_it_in_all_three_controls():
    controls, alerts = apply(override([B_Q], most=0), override([AB_Q], most=3))
    assert sells(CONTROLS, B_Q) == (14, 14, 14)
    assert sells(controls, B_Q) == (0, 0, 0)
    assert sells(controls, B_Y) == sells(CONTROLS, B_Y)
    assert alerts == []


def test_opening_a_class_opens_it_in_all_three_controls_on_every_day():
    controls, alerts = apply(override([A_Q, AB_Q, B_Q], least=6))
    assert sells(CONTROLS, A_Q) == (0, 0, 0)
    for day in (0, 1):
        assert min(sells(controls, A_Q, day)) == 2
        assert min(sells(controls, AB_Q, day)) == 3
    assert sells(controls, A_Q)[1] < 10, "the fare is lifted only over the seats asked for"
    assert alerts == []


def test_a_bound_on_one_itinerary_leaves_the_class_on_its_leg_alone_and_says_so():
    controls, alerts = apply(override([B_Q], most=0))
    assert sells(controls, B_Q) == (0, 0, 14)
    assert alerts == ["override_not_expressible"]


@pytest.mark.parametrize(
    ("rows", "product", "level", "kind"),
    [
        ([override([A_Y], most=1)], A_Y, 2, "override_below_bookings"),
        ([override([A_Q], least=500)], A_Q, 20, "override_above_authorized"),
        ([override([A_Y], least=9, most=5)], A_Y, 12, "override_conflict"),
        ([override(range(6), most=4), override([A_Y], least=7)], A_Y, 7, "override_conflict"),
        ([override(range(6), least=7), override([A_Y], most=4)], A_Y, 4, "override_conflict"),
        ([override([], most=1)], A_Y, 12, "override_unmatched"),
    ],
)
def test_what_cannot_be_honoured_raises_an_alert(rows, product, level, kind):
    controls, alerts = apply(*rows)
    assert controls.protection_level[product] == level
    assert kind in alerts


def test_a_minimum_does_not_open_a_product_that_is_not_offered():
    offered = np.arange(6) != A_Q
    controls, alerts = apply(override([A_Q, A_Y], least=9), offered=offered)
    assert sells(controls, A_Q) == (0, 0, 0)
    assert "override_above_authorized" in alerts


def on_leg_b(seats, is_leg_date=True):
    keys = {"leg": "B", "fare_class": "Q", "is_leg_date": is_leg_date}
    return Override(np.array([AB_Q, B_Q]), **keys, override_id=1, authorized=seats)


@pytest.mark.parametrize(
    ("rows", "sold", "alerts"),
    [
        ([on_leg_b(0)], (0, 0, 0), 0),
        ([on_leg_b(6)], (0, 0, 0), 0),
        ([on_leg_b(9)], (3, 14, 3), 1),
        ([on_leg_b(0), on_leg_b(9)], (3, 14, 3), 1),
        ([on_leg_b(0, is_leg_date=False)], (0, 0, 0), 0),
    ],
)
def test_a_class_is_authorised_on_one_leg(rows, sold, alerts):
    controls, found = apply(*rows)
    assert (sells(controls, B_Q), len(found)) == (sold, alerts)
    assert sells(controls, B_Y) == sells(CONTROLS, B_Y)


@given(st.sets(st.integers(0, 5), min_size=1), st.integers(0, 25), st.booleans())
def test_each_control_keeps_a_bound_unless_an_alert_says_otherwise(products, bound, is_minimum):
    row = override(sorted(products), *([bound] if is_minimum else [None, bound]))
    controls, alerts = apply(row)
    assert (controls.protection_level >= BOOKED).all()
    assert (controls.authorizations <= controls.authorized[:, None]).all()
    reached = np.array(
        [BOOKED[product] + np.array(sells(controls, product)) for product in products]
    )
    kept = reached >= bound if is_minimum else reached <= bound
    assert kept.all() or alerts
    assert kept[:, 0].all() or set(alerts) != {"override_not_expressible"}
