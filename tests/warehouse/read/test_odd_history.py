"""Days of wrong snapshots, and spells without bookings."""

import re

import numpy as np
import pytest

from tests.warehouse.inputs import BOOKINGS, SNAPSHOTS, day, read_all, table
from yieldtree.tasks.warehouse.read.odd_days import without_odd_days
from yieldtree.tasks.warehouse.read.shut import shut_spells

DAILY, DCPS = range(60, -1, -1), (60, 45, 30, 21, 14, 7, 3, 1, 0)
TODAY = 100


def judged(change, leads=DAILY, flights=range(1, 160), seed=0):
    """Simulated net totals with seasons, groups and cancellations, changed by day of reading."""
    rng = np.random.default_rng(seed)
    rows = []
    for n in flights:
        rate = rng.lognormal(0, 0.3) * (1.5 + np.sin(n / 20)) * np.linspace(0.3, 2, 61)
        moves = rng.poisson(rate) + 20 * (rng.random(61) < 0.005) - rng.poisson(0.15 * rate)
        held = np.maximum(np.cumsum(moves), 0)
        rows += [(n, d, change(n - d, held[60 - d])) for d in leads if 0 < n - d <= TODAY]
    flight, lead, seats = map(np.array, zip(*rows, strict=True))
    readings = {
        "departure_date": np.datetime64(day(0)) + flight,
        "days_before": lead,
        "seats": np.floor(seats).astype(float),
    }
    return without_odd_days(readings, np.zeros(0, "datetime64[D]"))[1]


def days_found(*arguments, **options):
    return list(judged(*arguments, **options).faulty)


@pytest.mark.parametrize("leads", [DAILY, DCPS])
@pytest.mark.parametrize("factor", [0, 0.5, 2, 3])
@pytest.mark.parametrize("odd", [[50], [50, 51, 52], [TODAY - 1], [TODAY]])
def test_a_multiplied_day_is_found(leads, factor, odd):
    found = days_found(lambda n, seats: seats * factor if n in odd else seats, leads)
    assert found == [day(n) for n in odd]


@pytest.mark.parametrize("leads", [DAILY, DCPS])
@pytest.mark.parametrize("flights", [range(1, 160), range(1, 160, 7), [90]])
def test_sound_snapshots_have_no_odd_day(leads, flights):
    for seed in range(8):
        assert not list(judged(lambda _, seats: seats, leads, flights, seed).alerts())


def test_a_doubled_first_day_is_found():
    assert days_found(lambda n, seats: seats * (1 + (n == 1))) == [day(1)]


def test_a_lone_departure_shows_a_doubled_day_once_it_is_past():
    assert days_found(lambda n, seats: seats * (1 + (n == 80)), flights=[90]) == [day(80)]


def test_a_collapse_that_lasts_is_believed_and_named():
    found = judged(lambda n, seats: seats / 2 if n >= 90 else seats)
    assert (list(found.faulty), list(found.lasting)) == ([], [day(90)])


def test_odd_days_are_neither_learnt_nor_in_hand():
    rows = [
        (day(n), ahead, "Z", "T", "NA", (20 - ahead) * (2 if n - ahead in (25, 40) else 1))
        for n in range(21, 55)
        for ahead in range(21)
    ]
    catalogue, histories, departures = read_all(day(40), snapshots=table(SNAPSHOTS, rows))
    alerts = {alert.kind: alert.message for alert in catalogue.alerts["Z"]}
    named = re.findall(r"\d{4}-\d\d-\d\d", alerts["odd_snapshot_day"])
    assert named == [
        str(day(25)),
        str(day(40)),
    ]
    assert not len(histories["Z"].cancellations.seats)
    assert histories["Z"].bookings.sum(axis=1).max() == 20
    assert [each.booked[0] for each in departures["Z"][:3]] == [18, 17, 16]  # as on day 39


def test_months_shut_are_left_out_and_named():
    sold = [*range(1, 41), 75, 110, *range(150, 191)]
    catalogue, histories, _ = read_all(
        day(190),
        bookings=table(BOOKINGS, [(day(n), "Z", "T", "NA", day(n - 2)) for n in sold]),
        departures=table("departure_date,leg", [(day(n), "Z") for n in range(1, 191)]),
    )
    alerts = {alert.kind: alert.message for alert in catalogue.alerts["Z"]}
    assert f"{day(41)} to {day(74)}" in alerts["shut_spell"]
    assert histories["Z"].dates.tolist() == [day(n) for n in sold]


@pytest.mark.parametrize("mean", [0.05, 0.3, 1, 3])
def test_a_thin_flight_is_not_shut_in_its_low_season(mean):
    rate = mean * (1 + 0.9 * np.sin(np.arange(730) / 58))
    sold = np.random.default_rng(0).poisson(rate, (20, 730)) > 0
    assert list(map(shut_spells, sold)) == [[]] * 20
