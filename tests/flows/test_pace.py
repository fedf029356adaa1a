"""A shift of pace and a cancelled flight, from the bookings to what is published."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest

from tests.flows.flights import AS_OF, Airline, day, flights
from tests.flows.test_analyst import book
from yieldtree.flows.api import Project

NO_DRIFT = "drift.false_alarms=0"


def test_a_slump_makes_its_dates_due_and_is_told_once(tmp_path, prefect_server):
    tables = flights(ahead=range(1, 31), flown=90)
    bookings, lost = tables["bookings"], np.random.default_rng(0).random(len(tables["bookings"]))
    tables["bookings"] = bookings[
        (bookings.itinerary == "B") | (bookings.booked_on <= AS_OF) | (lost > 0.6)
    ]
    tables["dcps"] = pd.DataFrame({"days_before": [45, 3, 0]})
    airline = Airline.loaded(tmp_path, tables)
    airline.optimize(0)

    summary = airline.optimize(14, NO_DRIFT)
    later = {key: why for key, why in airline.reasons(summary).items() if key[1] > 17}
    assert later == {("A", days): "pace_shift" for days in range(18, 31)}
    assert summary.skipped == len(later)
    assert airline.sql("select network from alerts where kind = 'pace_shift'") == [("A",)]
    assert not airline.optimize(14, NO_DRIFT).solved

    pace = dict(
        airline.sql(
            "select network, value from demand_factors where factor = 'pace' and key = ?",
            str(day(15)),
        )
    )
    assert pace == pytest.approx({"A": 0.45, "B": 1.0}, abs=0.15)
    made_up = "select product(value) from forecast_factors where leg = 'A' and departure_date = ?"
    to_come = "select sum(demand_to_come) from protection_levels where itinerary = 'A'"
    assert airline.sql(made_up, day(30))[0] == pytest.approx(
        airline.sql(f"{to_come} and departure_date = ?", day(30))[0], rel=1e-3
    )

    project = Project(airline.path)
    assert project.queue().query("kind == 'pace_shift'").leg.tolist() == ["A"]
    book(airline, "A", 30, on=14, count=25)  # a surge is no effect of the slump
    assert ("A", day(30)) in project.queue().query("kind == 'pace'").flights.sum()
    for text in (project.explain(day(30), leg="A"), project.explain(day(30), "A", "Q")):
        assert "Why it was solved: The pace of bookings has shifted" in text
        assert "Pace shift. Network A has booked slower" in text
        assert f"{airline.sql(made_up, day(30))[0][0]:.0f} requests to come" in text
        assert re.search(r"recent pace 0\.[3-6]", text)


def test_passengers_of_a_cancelled_flight_are_no_new_demand(tmp_path, prefect_server):
    def to_come(name, tables):
        airline = Airline.loaded(tmp_path / name, tables)
        airline.optimize(0)
        kinds = {kind for (kind,) in airline.sql("select kind from alerts")}
        query = "select sum(demand_to_come) from protection_levels where departure_date = ?"
        return airline.sql(query, day(12))[0][0], kinds

    tables = flights(legs=("A",), ahead=(8, 12))
    usual, _ = to_come("usual", tables)
    bookings, disrupted = tables["bookings"], AS_OF - dt.timedelta(2)
    held = (bookings.departure_date == day(8)) & (bookings.booked_on <= disrupted)
    moved = bookings[held].assign(departure_date=day(12), booked_on=disrupted, cancelled_on=None)
    bookings.loc[held, "cancelled_on"] = disrupted
    after, kinds = to_come("moved", tables | {"bookings": pd.concat([bookings, moved])})
    assert len(moved) >= 10
    assert after == pytest.approx(usual, rel=0.05)
    assert "moved_passengers" in kinds
