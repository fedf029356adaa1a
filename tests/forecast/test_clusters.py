import numpy as np
import pytest

from tests.forecast.flights import fitted, flown, total
from tests.histories import PAPER_WEEK, daily, limited_history, one_leg, weekday

LEG = one_leg(departure_cv=0.15)
YEAR = daily(364)


@pytest.mark.parametrize(
    ("week", "clusters"),
    [
        (PAPER_WEEK, [0, 0, 0, 0, 1, 2, 3]),
        ([1.3, 1, 1, 1, 1.3, 0.7, 0.7], [0, 1, 1, 1, 0, 2, 2]),
        ([1, 1, 1.3, 1, 1, 1, 1], [0, 0, 1, 0, 0, 0, 0]),
    ],
)
def test_planted_groups_are_found_through_closures_and_a_season(week, clusters):
    rng, season = np.random.default_rng(0), 1 + 0.25 * np.sin(np.arange(364) / 58)
    requests = [LEG.requests(rng, level) for level in np.array(week)[weekday(YEAR)] * season]
    history = limited_history(LEG.network, YEAR, requests, 110)
    assert fitted(LEG, history).weekday_clusters.tolist() == clusters


def test_days_of_equal_volume_differ_by_when_they_book():
    early = np.linspace(0.6, 1.9, len(LEG.intensity))[:, None]
    early *= LEG.intensity.sum() / (LEG.intensity * early).sum()
    history = flown(LEG, [early if day >= 5 else 1.0 for day in weekday(YEAR)])
    assert fitted(LEG, history).weekday_clusters.tolist() == [0, 0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize("departures", [8, 15, 30, 100, 364])
def test_like_days_form_one_group(departures):
    for seed in range(3):
        assert not fitted(LEG, flown(LEG, np.ones(departures), seed=seed)).weekday_clusters.any()


def test_a_smaller_aircraft_at_weekends_makes_no_group():
    rng = np.random.default_rng(0)
    requests = [LEG.requests(rng) for _ in YEAR]
    history = limited_history(LEG.network, YEAR, requests, np.where(weekday(YEAR) >= 5, 90, 140))
    assert not fitted(LEG, history).weekday_clusters.any()


def test_a_weekday_that_never_flew_joins_the_largest_group():
    dates = YEAR[np.isin(weekday(YEAR), [0, 2, 4])]
    model = fitted(LEG, flown(LEG, np.where(weekday(dates) == 0, 1.5, 1.0), dates))
    assert model.weekday_clusters.tolist() == [0, 1, 1, 1, 1, 1, 1]
    assert total(model, LEG, "2027-04-06") == pytest.approx(130, rel=0.05)  # a Tuesday
