"""The trips of a GTFS feed: their calls, and the days on which they run."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.ingest.files.gtfs_tables import Feed, Row
from yieldtree.tasks.ingest.files.schedule import Trip
from yieldtree.tasks.warehouse.clocks import DAY, zone_named
from yieldtree.tasks.warehouse.services import days_between

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NOT_AVAILABLE = "1"  # of pickup_type and drop_off_type; a flag stop serves on request


class Station(NamedTuple):
    code: str
    zone: ZoneInfo


class Call(NamedTuple):
    """Times are minutes from noon less 12 hours on the day of service, in the agency's zone."""

    station: Station
    arrives: int
    departs: int
    boards: bool
    alights: bool


@dataclass(frozen=True, eq=False)
class Run:
    row: int  # of trips.txt
    trip_id: str
    number: str  # as sold, if it has one
    start: str  # such as "@0730" for a run of a frequency-based trip; otherwise ""
    names: Trip
    calls: list[Call]
    days: int  # of service, a bit for each since 1970


def agency_zone(feed: Feed) -> ZoneInfo:
    zones = {_zone(row, "agency_timezone") for row in feed.rows("agency", "agency_timezone")}
    if len(zones) != 1:
        raise UnreadableError("agency.txt must give all its agencies one time zone")
    return zones.pop()


def read_stations(feed: Feed, usual: ZoneInfo) -> dict[str, Station]:
    """By stop. A platform counts as its station."""
    stops = {row["stop_id"]: row for row in feed.rows("stops", "stop_id")}
    stations = {}
    for code, stop in stops.items():
        place = stops.get(stop["parent_station"], stop)
        zone = _zone(place, "stop_timezone") if place["stop_timezone"] else usual
        stations[code] = Station(place["stop_id"], zone)
    return stations


def service_days(feed: Feed) -> dict[str, int]:
    days: dict[str, int] = defaultdict(int)
    for row in feed.rows("calendar", "service_id", *_WEEKDAYS, needed=False):
        weekdays = sum(bool(row.whole(name)) << n for n, name in enumerate(_WEEKDAYS))
        period = row.date("start_date"), row.date("end_date")
        days[row["service_id"]] |= days_between(*period, weekdays)
    for row in feed.rows("calendar_dates", "service_id", needed=False):
        if row["exception_type"] not in ("1", "2"):
            raise row.fault("exception_type", "is neither 1 nor 2")
        day, service = days_between(row.date("date"), row.date("date")), row["service_id"]
        days[service] = (
            days[service] | day if row["exception_type"] == "1" else days[service] & ~day
        )
    return dict(days)


def feed_period(feed: Feed) -> tuple[dt.date | None, dt.date | None]:
    for row in feed.rows("feed_info", needed=False):
        first, last = (
            row.date(n) if row[n] else None for n in ("feed_start_date", "feed_end_date")
        )
        return first, last
    return None, None


def read_runs(feed: Feed, stations: dict[str, Station], days: dict[str, int]) -> Iterator[Run]:
    """One for each trip; for one with a frequency, one for each of its departures."""
    routes = {
        row["route_id"]: {row["route_short_name"], row["route_long_name"]}
        for row in feed.rows("routes", "route_id", needed=False)
    }
    trips: dict[str, Row] = {}
    for row in feed.rows("trips", "trip_id", "service_id"):
        if trips.setdefault(row["trip_id"], row) is not row:
            raise row.fault("trip_id", "is on several rows")
        if row["service_id"] not in days:
            raise row.fault("service_id", "is in neither calendar.txt nor calendar_dates.txt")
    stop_times = defaultdict(list)
    for row in feed.rows("stop_times", "trip_id", "stop_id"):
        if row["stop_id"] not in stations:
            raise row.fault("stop_id", "is not in stops.txt")
        if row["trip_id"] not in trips:
            raise row.fault("trip_id", "is not in trips.txt")
        stop_times[row["trip_id"]].append(row)
    starts = _starts(feed)
    for code, trip in trips.items():
        route, number = trip["route_id"], trip["trip_short_name"]
        names = Trip({route, *routes.get(route, ())}, {code, number})
        calls = _calls(stop_times.pop(code, []), stations)
        run = Run(trip.number, code, number, "", names, calls, days[trip["service_id"]])
        if code in starts and calls:
            yield from (_starting_at(run, start) for start in sorted(starts[code]))
        else:
            yield run


def _calls(rows: list[Row], stations: dict[str, Station]) -> list[Call]:
    rows.sort(key=lambda row: row.whole("stop_sequence"))
    timed = {
        n: _times(row) for n, row in enumerate(rows) if row["arrival_time"] or row["departure_time"]
    }
    for end in (0, len(rows) - 1) if rows else ():
        if end not in timed:
            raise rows[end].fault("departure_time", "needs a value at either end of a trip")
    places, times = np.repeat(list(timed), 2), np.ravel(list(timed.values()))
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        problem = "is before an earlier time of its trip; write 01:10 of the next day as 25:10:00"
        raise rows[places[back[0] + 1]].fault("departure_time", problem)
    calls = []
    for n, row in enumerate(rows):
        # A stop without times lies evenly between those that have them.
        between = 0 if n in timed else round(np.interp(n, places, times))
        own = timed.get(n, (between, between))
        serves = row["pickup_type"] != _NOT_AVAILABLE, row["drop_off_type"] != _NOT_AVAILABLE
        calls.append(Call(stations[row["stop_id"]], *own, *serves))
    return [_joined(list(same)) for _, same in groupby(calls, lambda call: call.station)]


def _times(row: Row) -> tuple[int, int]:
    stated = [row.minutes(name) for name in ("arrival_time", "departure_time") if row[name]]
    return stated[0], stated[-1]


def _joined(calls: list[Call]) -> Call:
    """Merge consecutive calls at the platforms of one station."""
    boards, alights = any(call.boards for call in calls), any(call.alights for call in calls)
    return Call(calls[0].station, calls[0].arrives, calls[-1].departs, boards, alights)


def _starts(feed: Feed) -> dict[str, set[int]]:
    starts: dict[str, set[int]] = defaultdict(set)
    for row in feed.rows("frequencies", "trip_id", needed=False):
        if (headway := row.whole("headway_secs")) < 60:
            raise row.fault("headway_secs", "is under a minute")
        seconds = range(60 * row.minutes("start_time"), 60 * row.minutes("end_time"), headway)
        if len(seconds) > DAY:
            raise row.fault("end_time", f"makes over {DAY:,} departures a day")
        starts[row["trip_id"]] |= {second // 60 for second in seconds}
    return starts


def _starting_at(run: Run, start: int) -> Run:
    later = start - run.calls[0].departs
    calls = [c._replace(arrives=c.arrives + later, departs=c.departs + later) for c in run.calls]
    return replace(run, start=f"@{start // 60:02d}{start % 60:02d}", calls=calls)


def _zone(row: Row, column: str) -> ZoneInfo:
    if zone := zone_named(row[column]):
        return zone
    raise row.fault(column, "is no time zone")
