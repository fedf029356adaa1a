import shutil

import pytest

from tests.warehouse.inputs import (
    BOOKINGS,
    CLOSURES,
    REFERENCE,
    SNAPSHOTS,
    day,
    load,
    stored,
    table,
)
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.settings.files import LoadSettings


def booking(date, itinerary, seats, booking_id=None):
    return day(date), itinerary, "T", "NA", day(1), None, seats, None, booking_id


FIRST = REFERENCE | {
    "bookings": table(
        BOOKINGS,
        [booking(5, "A", 1), booking(5, "Z", 2), booking(6, "A", 3), booking(7, "A", 4, "007")],
    ),
    "snapshots": table(SNAPSHOTS, [(day(2), n, i, "T", "NA", 1) for i in "AZ" for n in (4, 0)]),
    "closures": table(CLOSURES, [(day(5), "T", day(1), day(2)), (day(6), "T", day(1), day(2))]),
}


def contents(path):
    return {name: stored(path, f"from {name} order by all") for name in TABLES}


@pytest.fixture(scope="module")
def first_load(tmp_path_factory):
    path = tmp_path_factory.mktemp("first") / "w.duckdb"
    load(path, "first", **FIRST)
    return path, contents(path)


@pytest.fixture
def path(first_load, tmp_path):
    return shutil.copy(first_load[0], tmp_path / "w.duckdb")


def test_loading_twice_changes_nothing(path, first_load):
    load(path, "again", **FIRST)
    assert contents(path) == first_load[1]


def test_a_later_load_replaces_tables_departures_and_ids(path):
    report = load(
        path,
        "later",
        settings={"mode": "replace"},
        dcps="days_before\n4\n0",
        bookings=table(
            BOOKINGS,
            [booking(5, "AB", 5), booking(8, "A", 6, "007"), *[booking(6, "A", 7, "7")] * 2],
        ),
        snapshots=table(SNAPSHOTS, [(day(2), 0, "Z", "T", "NA", 9)]),
        closures=table(CLOSURES, [(day(5), "F", day(1), day(2), "AB")]),
    )
    assert stored(path, "from dcps") == [(4,), (0,)]
    assert stored(path, "select list(seats order by seats) from bookings") == [([2, 3, 5, 6, 7],)]
    totals = stored(path, "select itinerary, bookings from snapshots order by all")
    assert totals == [("A", 1), ("A", 1), ("Z", 9)]
    # The closure of all networks on day 5 is left to the one that the file does not cover.
    closures = stored(path, "select departure_date, fare_class, leg from closures order by all")
    assert closures == [(day(5), "F", None), (day(5), "T", "Z"), (day(6), "T", None)]
    kinds = {warning.kind for warning in report.warnings}
    assert kinds >= {"duplicate_bookings", "mixed_ids", "snapshots_replaced"}


def test_all_errors_name_file_row_column_and_value_and_nothing_is_loaded(path, first_load):
    rows = [booking(5, "A", 1), booking(5, "XX", 1), ("soon", "A", "T", "NA", day(1), None, "2.6")]
    with pytest.raises(InputError) as raised:
        load(
            path,
            "bad",
            bookings="Bookings of May\n\n" + table(BOOKINGS, rows),
            fares=REFERENCE["fares"].replace("Z,T,NA,80", "Z,T,US,-80"),
        )
    heading, *lines = str(raised.value).splitlines()
    assert heading == "7 error(s) in the inputs. Nothing was loaded."
    assert sorted(line.strip().split("' ")[0] for line in lines) == [
        "bookings.csv, row 5, column itinerary: 'XX",
        "bookings.csv, row 6, column departure_date: 'soon",
        "bookings.csv, row 6, column seats: '2.6",
        "fares.csv, row 6, column fare: '-80",
        "table bookings in the warehouse, rowid 1, column pos: 'NA",
        "table snapshots in the warehouse, rowid 2, column pos: 'NA",
        "table snapshots in the warehouse, rowid 3, column pos: 'NA",
    ]
    assert contents(path) == first_load[1]


def test_rows_are_named_rightly_in_a_file_of_many_row_groups(path):
    lines = [f"{day(9)},A,T,NA,{day(1)}"] * 400_000
    for row in (2, 130_000, 400_001):
        lines[row - 2] = f"{day(9)},A,T,P{row},{day(1)}"
    with pytest.raises(InputError) as raised:
        load(path, "big", bookings="\n".join([BOOKINGS.split(",cancelled")[0], *lines]))
    for row in (2, 130_000, 400_001):
        assert f"row {row}, column pos: 'P{row}'" in str(raised.value)


def test_check_reports_without_loading(path, first_load, tmp_path):
    dirty = table(BOOKINGS, [(day(9), "Z", "T", "NA", day(5), day(4))])
    report = load(path, "dirty", check_only=True, bookings=dirty)
    assert any("bookings.csv, row 2" in warning.message for warning in report.warnings)
    assert contents(path) == first_load[1]
    load(tmp_path / "new.duckdb", "clean", check_only=True, **REFERENCE)
    assert not (tmp_path / "new.duckdb").exists()


def test_the_hotel_loads_without_a_warning(outside_data, tmp_path):
    path = tmp_path / "w.duckdb"
    assert load_folder(outside_data / "hotel-nights", path, LoadSettings()).warnings == ()
    totals = "select count(distinct departure_date), sum(seats) from bookings"
    assert stored(path, totals) == [(774, pytest.approx(231_900, abs=50))]
