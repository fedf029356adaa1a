"""Later loads lose nothing by surprise, say what they did, and can be taken back."""

import random
from collections import Counter

import pytest

from tests.warehouse.inputs import BOOKINGS, CLOSURES, REFERENCE, SNAPSHOTS, day, table, write
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.ingest.files.names import name_order, table_and_suffix
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.ingest.journal import undo_latest
from yieldtree.tasks.ingest.load import load_files, load_folder
from yieldtree.tasks.ingest.templates import table_template
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.connection import empty_warehouse

ROUTED_LEGS = (
    "leg,compartment,capacity,origin,destination\n"
    "A,M,10,OSL,BGO\nA,C,2,OSL,BGO\nB,M,20,BGO,TRD\nZ,M,5,BGO,OSL"
)
LIVE_SEATS = "select sum(seats) from bookings where cancelled_on is null"


class Airline:
    """A warehouse in memory, and a new folder for each load."""

    def __init__(self, warehouse, root):
        self.warehouse, self.root, self.folders = warehouse, root, 0

    def load(self, settings=None, **files):
        self.folders += 1
        folder = write(self.root / str(self.folders), **files)
        chosen = LoadSettings(**settings or {})
        return load_files(self.warehouse, read_folder(folder, chosen), chosen)

    def sql(self, query):
        return self.warehouse._connection.execute(query).fetchall()

    def contents(self):
        return {name: Counter(self.sql(f"from {name}")) for name in TABLES}

    def undo(self):
        return undo_latest(self.warehouse)


@pytest.fixture
def airline(tmp_path):
    with empty_warehouse() as warehouse:
        yield Airline(warehouse, tmp_path)


def booking(booked, seats=1, cancelled=None, code=None, itinerary="A", date=60, status=None):
    ended = cancelled and day(cancelled)
    return day(date), itinerary, "T", "NA", day(booked), ended, seats, None, code, status


def bookings(*rows):
    return table(f"{BOOKINGS},status", rows)


def counts(report):
    return [(t.added, t.changed, t.removed) for t in report.tables]


def kinds(report):
    return {warning.kind for warning in report.warnings}


def test_daily_changes_add_up_to_the_whole_file(airline):
    draw = random.Random(4)
    sales = [
        (booked, draw.randint(1, 2), draw.choice([None, draw.randint(booked, 34)]), date)
        for booked in range(1, 35)
        for date in draw.choices([60, 61], k=4)
    ]

    def extract(first, last):
        return [
            booking(booked, seats, ended if ended and ended <= last else None, date=date)
            for booked, seats, ended, date in sales
            if first <= booked <= last or first <= (ended or 0) <= last
        ]

    airline.load(**REFERENCE, bookings=bookings(*extract(1, 30)))
    first = airline.contents()
    daily = {f"bookings_{day(n):%Y%m%d}": bookings(*extract(n, n)) for n in (32, 31)}
    airline.load(**daily)
    # The folder grows, and its next file overlaps the last.
    airline.load(**daily, **{f"bookings-{day(34)}": bookings(*extract(32, 34))})
    assert counts(airline.load(bookings=bookings(*extract(1, 34)))) == [(0, 0, 0)]
    assert counts(airline.load(bookings_20270331=daily["bookings_20270331"])) == [(0, 0, 0)]
    assert [airline.undo().load_id, airline.undo().load_id] == [3, 2]
    assert airline.contents() == first


def test_cancellations_without_ids_find_their_bookings(airline):
    airline.load(**REFERENCE, bookings=bookings(booking(1, 5), booking(2, 3), booking(20, 7)))
    changes = bookings(booking(1, 2, cancelled=22), booking(2, 3, status="XX"), booking(23))
    assert counts(airline.load(bookings=changes)) == [(2, 2, 0)]
    assert counts(airline.load(bookings=changes)) == [(0, 0, 0)]
    rows = airline.sql("select seats, cancelled_on from bookings order by booked_on, seats")
    assert rows == [(2, day(22)), (3, None), (3, day(23)), (7, None), (1, None)]
    assert "unmatched_cancellations" in kinds(airline.load(bookings=bookings(booking(9, 1, 24))))


