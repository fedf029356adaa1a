"""The dates on sale are data: a change of pace counts by as much as such changes last."""

from dataclasses import replace

import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, kinds, on_sale
from tests.histories import daily, one_leg, two_by_two_hub
from tests.paces import Paced, sales, step
from yieldtree.tasks.domain.editing import known_on
from yieldtree.tasks.forecast.model import follow_pace
from yieldtree.tasks.settings import Settings, read_settings

LEG = one_leg(130)


def told(model):
    return [alert.message for alert in model.alerts if alert.kind == "pace_shift"]


@pytest.mark.parametrize(("size", "word"), [(0.6, "slower"), (1.5, "faster")])
def test_a_step_is_followed_within_three_weeks_and_told_once(size, word):
    paced = Paced(LEG, step(size), capacity=100)
    model = paced.fitted(Settings())
    assert paced.forecast_over_truth(model, 14) == pytest.approx(1, abs=0.15)
    assert paced.forecast_over_truth(model, 45) == pytest.approx(1, abs=0.2)
    (message,) = told(model)
    since = np.datetime64(message.partition(f"{word} since about ")[2][:10])
    assert abs((since - (paced.as_of - 20)).astype(int)) <= 2

    departure, as_of = paced.departure(45), paced.as_of.item()
    assert model.has_shifted(departure, (paced.as_of - 25).item())
    assert not model.has_shifted(departure, as_of)
    assert not model.has_shifted(departure, (paced.as_of + 7).item())  # after the last record


@pytest.mark.parametrize("pace", [step(1.0), sales(3.0)], ids=["steady", "regular sales"])
def test_what_has_always_passed_is_no_shift(pace):
    paced = Paced(LEG, pace)
    model = paced.fitted(Settings())
    assert paced.forecast_over_truth(model, 14) == pytest.approx(1, abs=0.2)
    assert not told(model)


def test_one_itinerary_of_many_shifts_alone():
    hub = two_by_two_hub()
    own = hub.network.itinerary == "I5"
    paced = Paced(hub, lambda day: np.where(own, step(1.8)(day)[..., None], 1.0), flown=150)
    model = paced.fitted(Settings())
    for products in own, ~own:
        assert paced.forecast_over_truth(model, 45, products) == pytest.approx(1, abs=0.2)
    assert ["changed pace: I5 faster" in message for message in told(model)] == [True]


def test_without_the_season_the_pace_is_not_followed():
    paced = Paced(LEG, step(0.6), flown=100)
    model = paced.fitted(read_settings(None, ["demand.season=false", "demand.conditioning=false"]))
    assert paced.forecast_over_truth(model, 45) > 1.4
    assert "pace_shift" not in kinds(model)


def test_a_replay_follows_the_pace_between_its_fits_and_never_looks_ahead():
    paced, network = Paced(LEG, step(0.6), flown=150), LEG.network
    before = fitted(LEG, known_on(paced.history, network, (paced.as_of - 21).item()))
    later = follow_pace(before, [paced.history])
    assert paced.forecast_over_truth(before, 45) > 1.3
    assert paced.forecast_over_truth(later, 45) == pytest.approx(1, abs=0.2)

    earlier = on_sale(LEG, paced.as_of + 45, paced.requests[paced.flown + 44], 46)
    assert np.array_equal(later.forecast(earlier).mean, before.forecast(earlier).mean)


def test_the_choice_of_dcps_does_not_change_a_forecast():
    def to_come(dcps):
        market = replace(LEG, network=replace(LEG.network, dcps=np.array(dcps)))
        requests = LEG.requests(np.random.default_rng(1))
        model = fitted(market, flown(market, np.ones(120)), "demand.conditioning=false")
        return model.forecast(on_sale(market, daily(132)[-1], requests, 12)).mean.sum(axis=0)

    np.testing.assert_allclose(to_come([360, 7, 0]), to_come(LEG.network.dcps), rtol=0.1)
    assert to_come([360, 7, 0]).sum() == pytest.approx(LEG.intensity[:12].sum(), rel=0.07)
