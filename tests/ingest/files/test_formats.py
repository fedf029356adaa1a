import datetime as dt
import gzip
import re
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.settings.files import LoadSettings

CLEAN = (
    "itinerary,fare_class,pos,fare,departure_date\n007,F,Zürich,1.125,2027-03-02\n007,T,NA,80,\n"
)
FARES = [("007", "F", "Zürich", 1.125, dt.date(2027, 3, 2)), ("007", "T", "NA", 80, None)]
HEADER = CLEAN.splitlines()[0].split(",")


def fares(path, **settings):
    folder = read_folder(path, LoadSettings(**settings))
    assert folder.faults == []
    return [tuple(row.values()) for row in folder.tables["fares"].rows.select(HEADER).to_pylist()]


def faults(path, **settings):
    found = read_folder(path, LoadSettings(**settings)).faults
    return "\n".join(line for fault in found for line in fault.lines())


def saved(folder, content, name="fares.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1.125", "1,1250"),
        CLEAN.replace(",", "\t").replace("1.125", "1.1250"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("02\n", "02,\n").replace("80,\n", "80\n"),
        CLEAN.replace("fare_class,pos,fare", "Fare Class,POS,Fare (EUR)"),
        "Fares, summer\n\n"
        + CLEAN.replace("\n", "\n\n,,,,\n")
        + "Total,,,81.125,\nPrinted on 1 May",
        CLEAN + ",,,81.125,\n",
        CLEAN.replace("02\n", f"02\n{','.join(HEADER)}\n"),
        "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_text_files_as_people_save_them(tmp_path, content):
    assert fares(saved(tmp_path, content)) == FARES


def test_a_guessed_code_page_is_told_and_can_be_set(tmp_path):
    saved(tmp_path, CLEAN.replace("Zürich", "Москва").encode("cp1251"))
    assert "load.encoding" in read_folder(tmp_path, LoadSettings()).warnings[0].message
    assert fares(tmp_path, encoding="cp1251")[0][2] == "Москва"


def test_the_users_column_names(tmp_path):
    saved(tmp_path, CLEAN.replace("pos,fare", "Markt,Preis"))
    assert "pos, fare are missing" in faults(tmp_path)
    assert fares(tmp_path, columns={"markt": "pos", "fares": {"Preis": "fare"}}) == FARES
    with pytest.raises(InputError, match="did you mean fare"):
        fares(tmp_path, columns={"Preis": "faer"})


def test_what_is_not_read_is_told(tmp_path):
    saved(tmp_path, CLEAN.replace("departure_date", "departure_dat"))
    saved(tmp_path, "", "booking.csv")
    file, column = read_folder(tmp_path, LoadSettings()).warnings
    assert "did you mean bookings?" in file.message
    assert "did you mean departure_date?" in column.message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (CLEAN + "A,T,NA,80,,50\n", "row 4: it has more cells"),
        (CLEAN.replace("2027", '"2027'), "row 2 opens a quote"),
        (CLEAN.replace("departure_date", "FARE"), "the column fare twice"),
        (CLEAN.encode() + "A,T,Köln,1,\n".encode("cp1252"), "load.encoding"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04 and no more", "xlsx"),
        (b"PAR1 and no more", "Parquet"),
        (CLEAN.replace("_date", "_date,a,b,c") + 'A,T,X,1,,"x\nA,T,Y,2\n', "row 4 opens a quote"),
    ],
)
def test_broken_files_name_the_cause(tmp_path, content, message):
    assert message in faults(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("fare", ["9.500 IDR"]),
        ("fare,ccy", ["9.500,IDR"]),
        ("Fare (€)", ["9.500"]),
        ("fare", ["9.500", "80"]),
    ],
)
def test_commas_between_cells_do_not_make_thousands_a_decimal(tmp_path, columns, cells):
    lines = [f"itinerary,fare_class,pos,{columns}", *(f"A,Y,W,{each}" for each in cells)]
    assert "load.decimal" in faults(saved(tmp_path, "\n".join(lines)))


def test_two_files_for_one_table_are_refused(tmp_path):
    saved(saved(tmp_path, CLEAN), gzip.compress(CLEAN.encode(), mtime=0), "Fares.CSV.gz")
    assert "keep only one" in faults(tmp_path)


def test_limits_hold_for_what_a_file_unpacks_to(tmp_path):
    # The last member's trailer tells only its own size.
    saved(tmp_path, gzip.compress(CLEAN.encode() * 30_000) + gzip.compress(b"\n"), "fares.csv.gz")
    assert "load.max_megabytes" in faults(tmp_path, max_megabytes=1)
    assert "load.max_rows" in faults(tmp_path, max_rows=1000)


