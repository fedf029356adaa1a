"""Segments chained into bookings, and fares by origin and destination."""

import random
from collections import Counter

import pytest

from tests.timetables import CLASSES, flights, line
from tests.warehouse.inputs import day, table
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.checks import check_inputs

LINES = [
    line("A", "TRD-BGO", "0700-0800"),
    line("A", "TRD-BGO", "0700-0800", cabin="C", seats=8),
    line("BACK", "BGO-TRD", "0900-1000"),
    line("B", "BGO-TOS", "1000-1200"),
    line("LATE", "TRD-BGO", "2230-2330"),
    line("NIGHT", "BGO-TOS", "0040-0230"),
    line("T-BGO-SVG", "BGO-SVG", "0900-0930"),
    line("T-SVG-ABZ", "SVG-ABZ", "1000-1010"),
]
MARKETS = {"TRD-BGO": 100, "BGO-TRD": 100, "BGO-TOS": 150, "TRD-TOS": 200, "BGO-ABZ": 180}
AIRLINE = {
    "flights": flights(*LINES),
    "fare_classes": CLASSES,
    "market_fares": table(
        "origin,destination,fare_class,pos,fare",
        [(*m.split("-"), name, "NO", fare) for m, fare in MARKETS.items() for name in "YQC"],
    ),
}


def segment(pnr, leg, date=20, booked=1, cancelled=None, seats=1, name="Y", status=None, ends="-"):
    dates = day(date), day(booked), cancelled and day(cancelled)
    return pnr, leg, *dates, seats, name, "NO", status, *ends.split("-")


def segments(*rows):
    header = "pnr,leg,departure_date,booked_on,cancelled_on,seats,fare_class,pos,status"
    return table(f"{header},origin,destination", rows)


def trips(regional):
    """By PNR: itinerary, class, seats, and the days of booking and cancellation."""
    found = {}
    for code, *trip in regional.sql(
        "select booking_id, itinerary, fare_class, seats, day(booked_on), day(cancelled_on) "
        "from bookings order by booking_id"
    ):
        found.setdefault(code.split()[0], set()).add(tuple(trip))
    return found


def test_segments_are_chained_by_the_connection_time(regional):
    rows = segments(
        *(segment("connects", leg) for leg in ("B", "A")),
        *(segment("returns", leg) for leg in ("A", "BACK")),
        *(segment("stops", leg, date) for leg, date in [("A", 20), ("B", 21)]),
        *(segment("overnight", leg, date) for leg, date in [("LATE", 20), ("NIGHT", 21)]),
        *(segment("parts", leg, seats=seats) for leg, seats in [("A", 3), ("B", 2)]),
        *(segment("drops", leg, cancelled=when) for leg, when in [("A", None), ("B", 5)]),
        *(segment("mixes", leg, name=name) for leg, name in [("A", "Y"), ("B", "Q")]),
        *(segment("cabins", leg, name=name) for leg, name in [("A", "C"), ("B", "Y")]),
        *(segment("waits", leg, status=status) for leg, status in [("A", "HK"), ("B", "HL")]),
        segment("unpriced", "A"),
        segment("unpriced", "T", ends="BGO-ABZ"),
    )
    warnings = regional.load(bookings=rows, **AIRLINE)

    def live(*codes):
        return {(code, "Y", 1, 1, None) for code in codes}

    assert trips(regional) == {
        "connects": live("A-B"),
        "returns": live("A", "BACK"),
        "stops": live("A", "B"),
        "overnight": live("LATE-NIGHT+1"),
        "parts": live("A") | {("A-B", "Y", 2, 1, None)},
        "drops": {("A-B", "Y", 1, 1, 5), ("A", "Y", 1, 5, None)},
        "mixes": {("A-B", "Q", 1, 1, None)},
        "cabins": live("B") | {("A", "C", 1, 1, None)},
        "waits": live("A"),
        "unpriced": live("A", "T-BGO-SVG-ABZ"),
    }
    assert "TRD-ABZ" in warnings["no_through_fare"]
    assert {"mixed_classes", "mixed_cabins", "ignored_status"} < set(warnings)
    regional.load({"max_connection_hours": 30}, dcps="days_before\n30\n0")
    assert trips(regional)["stops"] == live("A-B+1")


