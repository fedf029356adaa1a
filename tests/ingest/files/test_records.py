"""Files of bookings and availability as reservation systems and their users leave them."""

import datetime as dt

import pytest
import xlsxwriter

from yieldtree.tasks.ingest.files.delimited import read_delimited
from yieldtree.tasks.ingest.files.headers import HeaderFinder
from yieldtree.tasks.ingest.files.parsing import parse_grid
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.ingest.files.workbook import Workbook
from yieldtree.tasks.settings.files import LoadSettings

HEADER = "booking_id,note,departure_date,itinerary,fare_class,pos,booked_on,seats"
SETTINGS = LoadSettings()


def booking(seats, booking_id="X1"):
    return f"{booking_id},,2027-03-02,A,T,NA,2027-02-01,{seats}"


def parsed(folder, *lines, name="bookings"):
    path = folder / "file.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    grid = read_delimited(path, False, HeaderFinder(TABLES[name], SETTINGS), SETTINGS)
    return parse_grid(grid, TABLES[name], path.name, SETTINGS)


@pytest.mark.parametrize("text", ["N/A", "-", "NULL", "nan"])
def test_seats_that_are_not_known_are_not_one(tmp_path, text):
    (fault,) = parsed(tmp_path, HEADER, booking(12), booking(text)).faults
    assert fault.lines()[0].startswith(f"file.csv, row 3, column seats: {text!r} is not a number")


def test_empty_seats_among_others_are_one_with_a_warning(tmp_path):
    table = parsed(tmp_path, HEADER, booking(12), booking(""))
    assert table.rows["seats"].to_pylist() == [12, 1]
    assert "unstated_values" in {warning.kind for warning in table.warnings}


@pytest.mark.parametrize(
    ("times", "minutes"),
    [([" 07:05:59", "T23:10"], [425, 1390]), ([" 7:05 pm", "   9:00", ""], [1145, 540, -1])],
)
def test_the_time_of_a_sale_is_kept(tmp_path, times, minutes):
    rows = [booking(1).replace("02-01", f"02-01{time}") for time in times]
    assert parsed(tmp_path, HEADER, *rows).minutes.tolist() == minutes


@pytest.mark.parametrize(
    ("written", "times"),
    [
        (["0.2916667", "0.25", "0.5"], ["07:00", "06:00", "12:00"]),
        (["7.05", "0.25"], ["07:05", "00:25"]),
    ],
)
def test_a_column_of_times_has_one_format(tmp_path, written, times):
    header = "leg,first_date,last_date,compartment,capacity,departs"
    rows = [f"L{n},2027-03-02,2027-03-09,Y,9,{time}" for n, time in enumerate(written)]
    assert parsed(tmp_path, header, *rows, name="flights").rows["departs"].to_pylist() == times


def test_blank_availability_is_not_one_seat(tmp_path):
    lines = "departure_date,observed_on,fare_class,seats", "2027-03-02,2027-02-01,T,"
    assert parsed(tmp_path, *lines, name="availability").rows["seats"].to_pylist() == [None]


@pytest.mark.parametrize(
    "footer",
    [
        "Total,,,,,,,18,",
        "TOTAL: 2 bookings,,,,,,,18",
        "Grand total,,-,-,-,-,-,18",
        ",Total,,,,,,18\nPrinted on 1 May",
        "TRAILER,2",
    ],
)
def test_a_total_is_skipped_with_a_warning(tmp_path, footer):
    table = parsed(tmp_path, HEADER, booking(6), booking(12, "TOTAL"), footer)
    assert (table.faults, table.rows["seats"].to_pylist()) == ([], [6, 12])
    assert "skipped_lines" in {warning.kind for warning in table.warnings}


@pytest.mark.parametrize("epoch", [dt.date(1899, 12, 30), dt.date(1904, 1, 1)])
def test_a_bare_serial_counts_from_the_epoch_of_its_workbook(tmp_path, epoch):
    date, path = dt.date(2027, 3, 2), tmp_path / "departures.xlsx"
    serial = (date - epoch).days
    options = {"date_1904": epoch.year == 1904, "default_date_format": "dd.mm.yyyy"}
    with xlsxwriter.Workbook(path, options) as book:
        cells = ["departure_date", date, serial, serial + 0.5, str(serial), 20270302]
        book.add_worksheet().write_column(0, 0, cells)
    table = TABLES["departures"]
    grid = Workbook(path, SETTINGS).read(["Sheet1"], HeaderFinder(table, SETTINGS))
    assert parse_grid(grid, table, "", SETTINGS).rows["departure_date"].to_pylist() == [date] * 5
