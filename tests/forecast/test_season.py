from dataclasses import replace

import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, kinds, on_sale, total
from tests.histories import daily, one_leg, two_by_two_hub, weekday

LEG = one_leg(departure_cv=0.15)


def summer(day):
    return 1 + 0.5 * np.sin(2 * np.pi * day / 365.25)


def growing(day):
    return 0.7 + 0.0008 * day


@pytest.mark.parametrize(
    ("shape", "days", "within"),
    [
        (summer, 728, 0.07),
        (summer, 400, 0.15),
        (growing, 500, 0.07),
        (lambda day: summer(day) * growing(day), 728, 0.1),
    ],
)
def test_forecasts_follow_season_and_trend(shape, days, within):
    model = fitted(LEG, flown(LEG, shape(np.arange(days))))
    for day in (days + 10, days + 84):
        assert total(model, LEG, daily(day + 1)[-1]) == pytest.approx(130 * shape(day), rel=within)


def test_the_season_can_be_switched_off():
    history = flown(LEG, summer(np.arange(365)))
    model = fitted(LEG, history, "demand.season=false", "demand.conditioning=false")
    assert total(model, LEG, history.dates[-1] + 90) == pytest.approx(
        history.bookings.sum() / 365, rel=0.01
    )


def test_steady_demand_gets_no_season():
    model = fitted(LEG, flown(LEG, np.ones(300)))
    assert total(model, LEG, "2027-01-05") == pytest.approx(total(model, LEG, "2027-06-01"), 0.02)


def test_a_market_has_its_own_season():
    hub, days = two_by_two_hub(), np.arange(728)
    first = hub.network.itinerary == "I0"
    model = fitted(hub, flown(hub, np.where(first, summer(days)[:, None], 1.0)))
    mean = model.forecast(on_sale(hub, daily(820)[-1])).mean.sum(axis=0)
    assert mean[first].sum() == pytest.approx(45 * summer(819), rel=0.1)
    assert mean[~first].sum() == pytest.approx(7 * 45, rel=0.03)


def test_the_fan_holds_forecast_errors_and_not_the_season():
    fan = fitted(LEG, flown(LEG, summer(np.arange(1000)))).fan(0, 0)
    totals = fan.demand.sum(axis=1) / fan.mean().sum()
    assert np.sqrt(fan.probability @ (totals - 1) ** 2) == pytest.approx(0.18, abs=0.05)


def test_events_inform_each_other_and_leave_ordinary_days_alone():
    events = np.full(200, "", dtype=object)
    events[[20, 21, 90, 195, 196, 197]], events[[50, 150]] = "fair", "strike"
    levels = np.select([events == "fair", events == "strike"], [2.5, 0.3], 1.0)
    model = fitted(LEG, replace(flown(LEG, levels), events=events))
    date = daily(290)[-1]
    assert total(model, LEG, date) == pytest.approx(130, rel=0.03)
    assert total(model, LEG, date, "fair") == pytest.approx(2.5 * 130, rel=0.15)
    assert total(model, LEG, date, "strike") == pytest.approx(0.3 * 130, rel=0.35)
    assert model.fan(0, 0).scenarios == 192
    assert not model.forecast(on_sale(LEG, date, event="fair")).alerts
    assert total(model, LEG, date, "eclipse") == total(model, LEG, date)
    assert kinds(model.forecast(on_sale(LEG, date, event="eclipse"))) == {"new_event"}


def test_doubt_about_the_season_does_not_change_an_event():
    events = np.full(400, "", dtype=object)
    events[15::30] = "fair"
    levels = summer(np.arange(400)) * np.where(events == "fair", 0.7, 1.0)
    model, date = fitted(LEG, replace(flown(LEG, levels), events=events)), daily(480)[-1]
    learnt = model.calendar.events["fair"].interval[0] @ model.calendar.curve
    assert learnt == pytest.approx(0.7, rel=0.1)
    assert total(model, LEG, date, "fair") / total(model, LEG, date) == pytest.approx(learnt, 0.01)


def test_weekdays_of_one_cluster_keep_their_own_timing():
    late = 1 + 0.15 * np.cos(2 * np.pi * np.arange(7) / 7)
    in_last_days = np.arange(len(LEG.intensity))[:, None] < 14
    levels = [np.where(in_last_days, late[day], 1.0) for day in weekday(daily(364))]
    alike = fitted(LEG, flown(LEG, np.ones(364)))
    assert not alike.weekday_clusters.any()
    np.testing.assert_allclose(alike.calendar.weekday, 1, atol=0.02)
    factor = alike.calendar.with_weekdays(alike.flown, flown(LEG, levels).bookings, alike.rate, 1)
    np.testing.assert_allclose(factor.weekday[:, -1], late, atol=0.075)  # shrunk, and smoothed
    np.testing.assert_allclose(factor.weekday[:, 1], 1, atol=0.04)


def test_a_change_of_schedule_is_no_change_of_demand():
    hub, operated = two_by_two_hub(), np.ones((200, 4), dtype=bool)
    operated[60:, 0] = np.arange(140) % 7 == 0  # a daily leg becomes weekly
    served = (~operated @ hub.network.uses) == 0
    model = fitted(hub, replace(flown(hub, 1.0 * served, seed=1), operated=operated))
    forecast = model.forecast(on_sale(hub, daily(290)[-1]))
    np.testing.assert_allclose(hub.network.uses @ forecast.mean.sum(axis=0), 135, rtol=0.03)
    assert not model.weekday_clusters.any()
    assert (model.fan(0, 0).demand @ np.tile(hub.network.uses[[0]].toarray()[0], 10)).min() > 30
