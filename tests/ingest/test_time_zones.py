"""Connections follow from elapsed time."""

import pytest

from tests.timetables import CLASSES, bookings, flights, line, sold_as
from tests.warehouse.inputs import day, table
from yieldtree.tasks.domain.errors import InputError

TRIPS = "select departure_date, itinerary, seats from bookings order by all"


def priced(*markets):
    rows = [(*market.split("-"), "Y", "NO", 100) for market in markets]
    fares = table("origin,destination,fare_class,pos,fare", rows)
    return {"fare_classes": CLASSES, "market_fares": fares}


def segments(*rows):
    return table(
        "pnr,departure_date,leg,origin,destination,fare_class,pos,booked_on",
        [(pnr, day(n), leg, *way.split("-"), "Y", "NO", day(-9)) for pnr, n, leg, way in rows],
    )


def test_a_connection_over_the_date_line_is_one_booking(regional):
    regional.load(
        flights=flights(
            line("EVE", "AKL-HNL", "2100-0645"),
            line("NIGHT", "AKL-HNL", "0030-1015"),
            line("ON", "HNL-OGG", "1130-1210"),
        ),
        segments=segments(
            ("P", 5, "EVE", "AKL-HNL"),
            ("P", 5, "ON", "HNL-OGG"),
            ("Q", 9, "NIGHT", "AKL-HNL"),
            ("Q", 8, "ON", "HNL-OGG"),
        ),
        **priced("AKL-OGG"),
    )
    assert regional.sql(TRIPS) == [(day(5), "EVE-ON", 1), (day(8), "NIGHT+1-ON", 1)]
    assert {*regional.held(0)} == {
        ("EVE", "Y", 5),
        ("ON", "Y", 5),
        ("NIGHT", "Y", 9),
        ("ON", "Y", 8),
    }


def test_the_wait_counts_the_hour_that_clocks_skip(regional):
    """On 28 March six and a half hours on the clock are five and a half."""
    nights = [
        (f"P{n}", n + k, *leg)
        for n in (20, 27)
        for k, leg in enumerate([("A", "x-y"), ("B", "y-z")])
    ]
    regional.load(
        stations="station,timezone\ny,europe/oslo",
        flights=flights(line("A", "x-y", "2200-2330"), line("B", "y-z", "0600-0700")),
        segments=segments(*nights),
        **priced("x-y", "y-z", "x-z"),
    )
    assert regional.sql(TRIPS) == [(day(20), "A", 1), (day(21), "B", 1), (day(27), "A-B+1", 1)]


def test_a_later_season_moves_no_booking_of_this_one(regional):
    warnings = regional.load(
        flights=flights(
            line("A", "OSL-TRD", "0800-0900", last=200),
            line("B", "TRD-TOS", "1000-1100", last=20),
            line("B", "TRD-TOS", "0700-0800", first=21, last=200),
        ),
        bookings=bookings((5, "A-B", 1, 2), (30, "A-B", 1, 3)),
        **sold_as("A-B"),
    )
    assert regional.held(1)["B", "Y", 5] == 2
    assert f"3 booked seat(s), first on A-B on {day(30)}" in warnings["seats_on_wrong_day"]


@pytest.fixture
def loop():
    calls = [("a-b", "0700-0800"), ("b-c", "0805-0815"), ("c-b", "0820-0830"), ("b-d", "0835-0900")]
    return [line(f"T-{way}", way, times) for way, times in calls]


def test_a_train_that_calls_twice_carries_its_passengers_round_the_loop(regional, loop):
    tickets = segments(("P", 3, "T", "a-d"), ("Q", 3, "T", "b-d"))
    regional.load(flights=flights(*loop), segments=tickets, **priced("a-d", "b-d"))
    held = {leg: seats for (leg, _, _), seats in regional.held(0).items()}
    assert held == {"T-a-b": 1, "T-b-c": 1, "T-c-b": 1, "T-b-d": 2}


def test_no_change_is_built_that_a_through_service_beats(regional):
    coaches = [
        line("E-a-b", "a-b", "0600-0700"),
        line("E-b-c", "b-c", "0705-1000"),
        line("L-b-c", "b-c", "0900-1200"),
        line("FAST", "b-c", "0800-0900"),
    ]
    regional.load(flights=flights(*coaches), **priced("a-c"))
    built = regional.sql("select distinct itinerary from built_itineraries order by all")
    assert built == [("E-a-b-FAST",), ("E-a-b-c",)]


def test_a_time_past_midnight_is_on_the_next_day_and_a_surface_sector_on_none(regional):
    night = [
        line("N-a-b", "a-b", "23:00-24:05", weekdays="5"),
        line("N-b-c", "b-c", "24:10-25:30", weekdays="5"),
    ]
    tickets = segments(("P", 5, "N", "a-c"), ("P", 7, "ARNK", "-"))
    regional.load(flights=flights(*night), segments=tickets, **priced("a-c"))
    assert {*regional.held(0)} == {("N-a-b", "Y", 5), ("N-b-c", "Y", 6)}


def test_a_market_without_an_origin_is_named(regional, loop):
    with pytest.raises(InputError, match=r"market_fares.csv, row 3, column origin: the blank"):
        regional.load(flights=flights(*loop), **priced("a-d", "-d"))
