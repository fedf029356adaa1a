import datetime as dt

import pytest

from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.settings.files import LoadSettings

MARCH_2 = dt.date(2027, 3, 2)
COLUMNS = {
    "fare": ("fares", "itinerary;fare_class;pos;fare", "A;Y;WEB;"),
    "capacity": ("legs", "leg;compartment;capacity", "A;Y;"),
    "departure_date": ("departures", "leg;departure_date", "A;"),
    "exclude": ("departures", "departure_date;exclude", "2027-03-02;"),
    "leg": ("itineraries", "itinerary;leg", "A;"),
}


@pytest.fixture
def parse(tmp_path):
    """The values of one column, or the error messages."""

    def parse(column, texts, **settings):
        name, header, start = COLUMNS[column]
        file = tmp_path / f"{name}.csv"
        file.write_text("\n".join([header, *(start + text for text in texts)]), encoding="utf-8")
        folder = read_folder(file, LoadSettings(**settings))
        faults = "\n".join(line for fault in folder.faults for line in fault.lines())
        return faults or folder.tables[name].rows[column].to_pylist()

    return parse


@pytest.mark.parametrize(
    "text",
    [
        *["2027-03-02", "2027/3/2", "20270302", "02.03.2027", "2.3.27", "46448", "46448.75"],
        *["02MAR27", "2-Mar-2027", "March 2nd, 2027", "Tue, 2 Mar 2027", "2. März 2027"],
        *["2027-03-02T23:30:00-05:00", "2027-03-02 00:00:00.000", "02.03.2027 1:05 PM"],
    ],
)
def test_dates(parse, text):
    assert parse("departure_date", [text]) == [MARCH_2]


def test_the_column_or_the_setting_settles_the_order_of_a_date(parse):
    assert parse("departure_date", ["02/03/2027", "13/03/2027"])[0] == MARCH_2
    assert parse("departure_date", ["3/2/27", "3/13/27"])[0] == MARCH_2
    assert parse("departure_date", ["03/02/2027"], date_order="mdy") == [MARCH_2]
    assert parse("departure_date", ["27/03/02"], date_order="ymd") == [MARCH_2]


@pytest.mark.parametrize(
    "texts", [["03/04/2027"], ["13/04/2027", "04/13/2027"], ["27/03/02", "27/03/15"]]
)
def test_ambiguous_dates_name_the_setting(parse, texts):
    message = parse("departure_date", texts)
    assert f"row 2, column departure_date: '{texts[0]}' is ambiguous" in message
    assert "load.date_order" in message


@pytest.mark.parametrize("text", ["2027-02-30", "2027", "Mar 2027", "31.04.2027", "2027-03-0"])
def test_what_is_no_date(parse, text):
    assert "is not a date" in parse("departure_date", [text])


@pytest.mark.parametrize(
    "text",
    [
        *["1234.5", "1234,50", "1,234.50", "1.234,50", "1 234,50", "1\u202f234,5", "1'234.50"],
        *["€1,234.50", "1.234,50 €", "$ 1234.5", "EUR 1234,5", "1234.5USD", "1.2345E+03"],
    ],
)
def test_numbers(parse, text):
    assert parse("fare", [text]) == [1234.5]


def test_the_column_or_the_setting_settles_the_decimal_mark(parse):
    assert parse("fare", ["1,234", "9.5"]) == [1234, 9.5]
    assert parse("fare", ["1,234", "9,5"]) == [1.234, 9.5]
    assert parse("fare", ["1.234"], decimal=",") == [1234]
    assert parse("capacity", ["1,200", "150"]) == [1200, 150]


@pytest.mark.parametrize("texts", [["1,234", "99"], ["1.234"], ["1,234", "1.5", "1,5"]])
def test_ambiguous_numbers_name_the_setting(parse, texts):
    message = parse("fare", texts)
    assert f"row 2, column fare: '{texts[0]}' is ambiguous" in message
    assert "load.decimal" in message


@pytest.mark.parametrize("text", ["12 34", "1,2,3", "1.2.3", "inf", "12abc", "5%"])
def test_what_is_no_number(parse, text):
    assert "is not a number" in parse("fare", [text])


@pytest.mark.parametrize("column", ["fare", "departure_date", "exclude", "leg"])
@pytest.mark.parametrize("text", ["#N/A", "#NUM!", "#BEZUG!", "#¡REF!", "########", "Err:502"])
def test_what_a_spreadsheet_has_spoilt_is_never_data(parse, column, text):
    assert f"row 2, column {column}: {text!r} is a spreadsheet error" in parse(column, [text])


@pytest.mark.parametrize("text", ["1.76543E+12", "1,8e+15", "2E+13"])
def test_a_code_in_scientific_notation_has_lost_its_digits(parse, text):
    assert "a spreadsheet has rounded" in parse("leg", [text])


@pytest.mark.parametrize(
    "text",
    [
        *["2-mrt-27", "2 marca 2027", "2 de março de 2027", "2. maaliskuuta 2027"],
        *["2 \u043c\u0430\u0440\u0442\u0430 2027 \u0433.", "2. března 2027"],
    ],
)
def test_months_in_other_languages(parse, text):
    assert parse("departure_date", [text]) == [MARCH_2]


def test_a_month_on_which_languages_differ_needs_another_or_the_setting(parse):
    assert "load.language, as hr or pl" in parse("departure_date", ["2 lip 2027"])
    assert parse("departure_date", ["2 lip 2027", "2 sty 2027"])[0].month == 7
    assert parse("departure_date", ["2 lip 2027"], language="hr")[0].month == 6


def test_a_short_year_of_another_calendar_is_named(parse):
    assert "would be in the year 2079" in parse("departure_date", ["25/03/79"])


def test_flags(parse):
    assert parse("exclude", ["yes", "TRUE", "1", "No", "0", ""]) == [True] * 3 + [False] * 2 + [
        None
    ]
    assert "neither yes nor no" in parse("exclude", ["maybe"])


def test_codes_stay_text(parse):
    texts = ["F", "T", "NA", "007", "1E5", "null", " x\xa0", '="007"', "Total"]
    assert parse("leg", texts) == ["F", "T", "NA", "007", "1E5", "null", "x", "007", "Total"]