def test_a_cancellation_by_status_is_dated_once(airline):
    airline.load(**REFERENCE, bookings=bookings(booking(1, code="a"), booking(2, code="b")))
    cancellation = bookings(booking(1, code="a", status="XX"))
    airline.load(bookings_20270309=cancellation)
    assert counts(airline.load(bookings_20270311=cancellation)) == [(0, 0, 0)]
    assert "stale_bookings" in kinds(airline.load(bookings_20270305=bookings(booking(1, code="a"))))
    assert airline.sql("select cancelled_on from bookings where booking_id = 'a'") == [(day(9),)]


def test_a_file_that_is_neither_whole_nor_changes_needs_the_setting(airline):
    rows = [booking(n) for n in range(1, 41, 2)]
    airline.load(**REFERENCE, bookings=bookings(*rows))
    for part in (rows[:12], rows[::2], rows[5:]):
        with pytest.raises(InputError, match=r"load\.mode=replace .* load\.mode=append"):
            airline.load(bookings=bookings(*part))
    assert counts(airline.load({"mode": "append"}, bookings=bookings(*rows[::2]))) == [(0, 0, 0)]
    report = airline.load(bookings=bookings(*rows[:7], *rows[9:], booking(41)))
    assert (counts(report), "rows_removed" in kinds(report)) == ([(1, 0, 2)], True)
    assert counts(airline.load({"mode": "replace"}, bookings=bookings(booking(42)))) == [(1, 0, 19)]


def test_one_day_of_readings_joins_the_others(airline):
    def readings(*days):
        snapshots = [(day(60), 60 - n, "A", "T", "NA", n) for n in days]
        availability = [(day(60), day(n), "T", 0) for n in days]
        return {
            "snapshots": table(SNAPSHOTS, snapshots),
            "closures": table(CLOSURES, [(day(60), "T", day(n), day(n)) for n in days]),
            "availability": table("departure_date,observed_on,fare_class,seats", availability),
        }

    airline.load(**REFERENCE, **readings(10, 20, 30))
    assert counts(airline.load(**readings(31))) == [(1, 0, 0)] * 3
    assert counts(airline.load(**readings(31, 32))) == [(1, 0, 0)] * 3
    extended = table(CLOSURES, [(day(60), "T", day(10), day(12))])
    assert counts(airline.load(closures=extended)) == [(0, 1, 0)]
    assert counts(airline.load(**readings(10, 30, 31, 32))) == [(0, 0, 1), (0, 1, 1), (0, 0, 1)]


def test_an_id_on_the_return_flight_is_a_pnr(airline):
    airline.load(**REFERENCE | {"legs": ROUTED_LEGS}, bookings=bookings(booking(1, 4, code="P")))
    back = bookings(booking(2, 4, code="P", itinerary="Z", date=65))
    with pytest.raises(InputError, match=r"return flight.*booking_ids=pnr.*booking_ids=booking"):
        airline.load(bookings=back)
    (rebooked,) = airline.load({"booking_ids": "booking"}, bookings=back).tables
    assert (rebooked.changed, rebooked.rebooked, rebooked.stored) == (1, 1, 1)
    airline.undo()
    airline.load({"booking_ids": "pnr"}, bookings=back)
    assert airline.sql(LIVE_SEATS) == [(8,)]
    airline.load(bookings=bookings(booking(1, 4, cancelled=3, code="P")))
    assert airline.sql("select itinerary from bookings where cancelled_on is null") == [("Z",)]


def test_a_few_ids_may_move_but_not_most(airline):
    def moved(count):
        rows = [booking(1, code=n, itinerary="Z" if n < count else "A") for n in range(8)]
        return bookings(*rows)

    airline.load(**REFERENCE, bookings=moved(0))
    with pytest.raises(InputError, match="5 of its 8 stored ids"):
        airline.load(bookings=moved(5))
    airline.load(bookings=moved(3))
    assert airline.sql("select changed, rebooked from loads where load_id = 2") == [(3, 3)]


