import pytest

from tests.warehouse.inputs import REFERENCE, day, filled, load, read_all, stored, table
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.statuses import meaning_of


def bookings(departure, *rows):
    header = "departure_date,itinerary,fare_class,pos,booked_on,seats,status,cancelled_on"
    return table(header, [(day(departure), "Z", "T", "NA", day(1), *row) for row in rows])


@pytest.mark.parametrize(
    ("meaning", "codes"),
    [
        ("live", ["HK", "kk", "TK", "RR", "HK2", "Check-Out", "Checked in", " "]),
        ("cancelled", ["XX", "HX", "UN", "UC", "NO", "Canceled", "CANCELLED"]),
        ("no_show", ["No-Show", "no show", "NS"]),
        ("ignored", ["HL", "WL/14", "Wait-listed"]),
        (None, ["ZZ", "1", "?", "N/A"]),
    ],
)
def test_usual_codes(meaning, codes):
    assert {meaning_of(code, LoadSettings()) for code in codes} == {meaning}


def test_only_live_bookings_are_in_hand():
    rows = [
        (1, "HK"),
        (2, None),
        (4, "XX", day(8)),  # after the as-of day
        (8, "XX", day(3)),
        (16, "XX"),
        (32, "HX", "9999-12-31"),
        (64, "HL"),
    ]
    catalogue, _, departures = read_all(day(5), bookings=bookings(10, *rows))
    (departure,) = departures["Z"]
    assert departure.booked.tolist() == [7]
    assert departure.so_far.cancellations.seats.sum() == 56
    alerts = {alert.kind: alert.message for alert in catalogue.alerts["Z"]}
    assert "2 booking(s)" in alerts["cancelled_without_date"]
    assert "1 booking(s), as 'HL'" in alerts["ignored_status"]


def test_a_no_show_is_no_cancellation_even_with_a_date():
    rows = [(1, "Check-Out"), (2, "No-Show"), (4, "No-Show", day(4))]
    history = read_all(day(5), bookings=bookings(4, *rows))[1]["Z"]
    assert (history.no_shows.sum(), history.cancellations.seats.sum()) == (6, 0)


def test_the_setting_explains_a_code_that_came_by_sql():
    with filled(bookings=bookings(10, (1, "HK"), (2, "zz"), (4, "HL"))) as warehouse:
        with pytest.raises(InputError, match=r"rowid \d+, column status: 'zz'.*load.status_codes"):
            read.catalogue(warehouse, day(5), LoadSettings())
        settings = LoadSettings(status_codes={"ZZ": "cancelled", "HL": "live"})
        departures = read.departures(warehouse, read.catalogue(warehouse, day(5), settings))
    assert departures["Z"][0].booked.tolist() == [5]


def test_a_load_names_an_unknown_code_and_invents_no_date(tmp_path):
    path = tmp_path / "airline.duckdb"
    with pytest.raises(InputError, match=r"bookings.csv, row 3, column status: 'ZZ'.*status_codes"):
        load(path, "bad", **REFERENCE, bookings=bookings(10, (1, "HK"), (2, "ZZ")))
    report = load(path, "good", **REFERENCE, bookings=bookings(10, (2, "XX")))
    assert "cancelled_without_date" in {warning.kind for warning in report.warnings}
    assert stored(path, "select status, cancelled_on from bookings") == [("XX", None)]
