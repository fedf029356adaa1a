"""Runs on a timetable, across a renumbering."""

from tests.published import SMALL
from tests.timetables import bookings, flights, line, sold_as
from tests.warehouse.inputs import day, write
from yieldtree.flows.api import Project


def test_a_renumbered_flight_is_forecast_from_the_old_ones_history(prefect_server, tmp_path):
    def leg(date):
        return "OLD" if date <= 22 else "NEW"

    sold = [(leg(n), n) for n in range(1, 26)]
    records = [(n, code, n - 1, 6) for own, n in sold for code in (own, f"{own}-ON")]
    timetable = flights(
        line("OLD", "TRD-BGO", "0700-0800", last=22),
        line("NEW", "TRD-BGO", "0700-0800", first=23, succeeds="OLD"),
        line("ON", "BGO-ABZ", "1000-1100"),
    )
    tables = sold_as("OLD", "NEW", "OLD-ON", "NEW-ON") | {"dcps": "days_before\n4\n2\n0"}
    project = Project(tmp_path / "w.duckdb", settings=SMALL)
    project.load(write(tmp_path / "in", flights=timetable, bookings=bookings(*records), **tables))
    for as_of in (19, 21):
        project.optimize(day(as_of))

    levels = project.read("protection_levels", day(25)).set_index("itinerary")
    assert 5 < levels.demand_to_come["NEW"] < 7
    assert levels.protection_level["OLD"] == 0
    # Both numbers hold the old records now, but the onward leg carried them once.
    outcomes = project.read("forecast_outcomes")
    assert outcomes[outcomes.leg == "ON"].observed.tolist() == [6, 6]
