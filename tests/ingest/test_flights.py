"""The table `flights`, from its files to the seats on sale."""

import datetime as dt

import pytest

from tests.timetables import FLIGHTS, bookings, flights, line, sold_as
from tests.warehouse.inputs import dates, day, filled, table
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read


def test_periods_and_weekdays_give_the_seats_and_dated_legs_win(regional):
    warnings = regional.load(
        flights=flights(
            line("A", "TRD-BGO", last=14, weekdays="Mon Wed Fri"),
            line("A", "TRD-BGO", first=8, last=8, weekdays="1", seats=78),
            line("A", "TRD-BGO", last=3, weekdays="135", cabin="C", seats=4),
            line("B", "BGO-TOS", first=12, last=None, weekdays="7"),
        ),
        legs=f"leg,compartment,capacity,departure_date\nA,Y,20,{day(10)}\nA,Y,30,{day(13)}\nA,C,9,",
        departures=dates(*range(1, 10)),
        dcps="days_before\n21\n0",
        bookings=bookings((4, "A", 0, 2)),
        **sold_as("A", "B"),
    )
    seats = {1: 50, 3: 50, 5: 50, 8: 78, 10: 20, 12: 50, 13: 30}
    expected = {("A", "Y", n): count for n, count in seats.items()}
    expected |= {("A", "C", 1): 4, ("A", "C", 3): 4, ("B", "Y", 14): 50, ("B", "Y", 21): 50}
    # Days off the timetable fall back on the undated row.
    expected |= {("A", "C", n): 9 for n in (4, 13)}
    assert regional.capacities(0) == expected
    assert f"A on {day(4)}" in warnings["off_timetable"]
    assert f"A on {day(8)}" in warnings["overlapping_flights"]
    to_restart = regional.warehouse.rows(
        "queries/scheduling/flight_dates", first=day(10), last=day(20)
    )
    assert to_restart == [(day(n),) for n in (10, 12, 13, 14)]
    assert [network.label for network in regional.catalogue(0).networks] == [
        "A TRD-BGO",
        "B BGO-TOS",
    ]


def test_offsets_follow_from_times_and_broken_itineraries_are_named(regional):
    tables = sold_as("LATE-NIGHT-DAY", "LONG-DAY", "WEST-ON", "LATE-LONG", "NIGHT-MISSED", "STAY")
    tables["itineraries"] = tables["itineraries"].replace("leg\n", "leg,day_offset\n")
    tables["itineraries"] += "\nSTAY,STAY,1\nSAID,LATE,0\nSAID,NIGHT,0"
    warnings = regional.load(
        flights=flights(
            line("LATE", "TRD-BGO", "2230-2330"),
            line("NIGHT", "BGO-TOS", "0040-0230"),
            line("DAY", "TOS-LYR", "0800-0930"),
            line("MISSED", "TOS-ALF", "0200-0300"),
            line("LONG", "JFK-TOS", "1900-0700"),
            line("WEST", "HEL-ARN", "1000-0955"),
            line("ON", "ARN-OSL", "1100-1200"),
            line("STAY", "INN-INN", "1500-1100"),
        ),
        bookings=bookings((5, "LATE-NIGHT-DAY", 0, 3), (5, "LONG-DAY", 0, 4), (5, "WEST-ON", 0, 1)),
        **tables,
    )
    held = {(leg, n): seats for (leg, _, n), seats in regional.held(0).items()}
    on_the_day = {("LATE", 5): 3, ("LONG", 5): 4, ("WEST", 5): 1, ("ON", 5): 1}
    assert held == on_the_day | {("NIGHT", 6): 3, ("DAY", 6): 7}
    assert regional.sql("select day_offset from routes where leg = 'STAY' order by 1") == [
        (0,),
        (1,),
    ]
    named = warnings["legs_do_not_join"]
    assert "of 3 itinerary" in named
    assert "LATE-LONG: LATE arrives at BGO, but LONG leaves from JFK" in named
    assert "SAID: NIGHT leaves before LATE arrives" in named
    assert "NIGHT-MISSED: MISSED leaves over 18 hours after" in named


