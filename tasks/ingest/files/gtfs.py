"""A GTFS feed, read as `flights` without their seats, `stations` and `restrictions`."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from operator import or_
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.ingest.files.gtfs_tables import Feed
from yieldtree.tasks.ingest.files.gtfs_trips import (
    Run,
    agency_zone,
    feed_period,
    read_runs,
    read_stations,
    service_days,
)
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.schedule import Line, Schedule, Season, Trip, empty_table, fill
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.clocks import DAY, EPOCH, change_days
from yieldtree.tasks.warehouse.services import days_between, each_day, earlier, leg_code
from yieldtree.tasks.warehouse.timetable import Time, written_weekdays


class _Stretch(NamedTuple):
    """A leg of a run, on the days on which it has these local times."""

    place: int  # of the call at which it starts
    departs: Time
    arrives: Time
    later: int  # days after the day of service
    days: int  # the local days on which it departs, a bit for each since 1970


def read_gtfs(path: Path, settings: LoadSettings) -> Schedule:
    feed, flights = Feed(path, settings), empty_table(path.name)
    zone = agency_zone(feed)
    stations = read_stations(feed, zone)
    runs, first, last = _in_period(
        list(read_runs(feed, stations, service_days(feed))), feed, flights
    )
    stretches = {run: _stretches(run, zone) for run in runs}
    services = _services(stretches)
    lines = ((run.row, line) for run in runs for line in _lines(run, services[run], stretches[run]))
    barred = (
        (run.row, line) for run in runs for line in _barred(run, services[run], stretches[run])
    )
    served = sorted({call.station for run in runs for call in run.calls}, key=lambda s: s.code)
    zones = ({"station": each.code, "timezone": each.zone.key} for each in served)
    later = {
        (services[run], run.calls[each.place].station.code): each.later
        for run in runs
        for each in stretches[run]
    }
    trips: dict[int, Trip] = {}
    for run in runs:
        known = trips.get(run.row, run.names)
        trips[run.row] = known._replace(services=known.services | {services[run]})
    tables = {
        "stations": fill(empty_table(path.name), "stations", enumerate(zones, 1)),
        "restrictions": fill(empty_table(path.name), "restrictions", barred),
        "flights": fill(flights, "flights", lines),
    }
    season = Season(first, last, stations={each.code for each in stations.values()}, later=later)
    return Schedule(tables, [season], trips)


def _in_period(
    runs: list[Run], feed: Feed, parsed: ParsedTable
) -> tuple[list[Run], dt.date, dt.date]:
    """The runs within the feed's period of validity, and that period's first and last date."""
    first, last = feed_period(feed)
    period = days_between(first, last)
    if any(run.days & ~period for run in runs):
        note = f"is read from {first or 'its start'} to {last or 'its end'}, as feed_info.txt says"
        parsed.warn("outside_validity", f"{note}, though its calendar goes further")
    reasons = {
        run.row: "fewer than two stops" if len(run.calls) < 2 else "no day in the feed's period"
        for run in runs
        if len(run.calls) < 2 or not run.days & period
    }
    parsed.left_out.update(("skipped", reason) for reason in reasons.values())
    kept = [replace(run, days=run.days & period) for run in runs if run.row not in reasons]
    if not kept:
        raise UnreadableError("the GTFS feed has no trip with two stops and a day in its period")
    days = reduce(or_, (run.days for run in kept))
    return kept, first or _date(next(each_day(days))), last or _date(days.bit_length() - 1)


def _stretches(run: Run, zone: ZoneInfo) -> list[_Stretch]:
    """The legs of a run, one for each distinct pair of local departure and arrival times."""
    found: dict[tuple[int, int, int], int] = defaultdict(int)
    for days in _days_by_clock(run, zone):
        date = _date(next(each_day(days)))
        for place, (start, end) in enumerate(pairwise(run.calls)):
            departs = _local(date, start.departs, zone, start.station.zone)
            found[place, departs, _local(date, end.arrives, zone, end.station.zone)] |= days
    stretches = []
    for (place, departs, arrives), days in sorted(found.items()):
        later, minutes = divmod(departs, DAY)
        landing = Time(arrives % DAY, arrives // DAY - later)
        stretches.append(
            _Stretch(place, Time(minutes, None), landing, later, earlier(days, -later))
        )
    return stretches


def _days_by_clock(run: Run, zone: ZoneInfo) -> list[int]:
    """Split the run's days into sets that share their local times.

    Each day near a clock change stands alone. If the run crosses time zones, so does each period
    between two changes.
    """
    zones = {zone, *(call.station.zone for call in run.calls)}
    changes = reduce(or_, (change_days((each.key,)) for each in zones))
    is_local = len(zones) == 1
    near = reduce(or_, (earlier(changes, n) for n in range(-1, run.calls[-1].arrives // DAY + 3)))
    groups, left = [], run.days
    for day in each_day(near & (1 << left.bit_length()) - (left & -left)):
        groups.append(left & 1 << day)
        if not is_local:
            groups.append(left & (1 << day) - 1)
            left &= -1 << day
        left &= ~(1 << day)
    return [days for days in (*groups, left) if days]


def _local(date: dt.date, minutes: int, agency: ZoneInfo, station: ZoneInfo) -> int:
    """Minutes on the station's clock, from the midnight that starts the day of service."""
    noon = dt.datetime.combine(date, dt.time(12), agency).astimezone(dt.UTC)
    clock = (noon + dt.timedelta(minutes=minutes - DAY // 2)).astimezone(station)
    return (clock.date() - date).days * DAY + 60 * clock.hour + clock.minute


def _services(stretches: dict[Run, list[_Stretch]]) -> dict[Run, str]:
    """Each run's service code: its train number, or its trip_id if two trips share it on a day."""
    taken: dict[tuple[str, str], int] = defaultdict(int)
    shared = set()
    for run, own in stretches.items():
        days = defaultdict(int, {"": run.days})
        for each in own:
            days[run.calls[each.place].station.code] |= each.days
        for station, here in days.items():
            if taken[run.number + run.start, station] & here:
                shared.add(run.number)
            taken[run.number + run.start, station] |= here
    numbers = {run.number for run in stretches} - shared - {""}

    def service(run: Run) -> str:
        if run.number in numbers:
            return run.number
        return f"{run.number}/{run.trip_id}" if run.trip_id in numbers else run.trip_id

    return {run: service(run) + run.start for run in stretches}


def _lines(run: Run, service: str, stretches: list[_Stretch]) -> Iterator[Line]:
    turns, legs = Counter[tuple[str, str]](), []
    for start, end in pairwise(call.station.code for call in run.calls):
        turns[start, end] += 1
        code = leg_code(service, start, end, turns[start, end])
        legs.append({"leg": code, "origin": start, "destination": end})
    for each in stretches:
        times = {"departs": str(each.departs), "arrives": str(each.arrives)}
        yield from (legs[each.place] | times | period for period in _periods(each.days))


def _barred(run: Run, service: str, stretches: list[_Stretch]) -> Iterator[Line]:
    """The journeys that start where nobody may board, or end where nobody may alight."""
    for place, call in enumerate(run.calls[:-1]):
        origin, later = call.station.code, run.calls[place + 1 :]
        if any(other.station == call.station and other.boards for other in later[:-1]):
            continue  # passengers board at its second call
        ends = {c.station.code for c in later} - {c.station.code for c in later if c.alights}
        boards = any(c.station == call.station and c.boards for c in run.calls[: place + 1])
        for destination in sorted(ends) if boards else [None]:
            line = {"service": service, "traffic": "none", "origin": origin}
            days = reduce(or_, (each.days for each in stretches if each.place == place))
            yield from (line | {"destination": destination} | period for period in _periods(days))


def _periods(days: int) -> Iterator[Line]:
    """Cover a set of days with periods. Greedy: each lasts while its first week's pattern holds."""
    while days:
        first = next(each_day(days))
        week = each_day(days >> first & 0b1111111)
        weekdays = sum(1 << _date(first + n).weekday() for n in week)
        differs = days ^ days_between(_date(first), None, weekdays)
        own = days & (differs & -differs) - 1 | 1 << first
        last = own.bit_length() - 1
        yield {
            "first_date": _date(first),
            "last_date": _date(last),
            "weekdays": written_weekdays(weekdays),
        }
        days &= ~own


def _date(day: int) -> dt.date:
    return EPOCH + dt.timedelta(day)
