"""Standing rules, from a file and one at a time, through to what is on sale."""

import pytest

from tests.flows.flights import QUICK, day
from tests.flows.test_analyst import book, command
from yieldtree.flows.api import InputError, Project

FRIDAY, MONDAY = day(12), day(8)


@pytest.fixture
def project(airline):
    settings = {key: int(value) for key, value in (each.split("=") for each in QUICK)}
    return Project(airline.path, settings=settings)


def on_sale(airline, leg, date):
    """The cheapest class and its seats, on which the view and the call must agree."""
    query = "select fare_class, seats from open_fares where itinerary = ? and departure_date = ?"
    (found,) = airline.sql(query, leg, date)
    assert Project(airline.path).open_fares(date, leg).seats.item() == found[1]
    return found


def test_never_the_cheapest_fare_on_fridays(airline, project, tmp_path):
    assert on_sale(airline, "A", FRIDAY)[0] == "Q"
    others = airline.controls(f"departure_date <> '{FRIDAY}'")
    preview = project.preview_rule("close", fare_class="Q", weekdays="Fri")
    (tmp_path / "rules.csv").write_text("action,fare_class,weekdays,reason\nclose,Q,Fri,Policy\n")
    project.load(tmp_path)
    summary = airline.optimize()

    assert set(airline.reasons(summary)) == {("A", 12), ("B", 12)}
    assert not [alert for alert in summary.alerts if "rule" in alert.message]
    assert summary.expected_revenue == pytest.approx(preview.revenue_after)
    assert preview.gain < 0
    assert on_sale(airline, "A", FRIDAY)[0] == on_sale(airline, "B", FRIDAY)[0] == "M"
    assert airline.controls(f"departure_date <> '{FRIDAY}'") == others
    text = project.explain(FRIDAY, "A", "Q")
    assert "on Fridays: closed (Policy)" in text.splitlines()[1]
    assert all(f"{name}: closed" in text for name in ("Levels", "Bid prices", "Authorizations"))
    assert f"{round(preview.gain):+,}" in command(airline, "rule", "list", "--costs")
    assert airline.optimize().solved == 0


def test_caps_and_loads_stop_the_sale_at_their_seat_and_days_make_a_date_due(airline, project):
    airline.sql("delete from bookings where departure_date = ?", FRIDAY)
    for leg in "AB":
        book(airline, leg, 12, on=-1, count=4)
    project.add_rule("max_seats", value=6, leg="A", fare_class="Q", reason="Promotion")
    project.add_rule("close", min_load="25%", leg="B", fare_class="Q", reason="Floor")
    words = "min_fare", "--value", 300, "--max-days-before", 10, "--min-days-before", 9
    assert "Added rule 3." in command(airline, "rule", "add", *words, "--reason", "Late")
    airline.optimize()
    assert on_sale(airline, "A", FRIDAY) == ("Q", 2)
    assert on_sale(airline, "B", FRIDAY) == ("Q", 4)  # 8 of 30 seats are a quarter
    assert project.open_fares(FRIDAY, "B", booked=8).fare_class.item() == "M"

    assert {("A", 12), ("B", 12)} <= set(airline.reasons(airline.optimize(1)))
    assert on_sale(airline, "A", FRIDAY)[0] == "Y"
    airline.optimize(3)
    assert on_sale(airline, "A", FRIDAY)[0] == "Q"


def test_a_rule_holds_from_the_booking_that_reaches_its_load(airline, project):
    project.add_rule("min_fare", value=100, min_load="60%", leg="B", reason="Floor", publish=True)
    assert "(Floor). Its load has not been reached." in project.explain(FRIDAY, leg="B")
    book(airline, "B", 12, on=-1, count=8)
    text = project.explain(FRIDAY, leg="B")
    assert "Q is closed" in text
    assert "(Floor). It holds." in text


def test_going_back_to_an_earlier_value_is_no_duplicate_and_the_latest_holds(airline, project):
    for seats in (25, 28, 25):
        project.add_override(FRIDAY, leg="A", authorized=seats, reason="Weight")
    with pytest.raises(InputError, match="Override 3 says the same"):
        project.add_override(FRIDAY, leg="A", authorized=25, reason="Weight")
    project.add_override(FRIDAY, leg="A", fare_class="Q", authorized=0, reason="Fair")
    project.add_override(FRIDAY, itinerary="A", fare_class="Q", min_level=24, reason="Deal")
    with pytest.warns(UserWarning, match="300 authorised on 30 seats is 10.0 times"):
        project.add_override(MONDAY, leg="B", authorized=300, reason="Slip")
    airline.sql("insert into overrides (departure_date, demand_factor) values (?, 120)", MONDAY)
    kinds = {alert.kind for alert in airline.optimize().alerts}

    assert {"override_above_capacity", "override_wild_factor"} <= kinds
    text = project.explain(FRIDAY, leg="A")
    assert "25 authorised, a capacity of 30" in text
    assert "28 authorised (Weight). It is overruled by number 3." in text
    assert "closed (Fair). It is overruled by number 5." in text
    assert "Q is open for" in text
    assert on_sale(airline, "A", FRIDAY)[0] == "Q"


def test_a_bad_rule_is_refused_and_nothing_is_stored(project):
    for action, options, message in [
        ("shut", {}, "action: Choose 'close'"),
        ("max_seats", {}, "Give the most seats"),
        ("max_seats", {"value": 2.5}, "whole number"),
        ("close", {"value": 3}, "has no value"),
        ("close", {"weekdays": "soon"}, "Name weekdays"),
        ("close", {"min_load": 80}, "such as 80%"),
        ("close", {"min_days_before": 9, "max_days_before": 2}, "end before it begins"),
        ("close", {"first_date": FRIDAY, "last_date": MONDAY}, "before the first"),
        ("close", {"fare_class": "Z"}, "no class 'Z'"),
        ("close", {"compartment": "ECO"}, "no such option"),
    ]:
        with pytest.raises(InputError, match=message):
            project.add_rule(action, reason="Policy", **options)
    assert project.overrides(past=True).empty