def test_a_connection_that_changes_its_day_with_the_season_is_named(regional):
    warnings = regional.load(
        flights=flights(
            line("A", "TRD-BGO", "2100-2200"),
            line("B", "BGO-TOS", "2330-0100", last=7),
            line("B", "BGO-TOS", "0030-0200", first=9),
        ),
        **sold_as("A-B"),
    )
    regional.catalogue(0)
    assert regional.sql("select day_offset from routes order by place") == [(0,), (0,)]
    assert f"before A arrives, in the period from {day(9)}" in warnings["legs_do_not_join"]


def test_faulty_lines_from_the_users_sql_are_named():
    lines = [
        line("A", "TRD-BGO", weekdays="Mon Wed"),
        line("A", "TRD-BGO", first=20, last=40, seats=60),
        line("B", "BGO-TOS", "25:00-", weekdays="often", succeeds="X"),
        line("Z", "BGO-TOS", first=9, last=8),
        line("Z", "BGO-TOS", first=10),
        line("Z", "TOS-LYR", first=10),
    ]
    with filled(flights=flights(*lines)) as warehouse, pytest.raises(InputError) as raised:
        check_inputs(warehouse, day(0))
    for expected in (
        "6 error(s)",
        f"rowid 1, column leg: 'A on {day(22)}' has other seats",
        "rowid 2, column weekdays: 'often'",
        "rowid 2, column departs: '25:00'",
        "rowid 2, column succeeds: 'X' is an unknown leg",
        "rowid 3, column last_date",
        f"rowid 5, column leg: 'Z on {day(10)}' flies between other stations",
    ):
        assert expected in str(raised.value)


def test_a_file_of_legs_with_periods_is_a_timetable(regional):
    text = "Flight,Valid From,Valid To,DOW,Cabin,capacity\nA,01MAR27,07MAR27,1.3.5..,Y,50"
    settings = LoadSettings(columns={"legs": {"Flight": "leg", "Cabin": "compartment"}})
    (file,) = read_folder(regional.folder(legs=text), settings).files
    assert (file.table, file.parsed.rows["last_date"][0].as_py()) == ("flights", day(7))
    folder = read_folder(regional.folder(legs=text.replace("Valid", "Sold")), settings)
    assert "timetable_in_legs" in {warning.kind for warning in folder.warnings}
    both = regional.folder(legs=text, flights=flights(line("B", "BGO-TOS")))
    assert "each holds flights" in read_folder(both, settings).faults[0].problem


def test_a_dated_file_amends_the_days_that_it_lists(regional):
    regional.load(flights=flights(line("A", "TRD-BGO", last=10)), **sold_as("A"))
    before = regional.sql("from flights")
    change = table(
        FLIGHTS, [line("A", "TRD-BGO", first=3, last=8, weekdays="Mon Fri", seats=78)[:-1]]
    )
    regional.load(flights_20270301=change)
    assert regional.capacities(0) == {
        ("A", "Y", n): 78 if n in (5, 8) else 50 for n in range(1, 11)
    }
    regional.load(flights_20270301=change)
    regional.undo()
    assert regional.sql("from flights") == before


def test_holidays_are_events_unless_the_user_names_one():
    timetable = flights(line("Z", "OSL-BGO", first=-400, last=90))
    own = "departure_date,event\n2027-03-29,Ski race"
    with filled(flights=timetable, departures=own) as warehouse:
        settings = read_settings(None, ["load.holidays=no,SE"]).load
        schedule = read.catalogue(warehouse, day(80), settings).schedules["Z"]
    events = dict(zip(schedule.dates.tolist(), schedule.events, strict=True))
    assert events[dt.date(2026, 4, 3)] == events[dt.date(2027, 3, 26)] == "Good Friday (NO)"
    assert events[dt.date(2027, 1, 6)] == "Epiphany (SE)"
    assert (events[dt.date(2027, 3, 29)], events[day(7)]) == ("Ski race", "")
    with pytest.raises(InputError, match="no holidays are known for 'Narnia'"):
        read_settings(None, ["load.holidays=Narnia"])
