from dataclasses import replace

import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, on_sale
from tests.histories import daily, one_leg
from yieldtree.tasks.forecast.attrition.hazards import fit_hazard
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.requests import NEVER

LEG, DATE = one_leg(900), daily(400)[-1]


def history_of(requests):
    return uncensored_history(LEG.network, daily(len(requests)), requests)


def with_hazard(rng, daily_chance):
    """Requests that cancel on each day of their life with this chance, by product."""
    requests = LEG.requests(rng)
    day = requests.day - rng.geometric(np.broadcast_to(daily_chance, 5)[requests.product])
    return replace(requests, cancel_day=np.maximum(day, NEVER))


@pytest.mark.parametrize("snapshots", [False, True])
@pytest.mark.parametrize("days_before", [28, 24])
def test_a_constant_hazard_is_recovered_by_class(snapshots, days_before):
    rng, chance = np.random.default_rng(0), np.array([0.015, 0.01, 0.01, 0.005, 0.002])
    history = history_of([with_hazard(rng, chance) for _ in range(200)])
    if snapshots:
        unknown = np.full_like(history.cancellations.booked_in, -1)
        history = replace(history, cancellations=replace(history.cancellations, booked_in=unknown))
    departure = on_sale(LEG, DATE, with_hazard(rng, chance), days_before)
    attrition = fitted(LEG, history).forecast(departure).attrition
    within = 0.045 if snapshots else 0.02  # totals do not tell new bookings from old ones
    np.testing.assert_allclose(attrition.survival[0], (1 - chance) ** days_before, atol=within)
    np.testing.assert_allclose(attrition.survival_new[1], (1 - chance) ** 17, atol=within)


def test_young_bookings_cancel_more_than_old_ones():
    market = replace(LEG, cancel=0.4, no_show=0.1)
    model, rng = fitted(market, flown(market, np.ones(200))), np.random.default_rng(1)
    days = np.arange(len(LEG.intensity))[:, None]
    for made in (days >= 63, (days >= 14) & (days < 21)):
        requests = market.requests(rng, 60.0 * made)
        departure = on_sale(market, DATE, requests, 14)
        attrition = model.forecast(departure).attrition
        stay = np.count_nonzero(requests.cancel_day == NEVER)
        assert departure.booked @ attrition.survival[0] == pytest.approx(stay, rel=0.03)
    np.testing.assert_allclose(attrition.survival_new, 0.6, atol=0.05)
    np.testing.assert_allclose(attrition.no_show, 0.1, atol=0.01)


def test_the_effect_of_age_shows_where_each_cell_is_thin():
    booked, lost, _ = np.indices((19, 19, 18))
    age, at_risk = lost - booked, np.full(booked.shape, 100.0)
    true = 0.01 * np.select([age < 0, age == 0, age < 3], [0, 1, 2], 1)
    hazard = fit_hazard(true * at_risk, at_risk, dated=True, dispersion=13)
    for cells in (age > 0) & (age < 3), age >= 3:
        assert hazard[cells].sum() == pytest.approx(true[cells].sum(), rel=0.1)


def test_rates_follow_a_drift():
    rng = np.random.default_rng(0)
    before, after = (replace(LEG, cancel=x, no_show=x / 2) for x in (0.4, 0.2))
    history = history_of([(before if day < 200 else after).requests(rng) for day in range(300)])
    attrition = (
        fitted(LEG, history)
        .forecast(on_sale(LEG, daily(314)[-1], after.requests(rng), 14))
        .attrition
    )
    assert attrition.survival_new.mean() == pytest.approx(0.8, abs=0.03)
    assert attrition.no_show.mean() == pytest.approx(0.1, abs=0.02)


def test_a_departure_that_has_lost_many_bookings_loses_more():
    rng = np.random.default_rng(0)
    model = fitted(LEG, history_of([with_hazard(rng, rng.gamma(4, 0.002)) for _ in range(200)]))
    for chance in (0.004, 0.016):
        attrition = model.forecast(on_sale(LEG, DATE, with_hazard(rng, chance), 14)).attrition
        assert 1 - attrition.survival[0].mean() == pytest.approx(1 - (1 - chance) ** 14, rel=0.3)


def test_counts_come_with_the_paths_and_the_rates_stay_for_the_controls():
    market = replace(LEG, cancel=0.2, no_show=0.1)
    history = flown(market, np.ones(60))
    model, records = fitted(market, history, "model.cancellations=counts"), history.cancellations
    fan, attrition = model.fan(0, 3), model.forecast(on_sale(market, DATE)).attrition
    later = records.cancelled_in > 3
    by_departure = np.bincount(records.departure[later], records.seats[later])
    np.testing.assert_allclose(fan.cancellations.sum(axis=1), by_departure, rtol=0.1)
    by_rates = fitted(market, history).forecast(on_sale(market, DATE)).attrition
    assert np.array_equal(attrition.survival_new, by_rates.survival_new)
    assert attrition.no_show.mean() == pytest.approx(0.1, abs=0.01)
    assert fitted(market, history).fan(0, 3).cancellations is None


@pytest.mark.parametrize("party", [1, 5])
def test_parties_that_cancel_together_widen_the_spread_of_shows(party):
    rng, market = np.random.default_rng(0), one_leg(40, cancel=0.3, no_show=0.05)
    singles = [market.requests(rng) for _ in range(200)]
    requests = [each.only(np.arange(len(each)).repeat(party)) for each in singles]
    departure = on_sale(market, DATE, requests[0], 14)
    attrition = fitted(market, history_of(requests)).forecast(departure).attrition
    assert attrition.dispersion == pytest.approx(party, rel=0.3)
