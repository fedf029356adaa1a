from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tests.forecast.flights import fitted, kinds, on_sale, total
from tests.histories import daily, one_leg, two_by_two_hub
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.requests import NEVER, Requests

LEG = one_leg(departure_cv=0.25, cancel=0.1, no_show=0.05)
DATES, DATE = daily(140), daily(230)[-1]


def ordinary(market=LEG):
    rng = np.random.default_rng(0)
    return [market.requests(rng) for _ in DATES]


def model_of(requests, market=LEG):
    return fitted(market, uncensored_history(market.network, DATES, requests))


def with_group(requests, seats, cancel_day=NEVER):
    rng, (day, product, cancelled) = np.random.default_rng(0), np.array([[50], [4], [cancel_day]])
    group = Requests.arriving(rng, day, product, cancelled, seats=np.array([seats]))
    return requests.joined(rng, group)


def shows(model, market=LEG):
    attrition = model.forecast(on_sale(market, DATE)).attrition
    return attrition.survival_new.mean(axis=0) * (1 - attrition.no_show)


def message(found, kind):
    return next(alert.message for alert in found.alerts if alert.kind == kind)


@pytest.fixture(scope="module")
def clean():
    return model_of(ordinary())


def test_ordinary_history_is_learnt_whole(clean):
    assert clean.flown.served.all()
    assert kinds(clean) == {"no_closures"}


def test_a_jump_in_hand_is_no_sign_of_demand(clean):
    requests = ordinary()[0]
    plain, jumped = (
        clean.forecast(on_sale(LEG, DATE, each, 30))
        for each in (requests, with_group(requests, 100))
    )
    assert jumped.mean.sum() == pytest.approx(plain.mean.sum(), rel=0.07)
    assert "I0/C4/W" in message(jumped, "large_group")
    assert not plain.alerts


def test_single_bookings_tell_a_group_from_a_rush(clean):
    requests = ordinary()[0]
    plain, busy = (on_sale(LEG, DATE, each, 30) for each in (requests, with_group(requests, 100)))

    def to_come(groups):
        so_far = replace(busy.so_far, itemised=np.array([True]), groups=groups)
        return clean.forecast(replace(busy, so_far=so_far)).mean.sum()

    usual = clean.forecast(plain).mean.sum()
    assert to_come(busy.so_far.bookings - plain.so_far.bookings) == pytest.approx(usual)
    assert to_come(sparse.csr_array(busy.so_far.bookings.shape)) > 1.5 * usual


@pytest.mark.parametrize("cancel_day", [NEVER, 10])
def test_rare_groups_in_the_history_change_no_estimate(clean, cancel_day):
    requests = ordinary()
    for row in (20, 90, 137):
        requests[row] = with_group(requests[row], 150, cancel_day)
    model = model_of(requests)
    assert total(model, LEG, DATE) == pytest.approx(total(clean, LEG, DATE), rel=0.01)
    assert model.dispersion == pytest.approx(clean.dispersion, rel=0.05)
    np.testing.assert_allclose(shows(model), shows(clean), atol=0.005)
    assert all(str(DATES[row]) in message(model, "large_group_flown") for row in (20, 90, 137))
    assert kinds(model) == {"no_closures", "large_group_flown"}


def test_frequent_groups_are_demand(clean):
    model = model_of([with_group(r, 60) if n % 5 == 0 else r for n, r in enumerate(ordinary())])
    assert total(model, LEG, DATE) == pytest.approx(total(clean, LEG, DATE) + 12, rel=0.05)
    assert not model.forecast(on_sale(LEG, DATE, with_group(ordinary()[0], 60), 30)).alerts


@pytest.mark.parametrize("kind", ["mass_cancellation", "mass_no_show"])
@pytest.mark.parametrize("market", [LEG, two_by_two_hub(cancel=0.1, no_show=0.05)])
def test_flights_lost_wholesale_change_no_rate(market, kind):
    requests, rows = ordinary(market), (60, 130, 138)
    before = model_of(requests, market)
    for row in rows:
        own = requests[row]
        aboard = (market.network.uses.toarray()[0, own.product] > 0) & (own.cancel_day == NEVER)
        if kind == "mass_no_show":
            requests[row] = replace(own, no_show=own.no_show | aboard)
        else:
            requests[row] = replace(own, cancel_day=np.where(aboard, 0, own.cancel_day))
    model = model_of(requests, market)
    np.testing.assert_allclose(shows(model, market), shows(before, market), atol=0.007)
    assert all(f"{DATES[row]} (L00/Y)" in message(model, kind) for row in rows)