def test_a_market_with_a_fare_is_on_sale_before_its_first_booking(regional):
    own = "itinerary,fare_class,pos,fare\nA-B,Y,NO,222"
    regional.load(**AIRLINE, fares=own, itineraries="itinerary,leg\nHOME,BACK")
    fares = {
        departure.network.product_name(product): departure.fares.fare[-1, product]
        for departure in regional.on_sale(26)
        for product in departure.offered.nonzero()[0]
    }
    economy = {"A": 100, "LATE": 100, "HOME": 100, "B": 150, "NIGHT": 150, "A-B": 200}
    economy |= {"LATE-NIGHT+1": 200, "T-BGO-SVG-ABZ": 180}
    expected = {f"{code}/{name}/NO": fare for code, fare in economy.items() for name in "YQ"}
    assert fares == expected | {"A/C/NO": 100, "A-B/Y/NO": 222}


def test_on_every_day_the_bookings_hold_the_seats_of_the_segments(regional):
    draw, rows, spans = random.Random(1), [], []
    for _ in range(400):
        leg, date = draw.choice(["A", "BACK", "B", "LATE", "NIGHT"]), draw.choice([8, 9])
        booked, seats = draw.randint(1, 6), draw.randint(1, 3)
        cancelled = draw.choice([None, draw.randint(booked, date)])
        name = draw.choice("YQC" if leg == "A" else "YQ")
        rows.append(segment(f"P{draw.randrange(60)}", leg, date, booked, cancelled, seats, name))
        spans.append(((leg, name.replace("Q", "Y"), date), booked, cancelled or 99, seats))
    regional.load(segments=segments(*rows), **AIRLINE)
    assert {"A-B", "LATE-NIGHT+1"} < {
        code for (code,) in regional.sql("select itinerary from bookings")
    }
    for as_of in (3, 6, 8):
        expected = Counter()
        for seat, booked, cancelled, seats in spans:
            expected[seat] += seats * (booked <= as_of < cancelled and seat[2] > as_of)
        assert regional.held(as_of) == +expected


def test_daily_files_of_changes_can_be_repeated_and_undone(regional):
    first = [segment(pnr, leg, seats=3) for pnr in ("moves", "shrinks", "stays") for leg in "AB"]
    regional.load(segments=segments(*first), **AIRLINE)
    before = trips(regional)
    changes = segments(
        segment("moves", "A", seats=3, status="XX"),
        segment("moves", "LATE", 19, booked=4, seats=3),
        segment("shrinks", "B", cancelled=4),
    )
    for _ in range(2):
        regional.load(segments_20270304=changes)
        assert trips(regional) == {
            "moves": {("A-B", "Y", 3, 1, 4), ("LATE", "Y", 3, 4, None), ("B", "Y", 3, 4, None)},
            "shrinks": {("A-B", "Y", 2, 1, None), ("A-B", "Y", 1, 1, 4), ("A", "Y", 1, 4, None)},
            "stays": before["stays"],
        }
    regional.undo()
    assert trips(regional) == before
    check_inputs(regional.warehouse, day(4))


def test_a_segment_that_vanishes_from_its_pnr_needs_a_word(regional):
    regional.load(segments=segments(segment("P", "A"), segment("P", "B")), **AIRLINE)
    image = segments(segment("P", "A"), segment("P", "B", 22, booked=4))
    with pytest.raises(InputError, match=r"'P' on B .* load.whole_pnrs=true"):
        regional.load(segments=image)
    regional.load({"whole_pnrs": True}, segments=image)
    assert regional.held(4) == {("A", "Y", 20): 1, ("B", "Y", 22): 1}
    assert "segments_missing" in regional.load(segments=segments(segment("P", "A")))


def test_faults_name_the_row_or_the_pnr(regional):
    rows = [segment("P", "X"), segment("Q", "T"), segment("R", "T", ends="BGO-SVG")]
    with pytest.raises(InputError) as raised:
        regional.load(segments=segments(*rows, segment("S", "A", booked=21)), **AIRLINE)
    assert "segments.csv, row 2, column leg: 'X' is an unknown leg" in str(raised.value)
    assert "row 3, column leg: 'T' is a flight of several legs" in str(raised.value)
    assert "row 5, column booked_on" in str(raised.value)
    with pytest.raises(InputError, match=r"segments of R \(trip 1\), on T-BGO-SVG .* has no fare"):
        regional.load(segments=segments(rows[2]), **AIRLINE)


def test_segments_changed_by_sql_stop_a_run_until_they_are_chained(regional):
    regional.load(segments=segments(segment("P", "A")), **AIRLINE)
    regional.sql("update segments set seats = 4")
    with pytest.raises(InputError, match="load any file to chain it again"):
        check_inputs(regional.warehouse, day(4))
    regional.load(segments=segments())
    assert regional.held(4) == {("A", "Y", 20): 4}
