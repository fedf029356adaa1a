import csv
import datetime as dt
import io
import zipfile
from collections import Counter
from zoneinfo import ZoneInfo

import pytest

from tests.timetables import CLASSES
from tests.warehouse.inputs import day
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.settings.files import LoadSettings

WEEK = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
# Finland is an hour ahead of the agency, and clocks go forward early on day 28.
FEED = {
    "agency": "\ufeffagency_name,agency_timezone\nNorth,Europe/Stockholm",
    "stops": "stop_id,parent_station,stop_timezone\na\na1,a\nb\nc,,Europe/Helsinki\nd",
    "routes": "route_id,route_long_name\nn,Night line\nf,Ferry",
    "trips": "route_id,service_id,trip_id,trip_short_name\nn,daily,t1,91\nf,once,t2,\nf,never,t3,7",
    "calendar": f"service_id,{WEEK},start_date,end_date\n"
    "daily,1,1,1,1,1,1,1,20270101,20301231\nnever,1,1,1,1,1,1,1,20200101,20201231",
    "calendar_dates": "service_id,date,exception_type\ndaily,20270326,2\nonce,20270325,1",
    "feed_info": "feed_start_date,feed_end_date\n20270325,20270328",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nt2,8:00:00,9:00:00,1800",
    "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type\n"
    "t1,10,d,28:00:00,28:00:00\nt1,1,a1,22:00:00,22:00:00\nt1,2,b,,,1\nt1,9,c,23:20:00,23:30:00\n"
    "t2,1,a,0:00:00,0:00:00\nt2,2,b,0:20:00,0:20:00\nt3,1,a,1:00:00,1:00:00\nt3,2,b,2:00:00,2:00:00",
}
TABLES = {
    "seats": "compartment,capacity,route,service\nY,100,,\nC,20,Night line,\nY,80,,91",
    "fare_classes": CLASSES,
    "market_fares": "origin,destination,fare_class,pos,fare\na,d,Y,NO,50\nb,d,Y,NO,40\na,b,Y,NO,9",
}


def zipped(folder, **changes):
    with zipfile.ZipFile(folder / "north.zip", "w") as archive:
        for name, text in (FEED | changes).items():
            archive.writestr(f"export/{name}.txt", text)
    return folder


def departures(regional):
    """Leg, local date and times of each."""
    return regional.sql("""
        select distinct leg, day::date, departs, arrives
        from flights, unnest(generate_series(first_date, last_date, interval 1 day)) as days (day)
        where contains(weekdays, isodow(day)::varchar) order by all""")


def test_a_feed_gives_legs_in_local_time_and_a_later_one_replaces_its_period(regional):
    tickets = f"pnr,departure_date,leg,origin,destination,fare_class,pos,booked_on\nP,{day(25)},91"
    folder = regional.folder(**TABLES, segments=f"{tickets},a,d,Y,NO,{day(1)}")
    assert "outside_validity" in regional.load(folder=zipped(folder))
    assert departures(regional) == [
        *[("91-a-b", day(n), "22:00", "22:40+0") for n in (25, 27, 28)],
        *[("91-b-c", day(n), "22:40", "00:20+1") for n in (25, 27, 28)],
        *[("91-c-d", day(n), "00:30", f"0{h}:00+0") for n, h in [(26, 4), (28, 5), (29, 4)]],
        ("t2@0800-a-b", day(25), "08:00", "08:20+0"),
        ("t2@0830-a-b", day(25), "08:30", "08:50+0"),
    ]
    seats = regional.sql("select distinct left(leg, 2), compartment, capacity from flights")
    assert sorted(seats) == [("91", "C", 20), ("91", "Y", 80), ("t2", "Y", 100)]
    assert {*regional.held(1)} == {("91-a-b", "Y", 25), ("91-b-c", "Y", 25), ("91-c-d", "Y", 26)}
    built = {code for (code,) in regional.sql("select itinerary from built_itineraries")}
    assert built == {"91-a-b", "91-a-b-c-d+1", "t2@0800-a-b", "t2@0830-a-b"}  # none from b

    before, later = departures(regional), regional.folder()
    changes = {
        "feed_info": "feed_start_date,feed_end_date\n20270328,20270329",
        "calendar_dates": "service_id,date,exception_type\ndaily,20270328,2\nonce,20270325,1",
    }
    for name, text in (FEED | changes).items():
        (later / f"{name}.txt").write_text(text, encoding="utf-8")
    regional.load(folder=later)
    gone, new = {*before} - {*departures(regional)}, {*departures(regional)} - {*before}
    assert sorted(date for _, date, *_ in gone) == [day(28), day(28), day(29)]
    assert sorted(date for _, date, *_ in new) == [day(29), day(29), day(30)]