def test_templates_empty_nothing_but_another_header_does(airline):
    airline.load(**REFERENCE, overrides=f"departure_date,max_level\n{day(60)},0")
    before = airline.contents()
    report = airline.load({"mode": "replace"}, **{name: table_template(name) for name in TABLES})
    assert (airline.contents(), kinds(report)) == (before, {"template_skipped"})
    assert counts(airline.load(overrides="departure_date,max_level")) == [(0, 0, 1)]


def test_a_dated_file_of_few_fares_amends_the_table(airline):
    airline.load(**REFERENCE)
    few = "itinerary,fare_class,pos,fare\nA,T,NA,110\nA,T,US,90"
    assert counts(airline.load(fares_20270301=few)) == [(1, 1, 0)]
    assert counts(airline.load(fares_20270302=REFERENCE["fares"])) == [(0, 1, 1)]
    assert "rows_removed" in kinds(airline.load(fares=few))


def test_undo_keeps_the_order_of_legs_and_leaves_other_peoples_rows(airline):
    airline.load(**REFERENCE, bookings=bookings(booking(1)))
    airline.load(itineraries="itinerary,leg\nA,A\nAB,B\nAB,A\nZ,Z", bookings=bookings(booking(2)))
    airline.sql(f"insert into bookings select * replace (date '{day(3)}' as booked_on) "
                "from bookings limit 1")  # fmt: skip
    airline.undo()
    assert airline.sql("select leg from itineraries where itinerary = 'AB'") == [("A",), ("B",)]
    assert airline.sql("select booked_on from bookings order by all") == [(day(1),), (day(3),)]
    before = airline.contents()
    with pytest.raises(InputError, match="bookings has since been changed"):
        airline.undo()
    assert airline.contents() == before


def test_a_few_impossible_rows_are_set_aside(airline):
    rows = bookings(booking(1, 2), booking(61), booking(2, "many"), booking(3, 4))
    with pytest.raises(InputError, match="2 error"):
        airline.load({"max_bad_rows": 1}, **REFERENCE, bookings=rows)
    report = airline.load({"max_bad_rows": 2}, **REFERENCE, bookings=rows)
    assert (report.tables[-1].set_aside, airline.sql(LIVE_SEATS)) == (2, [(6,)])
    listed = airline.sql("select file_row, column_name, value from rows_set_aside order by all")
    assert listed == [(3, "booked_on", str(day(61))), (4, "seats", "many")]
    with pytest.raises(InputError, match=r"bookings_2\.csv, row 3, column itinerary"):
        airline.load(
            {"max_bad_rows": 9},
            bookings_1=bookings(booking(4)),
            bookings_2=bookings(booking(62), booking(5, itinerary="NEW")),
        )


def test_names_tell_the_table_and_the_order():
    stems = ["fare_classes_2", "Fares-2027-03-01", "fares_old", "fares_2026_backup", "fares (1)"]
    tables = [table_and_suffix(stem)[0] for stem in stems]
    assert [one and one.name for one in tables] == ["fare_classes", "fares", None, None, None]
    ordered = ["", "part2", "part10", "20270301", "2027-03-02", "20270302_2"]
    assert sorted(ordered[3:] + ordered[2::-1], key=name_order) == ordered


def test_a_file_loaded_again_stays_in_place_and_still_names_its_rows(airline):
    rows = [booking(1, code="a"), booking(5, cancelled=4, code="b")]
    airline.load(**REFERENCE, bookings=bookings(*rows))
    stored = airline.sql("select rowid, * from bookings")
    report = airline.load(bookings_2=bookings(*rows))
    assert airline.sql("select rowid, * from bookings") == stored
    assert any("first in bookings_2.csv, row 3" in warning.message for warning in report.warnings)
    swapped = [booking(1, code="b"), booking(5, cancelled=4, code="a")]
    assert counts(airline.load(bookings=bookings(*swapped))) == [(0, 2, 0)]


def test_a_nights_file_of_bookings_alone_loads_on_a_new_connection(tmp_path):
    path, settings = tmp_path / "airline.duckdb", LoadSettings()
    first = write(tmp_path / "1", **REFERENCE, bookings=bookings(booking(1, code="a")))
    load_folder(first, path, settings)
    night = write(tmp_path / "2", bookings_20270302=bookings(booking(2, code="b")))
    assert load_folder(night, path, settings).tables[-1].added == 1
