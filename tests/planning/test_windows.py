"""An inn with stays of one and of three nights."""

from dataclasses import replace

import numpy as np
import pytest

from tests.controls.cases import DCPS, flight, planner
from tests.markets import FIRST_DATE, make_departure, make_network
from yieldtree.tasks.planning import plan_window, windows
from yieldtree.tasks.simulation.policies import CONTROLS
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.simulator import Simulation

INN = replace(
    make_network([[1] * 4], "1333", "AAAA", [100, 240, 240, 240], DCPS),
    day_offsets=np.array([0, 0, 1, 2]),
)
KNOWN = planner([[2, 1, 1, 1]] * 3)


def nights(count):
    return [make_departure(INN, [8], FIRST_DATE + night) for night in range(count)]


def numbers(departures):
    return [int((np.datetime64(each.date) - FIRST_DATE).astype(int)) for each in departures]


def runs(run_days=1):
    """The windows of a simulated season, with each policy's controls for them."""
    rng, seen = np.random.default_rng(0), []
    asked = [
        Requests.arriving(rng, rng.integers(0, 18, 9), rng.integers(0, 2, 9)) for _ in range(12)
    ]

    def watched(window):
        seen.append(window)
        return CONTROLS["bid_prices"](window)

    Simulation.of(nights(12), asked, run_days).sell(watched, lambda *_: KNOWN)
    return seen


def test_a_date_that_shares_no_seats_is_a_window_of_its_own():
    dates = [flight(), flight()]
    cut = windows(dates, dict.fromkeys(dates, KNOWN))
    assert [(w.due, w.solved, [*w.planners]) for w in cut] == [([d],) * 3 for d in dates]


def test_shared_seats_are_cut_where_no_journey_links_the_dates():
    dates = nights(20)
    first, second = windows([dates[n] for n in (5, 6, 12)], dict.fromkeys(dates, KNOWN))
    assert (numbers(first.due), numbers(first.solved)) == ([5, 6], [5, 6, 7, 8])
    assert numbers(first.planners) == list(range(1, 11))
    assert numbers(second.due) == [12]


def test_a_simulated_night_plans_as_a_real_one_does():
    (window,) = (w for w in runs() if numbers(w.due)[0] == 5 and w.due[0].days_before == 2)
    assert [each.days_before for each in window.due] == [2, 3, 4, 5, 6]  # around the DCP at 4
    assert any(each.booked.any() for each in window.due)
    published = [plan.controls for plan in plan_window(window)]
    for name, fields in [
        ("bid_prices", ["bid_prices", "adjusted_fare"]),
        ("levels", ["protection_level", "authorized"]),
        ("authorizations", ["authorizations"]),
    ]:
        for simulated, real in zip(CONTROLS[name](window), published, strict=True):
            for field in fields:
                assert np.array_equal(getattr(simulated, field), getattr(real, field))


@pytest.mark.parametrize("run_days", [1, 4])
def test_runs_come_as_often_as_they_are_asked_to(run_days):
    days = sorted({window.due[0].as_of.toordinal() for window in runs(run_days)})
    assert set(np.diff(days)) == {run_days}
