import pytest

from tests.timetables import CLASSES, sold_as
from tests.warehouse.inputs import day
from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.settings.files import LoadSettings


def record(number, start, end, period="01MAR2714MAR27", days="1234567", **more):
    """`start` and `end` are a station, a time and its difference from UTC."""
    fields = {"leg": 1, "service": "J", "rate": " ", "seats": "Y50VV50", "variation": ""} | more
    (origin, departs, ahead), (destination, arrives, later) = start.split(), end.split()
    text = f"3 XY {number:>4}01{fields['leg']:02}{fields['service']}{period}{days}{fields['rate']}"
    text += f"{origin}{departs * 2}{ahead}  {destination}{arrives * 2}{later}"
    return f"{text:<172}{fields['seats']:<20}{fields['variation']:<8}"


def ssim(folder, *records, name="summer.ssim", end="\n"):
    (folder / name).write_text(end.join(each.ljust(200) for each in records))
    return folder


def lines(folder):
    found = read_folder(folder, LoadSettings())
    assert not found.faults
    names = ["leg", "first_date", "last_date", "weekdays", "departs", "arrives", "capacity"]
    return [tuple(row.values()) for row in found.tables["flights"].rows.select(names).to_pylist()]


@pytest.mark.parametrize("end", ["\r\n", ""])
def test_utc_and_local_seasons_give_local_dates_and_times(tmp_path, end):
    ssim(
        tmp_path,
        "2UXY",
        record(1, "OSL 2330 +0100", "TOS 0120 +0100", days="1     7"),
        record(2, "JFK 0100 -0500", "OSL 0800 +0100", days="1      ", seats="C12Y90VV102"),
        record(9, "OSL 1000 +0100", "TOS 1200 +0100", service="F"),
        "5 XY",
        "2LXY",
        record(3, "NRT 1700 +0900", "LAX 1000 -0800", period="15MAR2700XXX00"),
        record(4, "OSL 0700 +0100", "BGO 0800 +0100", period="01MAR2718MAR27", rate="2"),
        end=end,
    )
    assert lines(tmp_path) == [
        ("XY1", day(2), day(15), "12.....", "00:30", "02:20", 50),
        ("XY2", day(0), day(13), "......7", "20:00", "09:00+1", 12),
        ("XY2", day(0), day(13), "......7", "20:00", "09:00+1", 90),
        ("XY3", day(15), None, "1234567", "17:00", "10:00+0", 50),
        ("XY4", day(1), day(7), "1234567", "07:00", "08:00", 50),
        ("XY4", day(15), day(18), "1234567", "07:00", "08:00", 50),
    ]


@pytest.mark.parametrize(
    "second",
    [
        {"days": "1      "},
        {"days": "1      ", "variation": "11"},
        {"days": " 2     ", "period": "02MAR2715MAR27", "variation": "11"},
    ],
)
def test_a_second_leg_after_midnight_flies_on_the_next_day(tmp_path, second):
    first = record(7, "OSL 2300 +0100", "TOS 0050 +0100", days="1      ")
    ssim(tmp_path, first, record(7, "TOS 0130 +0100", "LYR 0300 +0100", leg=2, **second))
    assert lines(tmp_path) == [
        ("XY7-OSL-TOS", day(1), day(14), "1......", "23:00", "00:50+1", 50),
        ("XY7-TOS-LYR", day(2), day(15), ".2.....", "01:30", "03:00", 50),
    ]


def test_a_bad_field_is_named_with_its_row(tmp_path):
    ssim(tmp_path, "2LXY", record(1, "OSL 2560 +0100", "TOS 0120 +0100"))
    (fault,) = read_folder(tmp_path, LoadSettings()).faults
    assert fault.lines() == ["summer.ssim, row 2, column time: '2560' is not a time like 0700."]


def test_a_later_file_keeps_the_past_and_the_codes(regional):
    ends = "OSL 0700 +0100", "BGO 0800 +0100"
    regional.load(
        folder=ssim(regional.folder(**sold_as("XY1", "XY2")), record(1, *ends), record(2, *ends))
    )
    later = {"period": "08MAR2721MAR27", "seats": "Y70"}
    onward = record(1, "BGO 0900 +0100", "SVG 0930 +0100", leg=2, **later)
    warnings = regional.load(folder=ssim(regional.folder(), record(1, *ends, **later), onward))
    expected = {("XY1", "Y", n): 50 if n < 8 else 70 for n in range(1, 22)}
    assert regional.capacities(0) == expected | {("XY2", "Y", n): 50 for n in range(1, 9)}
    assert "such as XY2" in warnings["rows_removed"]
    assert regional.sql("select count(*) from flights where leg = 'XY1-BGO-SVG'") == [(1,)]