def test_a_line_over_the_limit_is_refused_wherever_it_starts(tmp_path):
    saved(tmp_path, CLEAN.replace("departure_date", "note") + "A,T,X,1," + "x" * 4_100_000 + "\n")
    assert "line 4 is over the limit of 4 MB" in faults(tmp_path)


def test_parquet(tmp_path):
    columns = dict(zip(HEADER, map(list, zip(*FARES, strict=True)), strict=True))
    columns["fare_class"] = pa.array(columns["fare_class"]).dictionary_encode()
    late = dt.datetime(2027, 3, 1, 23, tzinfo=dt.UTC)
    columns["departure_date"] = pa.array([late, None], pa.timestamp("ns", "+09:00"))
    pq.write_table(pa.table(columns), tmp_path / "fares.parquet")
    assert fares(tmp_path) == FARES
    assert fares(tmp_path, decimal=",") == FARES
    assert "load.max_rows" in faults(tmp_path, max_rows=1)


def workbook(path, sheet_name="Sheet1", change=lambda book, sheet: None):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd.mm.yyyy"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Summer fares")
        sheet = book.add_worksheet(sheet_name)
        for number, row in enumerate([HEADER, *FARES, ["Total", None, None, 81.125]], 2):
            sheet.write_row(number, 1, row)
        change(book, sheet)
    return path.parent


def test_a_workbook_per_table_or_a_sheet_per_table(tmp_path):
    def merge_and_pad(book, sheet):
        padded = book.add_format({"num_format": "000"})
        sheet.merge_range("B4:B5", 7, padded)

    workbook(tmp_path / "fares.xlsx")
    workbook(tmp_path / "airline.xlsx", "Fares", merge_and_pad)
    assert fares(tmp_path / "fares.xlsx") == fares(tmp_path / "airline.xlsx") == FARES
    assert "load.max_megabytes" in faults(tmp_path / "fares.xlsx", max_megabytes=0.01)


def test_a_cell_s_format_tells_its_currency(tmp_path):
    def formats(book, sheet):
        sheet.write("E4", 10, book.add_format({"num_format": "0.00 [$€-407]"}))
        sheet.write("E5", 10, book.add_format({"num_format": '0.00 "PLN"'}))

    folder = read_folder(workbook(tmp_path / "fares.xlsx", change=formats), LoadSettings())
    own = folder.tables["fares"].currencies["fare"]
    assert [own.names[n] for n in own.index] == ["EUR", "PLN"]


def test_a_wild_date_in_a_column_that_is_not_read_does_no_harm(tmp_path):
    def wild(book, sheet):
        sheet.write("H4", -3e12, book.add_format({"num_format": "dd.mm.yyyy"}))

    assert fares(workbook(tmp_path / "fares.xlsx", change=wild)) == FARES


def test_an_error_is_found_in_a_sheet_with_prefixes_and_without_addresses(tmp_path):
    with xlsxwriter.Workbook(plain := tmp_path / "plain") as book:
        (sheet := book.add_worksheet()).write_row(0, 0, HEADER)
        sheet.write_row(1, 0, FARES[0][:4])
        sheet.write_formula(1, 4, "=Z9", None, "#REF!")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "fares.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            if "sheet1" in name:
                xml = re.sub(r"<(/?)(?=\w)", r"<\1x:", re.sub(r' r="\w+"', "", xml))
            new.writestr(name, xml.replace("xmlns=", "xmlns:x=") if "sheet1" in name else xml)
    assert "row 2, column departure_date: '#REF!' is a spreadsheet error" in faults(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _, sheet: sheet.write_formula("E5", "=E4/2"), "open the workbook, and save it"),
        (lambda _, sheet: sheet.write("B4", 1234567890123456), "a spreadsheet has rounded"),
        (
            lambda _, sheet: sheet.write_formula("F5", "=NA()", None, "#N/A"),
            "row 5, column departure_date: '#N/A'",
        ),
        (lambda _, sheet: sheet.write("XFD1048576", 1), "Delete stray cells"),
    ],
)
def test_what_a_sheet_hides_behind_its_values(tmp_path, change, message):
    assert message in faults(workbook(tmp_path / "fares.xlsx", change=change))


@pytest.mark.parametrize(
    ("heading", "currencies"), [("FARE AMT", []), ("Fare (NET)", []), ("FARE NOK", ["NOK"])]
)
def test_an_abbreviation_in_a_heading_is_no_currency(tmp_path, heading, currencies):
    (tmp_path / "fares.csv").write_text(f"itinerary,fare_class,pos,{heading}\nXY1,Y,NO,90\n")
    fares = read_folder(tmp_path, LoadSettings(columns={heading: "fare"})).tables["fares"]
    assert fares.rows["fare"].to_pylist() == [90]
    assert [name for own in fares.currencies.values() for name in own.names] == currencies
