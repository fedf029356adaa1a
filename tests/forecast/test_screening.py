"""What is set aside moves nothing: two histories that differ only there give the same model."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from tests.forecast.flights import fitted, kinds, on_sale
from tests.histories import daily, two_by_two_hub
from yieldtree.tasks.domain.editing import known_on
from yieldtree.tasks.domain.history import Closures
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.requests import NEVER, Requests

HUB = two_by_two_hub(30, departure_cv=0.2, cancel=0.1, no_show=0.05)
NETWORK, DATES, FLOWN = HUB.network, daily(90), 60
REQUESTS = [HUB.requests(np.random.default_rng(row)) for row in range(len(DATES))]
PRODUCTS = st.integers(0, NETWORK.products - 1)
few = settings(max_examples=4, deadline=None, derandomize=True)


def party(day, product, seats, cancel_day=NEVER):
    day, product, cancel_day, seats = np.array([[day], [product], [cancel_day], [seats]])
    return Requests.arriving(np.random.default_rng(0), day, product, cancel_day, seats=seats)


def model_with(row, requests, moves=None):
    history = uncensored_history(NETWORK, DATES, [*REQUESTS[:row], requests, *REQUESTS[row + 1 :]])
    return fitted(HUB, known_on(replace(history, moves=moves), NETWORK, DATES[FLOWN - 1].item()))


def with_more(row, more, moves=None):
    return model_with(row, REQUESTS[row].joined(np.random.default_rng(0), more), moves)


def assert_alike(one, other):
    departure = on_sale(HUB, DATES[FLOWN + 20], REQUESTS[FLOWN + 20], 21)
    ours, theirs = one.forecast(departure), other.forecast(departure)
    assert np.array_equal(ours.mean, theirs.mean)
    for name, value in vars(ours.attrition).items():
        assert np.array_equal(value, getattr(theirs.attrition, name)), name
    for name, value in vars(ours.groups).items() if ours.groups else ():
        assert np.array_equal(value, getattr(theirs.groups, name)), name
    fans = [model.fan(0, departure.dcp) for model in (one, other)]
    assert np.array_equal(fans[0].mean(), fans[1].mean())


@few
@given(st.integers(0, FLOWN + 15), PRODUCTS, st.integers(20, 80), st.integers(60, 999))
def test_a_rare_group_of_any_size_or_fate(row, product, day, seats):
    small, large = party(day, product, 50), party(day + 1, product, seats, cancel_day=18)
    one, other = with_more(row, small), with_more(row, large)
    assert ("large_group_flown" in kinds(one)) == (row < FLOWN)
    assert_alike(one, other)


@few
@given(st.integers(0, FLOWN - 1), st.integers(0, 3), st.integers(0, 1))
def test_a_flight_lost_on_any_day_or_by_no_shows(row, leg, day):
    own = REQUESTS[row]
    aboard = NETWORK.uses.toarray()[leg, own.product] > 0
    early = replace(own, cancel_day=np.where(aboard, np.minimum(own.day, day), own.cancel_day))
    late = replace(own, cancel_day=np.where(aboard, np.minimum(own.day, 9), own.cancel_day))
    one, other = model_with(row, early), model_with(row, late)
    assert "mass_cancellation" in kinds(one)
    assert_alike(one, other)


@few
@given(st.integers(0, FLOWN + 15), PRODUCTS, st.integers(20, 80), st.integers(2, 200))
def test_passengers_moved_from_a_cancelled_flight(row, product, day, seats):
    scope = sparse.csr_array(1.0 * (NETWORK.itinerary == NETWORK.itinerary[product])[None])
    moves = Closures(*np.array([[row], [0], [day], [day - 1]]), scope)
    assert_alike(*(with_more(row, party(day, product, n), moves) for n in (1, seats)))