def test_trips_that_share_a_number_on_one_day_go_by_their_ids(tmp_path):
    zipped(tmp_path, trips=FEED["trips"].replace("never,t3,7", "once,t3,91"))
    legs = read_folder(tmp_path, LoadSettings()).tables["flights"].rows["leg"].to_pylist()
    assert {"t1-a-b", "t3-a-b"} <= {*legs}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("stop_times", "28:00:00,28:00:00", "4:00:00,4:00:00", "row 2, column departure_time"),
        ("stop_times", "t2,2,b", "t2,2,x", "'x' is not in stops.txt"),
        ("trips", "once", "twice", "is in neither calendar.txt"),
        ("agency", "Europe/", "", "is no time zone"),
        ("calendar", "20301231", "2030", "is not a date"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(tmp_path, name, old, new, message):
    zipped(tmp_path, **{name: FEED[name].replace(old, new)})
    (fault,) = read_folder(tmp_path, LoadSettings()).faults
    assert fault.lines()[0].startswith(f"north.zip: {name}.txt, row ")
    assert message in fault.lines()[0]


def test_a_feed_needs_seats(regional):
    with pytest.raises(InputError, match=r"north.zip: GTFS gives no seats"):
        regional.load(folder=zipped(regional.folder(fare_classes=CLASSES)))


def test_a_published_feed_has_the_departures_that_a_plain_count_finds(regional, outside_data):
    feed = outside_data / "gtfs" / "via-rail.zip"
    fares = "origin,destination,fare_class,pos,fare\n119,226,Y,NO,90"
    folder = regional.folder(**TABLES | {"market_fares": fares})
    (folder / feed.name).symlink_to(feed)
    regional.load(folder=folder)

    def read(name):
        with zipfile.ZipFile(feed) as archive:
            return list(
                csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode("utf-8-sig")))
            )

    zones = {stop["stop_id"]: ZoneInfo(stop["stop_timezone"]) for stop in read("stops")}
    weeks = {row["service_id"]: row for row in read("calendar")}
    exceptions = {(r["service_id"], r["date"]): r["exception_type"] for r in read("calendar_dates")}
    calls, expected, untimed = read("stop_times"), Counter(), 0
    for trip in read("trips"):
        own = [call for call in calls if call["trip_id"] == trip["trip_id"]]
        own.sort(key=lambda call: int(call["stop_sequence"]))
        week = weeks[trip["service_id"]]
        for n in range(122):
            noon = dt.datetime(2026, 7, 9, 12, tzinfo=ZoneInfo("America/Toronto")) + dt.timedelta(n)
            date, weekday = f"{noon:%Y%m%d}", WEEK.split(",")[noon.weekday()]
            usual = week[weekday] if week["start_date"] <= date <= week["end_date"] else "0"
            for call in (
                own[:-1] if exceptions.get((trip["service_id"], date), usual) == "1" else ()
            ):
                if trip["trip_id"] == "554":  # a shuttle, every half hour from 07:00 to 22:30
                    continue
                if not call["departure_time"]:
                    untimed += 1
                    continue
                hours, minutes, _ = map(int, call["departure_time"].split(":"))
                moment = noon.astimezone(dt.UTC) + dt.timedelta(hours=hours - 12, minutes=minutes)
                local = moment.astimezone(zones[call["stop_id"]])
                expected[call["stop_id"], local.date(), f"{local:%H:%M}"] += 1
    found = departures(regional)
    trains = [row for row in found if "@" not in row[0]]
    assert Counter((leg.split("-")[-2], date, time) for leg, date, time, _ in trains) >= expected
    assert len(trains) == expected.total() + untimed
    assert len({leg.split("-")[0] for leg, *_ in found if "@" in leg}) == 32
