import pytest

from tests.warehouse.inputs import (
    BOOKINGS,
    CLOSURES,
    REFERENCE,
    SNAPSHOTS,
    day,
    filled,
    table,
    warnings_of,
)
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.checks import check_inputs


def faults_of(**tables):
    with pytest.raises(InputError) as raised:
        warnings_of(day(20), **tables)
    return [line.strip() for line in str(raised.value).splitlines()[1:]]


def assert_faults(lines, expected):
    starts = sorted(
        f"table {name} in the warehouse, rowid {row}, column {column}: {value}"
        for name, row, column, value in expected
    )
    assert [line[: len(start)] for line, start in zip(sorted(lines), starts, strict=True)] == starts


def test_tables_with_only_their_required_columns_pass():
    bookings = f"departure_date,itinerary,fare_class,pos,booked_on\n{day(9)},Z,T,NA,{day(1)}"
    assert warnings_of(day(20), bookings=bookings) == {}


def test_faults_within_rows_come_all_together():
    lines = faults_of(
        legs=REFERENCE["legs"] + "\nA,X,2.5\nA,Y,nan\nA,,1\nZ,M,6",
        fares=REFERENCE["fares"] + "\nZ,T,US,-1\nZ,T,UK,inf\nZ,T,NA,81",
        dcps="days_before\n20\n3",
        bookings=table(
            BOOKINGS,
            [
                (day(1), "Z", "T", "NA", day(2), None, 0),
                (day(1), "Z", "T", None, day(1), "1900-01-01"),
            ],
        ),
        snapshots=table(
            SNAPSHOTS, [(day(2), 3, "Z", "T", "NA", 1, 2), (day(2), -1, "Z", "T", "NA", 1)]
        ),
        closures=table(CLOSURES, [(day(9), "T", day(5), day(4))]),
        overrides=f"departure_date,until,min_level,max_level\n{day(25)},{day(24)},3,2",
    )
    assert_faults(
        lines,
        [
            ("legs", 3, "capacity", "'5' conflicts"),
            ("legs", 4, "capacity", "'2.5'"),
            ("legs", 5, "capacity", "'nan'"),
            ("legs", 6, "compartment", "the blank cell"),
            ("legs", 7, "capacity", "'6' conflicts"),
            ("fares", 4, "fare", "'80' conflicts"),
            ("fares", 5, "fare", "'-1'"),
            ("fares", 6, "fare", "'inf'"),
            ("fares", 7, "fare", "'81' conflicts"),
            ("dcps", 1, "days_before", "'3' is the last DCP"),
            ("bookings", 0, "booked_on", "'2027-03-02' is after"),
            ("bookings", 0, "seats", "'0'"),
            ("bookings", 1, "pos", "the blank cell"),
            ("bookings", 1, "cancelled_on", "'1900-01-01'"),
            ("snapshots", 0, "cancellations", "'2'"),
            ("snapshots", 1, "days_before", "'-1'"),
            ("closures", 0, "closed_until", "'2027-03-04'"),
            ("overrides", 0, "until", "'2027-03-24'"),
            ("overrides", 0, "min_level", "'3'"),
        ],
    )


def test_faults_between_tables_come_all_together():
    sold = [
        ("X", "T", "NA"),
        ("Z", "Q", "NA"),
        ("Z", "T", "EU"),
        ("Z", "T", "US"),
        ("Z", "V", "NA"),
    ]
    lines = faults_of(
        itineraries=REFERENCE["itineraries"] + "\nY,Y",
        fare_classes=REFERENCE["fare_classes"] + "\nV,M,\nW,M,B",
        fares=REFERENCE["fares"] + "\nA,T,US,90\nZ,F,NA,200\nA,W,NA,70",
        bookings=table(BOOKINGS, [(day(9), *product, day(1)) for product in sold]),
        snapshots=table(SNAPSHOTS, [(day(1), 0, "Z", "T", "NA", total) for total in (1, 2)]),
        closures=table(CLOSURES, [(day(9), "T", day(1), day(2), None, None, "K")]),
    )
    assert_faults(
        lines,
        [
            ("itineraries", 4, "leg", "'Y' is an unknown leg"),
            ("fare_classes", 0, "compartment", "'C' is not a compartment of leg Z"),
            ("fares", 7, "fare_class", "'W' has no compartment on leg A"),
            ("bookings", 0, "itinerary", "'X' is an unknown"),
            ("bookings", 1, "fare_class", "'Q' is an unknown"),
            ("bookings", 2, "pos", "'EU' is an unknown"),
            ("bookings", 3, "pos", "'US' has no fare in class T"),
            ("bookings", 4, "pos", "'NA' has no fare in class V"),
            ("snapshots", 0, "bookings", "'1' conflicts"),
            ("snapshots", 1, "bookings", "'2' conflicts"),
            ("closures", 0, "leg", "'K' is an unknown"),
        ],
    )


def test_a_missing_table_is_reported_once():
    lines = faults_of(itineraries="itinerary,leg")
    assert lines == ["table itineraries: has no rows; this table is required."]


def test_dirty_rows_are_counted_up_to_the_as_of_day():
    bookings = [
        (day(9), "Z", "T", "NA", day(5), day(4)),
        (day(9), "Z", "T", "NA", day(6), day(4)),
        (day(30), "Z", "T", "NA", day(21), day(4)),
        (day(9), "Z", "T", "NA", day(5), day(10)),
        (day(9), "Z", "T", "NA", day(5), day(6), 1, True),
        (day(9), "Z", "V", "NA", day(5)),
    ]
    totals = [("F", 20, 1), ("F", 20, 1), ("F", 7, 3), ("F", 0, 2), ("T", 20, 1), ("T", 0, 1)]
    warnings = warnings_of(
        day(20),
        legs=REFERENCE["legs"] + "\nK,M,1\nZ,M,5",
        fare_classes=REFERENCE["fare_classes"] + "\nV,M,",
        bookings=table(BOOKINGS, bookings),
        snapshots=table(SNAPSHOTS, [(day(9), ahead, "A", c, "NA", n) for c, ahead, n in totals]),
        overrides=f"departure_date,itinerary,fare_class,max_level\n{day(25)},Z,F,0\n{day(2)},Z,F,0\n"
        f"{day(25)},,F,0",
    )
    assert {kind: int(message.split()[1]) for kind, message in warnings.items()} == {
        "cancelled_before_booked": 2,
        "cancelled_after_departure": 1,
        "cancelled_no_show": 1,
        "class_no_longer_sold": 1,
        "duplicate_snapshots": 1,
        "falling_totals": 1,
        "snapshots_off_dcp": 1,
        "missing_snapshots": 1,
        "unused_leg": 1,
        "duplicate_rows": 1,
        "idle_override": 1,
    }


def test_seats_that_no_class_sells_are_named():
    warnings = warnings_of(day(20), legs=REFERENCE["legs"] + "\nZ,Total,105")
    assert list(warnings) == ["unused_compartment"]
    assert warnings["unused_compartment"].startswith("legs: 1 row(s) name a compartment that no")


def test_a_restriction_on_unknown_weekdays_is_refused():
    lines = faults_of(restrictions="service,traffic,weekdays\nZ,none,often")
    assert_faults(lines, [("restrictions", 0, "weekdays", "'often'")])


def test_a_redefined_table_is_refused_with_what_it_lacks():
    with filled() as warehouse:
        warehouse._connection.execute("create or replace table dcps as select '7' as days_before")
        with pytest.raises(InputError, match=r"table dcps: .* days_before integer"):
            check_inputs(warehouse, day(1))