def test_a_published_sample(regional, outside_data):
    sample = outside_data / "ssim" / "sample.ssim"
    folder = regional.folder(**sold_as("XX102"))
    (folder / sample.name).symlink_to(sample)
    assert "5 leg record(s) of freight" in regional.load(folder=folder)["skipped_lines"]
    counts = (
        "select count(*), count(*) filter (arrives like '%+1') from flights where compartment = 'Y'"
    )
    records = [text for text in sample.read_text().splitlines() if text[0] == "3"]
    overnight = sum(text[61:65] < text[39:43] and text[13] not in "FKP" for text in records)
    assert regional.sql(counts) == [(509, overnight)]


def with_bytes(text, **at):
    """Such as `b149="L"`, counted from 1 as the manual does."""
    for name, value in at.items():
        start = int(name[1:]) - 1
        text = text[:start] + value + text[start + len(value) :]
    return text


def element(number, text):
    return f"{'4 XY':<28}AB{number}OSLBGO{text}"


ENDS = "OSL 0700 +0100", "BGO 0800 +0100"


def test_the_layout_s_finer_fields(tmp_path):
    once = {"period": "02MAR2702MAR27"}
    ssim(
        tmp_path,
        "2LXY          01MAR2720MAR27",
        with_bytes(record(1, *ENDS), b149="L"),
        *(record(2, *ENDS), element("050", "ZZ 77")),
        *(with_bytes(record(3, *ENDS, period="01MAR2700XXX00"), b149="S"), element("010", "ZZ 7")),
        with_bytes(record(4, *ENDS, seats="", **once), b76="CD012MLV090"),
        *(record(5, *ENDS, seats="XX", **once), element(108, "Y300LL3VV1")),
        with_bytes(record(6, "OSL 0010 +0100", "BGO 0100 +0100", **once), b40="2345"),
        with_bytes(record(7, *ENDS, **once), b2="Z"),
        with_bytes(record(3, "OSL 2200 +0100", "BGO 2300 +0100", **once), b2="Z"),
    )
    morning = day(2), day(2), "1234567", "07:00", "08:00"
    assert lines(tmp_path) == [
        ("XY3", day(1), day(20), "1234567", "07:00", "08:00", 50),
        ("XY4", *morning, 12),
        ("XY4", *morning, 90),
        ("XY5", *morning, 300),
        ("XY6", day(1), day(1), "1234567", "23:45", "01:00+1", 50),
        ("XY7", *morning, 50),
        ("XY3Z", day(2), day(2), "1234567", "22:00", "23:00", 50),
    ]


def test_a_later_file_holds_only_in_its_periods_of_validity(regional):
    month = {"period": "01MAR2728MAR27"}
    first = [record(number, *ENDS, **month) for number in (1, 2)]
    regional.load(folder=ssim(regional.folder(**sold_as("XY1", "XY2")), *first))
    bigger = record(1, *ENDS, seats="Y70", **month)
    later = ["2LXY          08MAR2710MAR27", bigger, "2LXY          20MAR2721MAR27", bigger]
    assert "outside_validity" in regional.load(folder=ssim(regional.folder(), *later))
    valid = {8, 9, 10, 20, 21}
    assert regional.capacities(0) == {
        ("XY1", "Y", n): 70 if n in valid else 50 for n in range(1, 29)
    } | {("XY2", "Y", n): 50 for n in range(1, 29) if n not in valid}


def test_nothing_is_built_for_traffic_that_a_flight_may_not_carry(regional):
    fares = "origin,destination,fare_class,pos,fare\nOSL,BGO,Y,NO,9\nOSL,SVG,Y,NO,9\nBGO,SVG,Y,NO,9"
    onward = "BGO 0900 +0100", "SVG 0930 +0100"
    records = [
        with_bytes(record(1, *ENDS), b150="A"),
        with_bytes(record(1, *onward, leg=2), b151="K"),
        record(2, *ENDS, service="C"),
        with_bytes(record(3, *ENDS), b150="B"),
        record(4, *ENDS, period="01MAR2707MAR27"),
        record(4, *ENDS, period="08MAR2714MAR27", service="C"),
    ]
    regional.load(folder=ssim(regional.folder(market_fares=fares, fare_classes=CLASSES), *records))
    on_sale = {
        (code, (each.date - day(0)).days)
        for each in regional.on_sale(0)
        for code in each.network.itinerary[each.offered]
    }
    assert on_sale == {(code, n) for code in ("XY1-OSL-BGO-SVG", "XY3") for n in range(1, 15)} | {
        ("XY4", n) for n in range(1, 8)
    }
