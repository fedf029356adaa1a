"""Timetables: a later file takes the place of the stored lines on the days that it covers."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.schedule import Line, Schedule, Season
from yieldtree.tasks.ingest.merging.plan import Merge, Mode
from yieldtree.tasks.ingest.merging.reference import merge_reference
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.warehouse.services import leg_code, service_code
from yieldtree.tasks.warehouse.timetable import EVERY_DAY, NO_END, weekdays_in, written_weekdays

_DAY = dt.timedelta(days=1)
_NAMED = 10
_SAME = ("first_date", "last_date", "weekdays", "compartment", "capacity", "departs", "arrives")


class _Days(NamedTuple):
    first: dt.date
    last: dt.date
    weekdays: int

    @classmethod
    def of(cls, line: Line) -> "_Days":
        """The line's days. Empty for a faulty line, which the checks will report."""
        weekdays = weekdays_in(line["weekdays"]) if line["weekdays"] else EVERY_DAY
        last = min(line["last_date"] or NO_END, NO_END)
        return cls(line["first_date"] or dt.date.max, last, weekdays or 0)

    def __bool__(self) -> bool:
        days = range(min((self.last - self.first).days + 1, 7))
        return any(self.weekdays >> (self.first.weekday() + n) % 7 & 1 for n in days)

    def within(self, other: "_Days") -> "_Days":
        first, last = max(self.first, other.first), min(self.last, other.last)
        return _Days(first, last, self.weekdays & other.weekdays)

    def without(self, cuts: list["_Days"]) -> list["_Days"]:
        parts = [self]
        for cut in cuts:
            parts = [rest for part in parts for rest in part._around(cut)]
        return parts

    def _around(self, cut: "_Days") -> Iterator["_Days"]:
        if not (shared := self.within(cut)):
            yield self
            return
        before = self._replace(last=shared.first - _DAY)
        during = shared._replace(weekdays=self.weekdays & ~cut.weekdays)
        yield from filter(None, (before, during, self._replace(first=shared.last + _DAY)))

    def columns(self) -> Line:
        return {
            "first_date": self.first,
            "last_date": None if self.last == NO_END else self.last,
            "weekdays": written_weekdays(self.weekdays),
        }


def merge_flights(table: StoredTable, file: InputFile, mode: Mode | None) -> Merge:
    if not file.schedule and (merge := merge_reference(table, file, mode)).mode == "replace":
        return merge
    table.begin_change()
    stored = table.warehouse.records("queries/ingest/load/stored_flights")
    given = file.parsed.rows.to_pylist()
    _inherit(given, stored)
    key = ("leg",) if file.schedule else ("leg", "compartment")
    merge, dropped = _replace_days(table, file, mode, stored, given, key)
    if legs := sorted({line["leg"] for line in dropped}):
        message = (
            f"flights: {len(legs):,} leg(s) lose days that {file.parsed.label} covers and does "
            f"not list, such as {', '.join(legs[:_NAMED])} "
            "(`yieldtree load --undo` brings them back)."
        )
        merge.warnings.append(Alert("rows_removed", message))
    return merge


def merge_restrictions(table: StoredTable, file: InputFile, mode: Mode | None) -> Merge:
    """Merge the restrictions that come from an SSIM file or GTFS feed."""
    stored = table.warehouse.records("queries/ingest/load/stored_restrictions")
    key = "service", "origin", "destination"
    return _replace_days(table, file, mode, stored, file.parsed.rows.to_pylist(), key)[0]


def within_validity(parsed: ParsedTable, schedule: Schedule, table: StoredTable) -> None:
    """Give legs their stored codes. Outside its periods of validity, a file only fills gaps."""
    stored = table.warehouse.records("queries/ingest/load/stored_flights")
    given = parsed.rows.to_pylist()
    if not schedule.trips:
        _keep_codes(given, stored)
    by_leg = defaultdict(list)
    for line in stored:
        by_leg[line["leg"]].append(line)
    stated = [season for season in schedule.seasons if season.is_stated]
    places, lines, overruled = [], [], 0
    for place, line in enumerate(given):
        days, own = _Days.of(line), by_leg[line["leg"]]
        valid = _season_days(stated, line)
        is_stored = any(all(old[name] == line[name] for name in _SAME) for old in own)
        held = [] if is_stored or not valid else [_Days.of(old).without(valid) for old in own]
        parts = days.without([part for parts in held for part in parts])
        overruled += parts != [days]
        lines += [line] if parts == [days] else [line | part.columns() for part in parts]
        places += [place] * len(parts)
    records = len(set(parsed.row_numbers.tolist()))
    parsed.take(np.array(places, np.int64))
    parsed.rows = pa.Table.from_pylist(lines, parsed.rows.schema)
    parsed.left_out["skipped", "outside the period of validity"] = records - len(
        set(parsed.row_numbers.tolist())
    )
    if overruled:
        note = (
            f"has {overruled:,} line(s) beyond its period of validity; there, stored flights stay"
        )
        parsed.warn("outside_validity", note)


def _replace_days(
    table: StoredTable,
    file: InputFile,
    mode: Mode | None,
    stored: list[Line],
    given: list[Line],
    key: tuple[str, ...],
) -> tuple[Merge, list[Line]]:
    """Cut the file's days out of the stored lines.

    Also return the stored lines that lose days which the file covers but does not list.
    """
    listed = defaultdict(list)
    for line in given:
        listed[tuple(map(line.get, key))].append(_Days.of(line))
    seasons = file.schedule.seasons if file.schedule and mode != "append" else []
    outgoing, remains, dropped = [], [], []
    for line in stored:
        days = _Days.of(line)
        unlisted = days.without(listed[tuple(map(line.get, key))])
        left = [rest for part in unlisted for rest in part.without(_season_days(seasons, line))]
        if left != unlisted:
            dropped.append(line)
        if left != [days]:
            outgoing.append(line["row_id"])
            remains += [line | part.columns() for part in left]
    table.take_out(outgoing)
    rows, rest = (pa.Table.from_pylist(each, file.parsed.rows.schema) for each in (given, remains))
    return Merge("replace" if seasons else "append", rows, [rest]), dropped


def _season_days(seasons: list[Season], line: Line) -> list[_Days]:
    return [_Days(*ends, EVERY_DAY) for season in seasons if (ends := season.days_of(line))]


def _keep_codes(given: list[Line], stored: list[Line]) -> None:
    """A leg keeps its code when its flight number gains or loses another leg."""

    def identity(line: Line) -> tuple[str, str, str]:
        stations = line["origin"], line["destination"]
        return service_code(line["leg"] or "", *stations), *stations

    codes = {identity(line): line["leg"] for line in stored if line["origin"]}
    numbers = {number for number, *_ in codes}
    for line in given:
        if (key := identity(line))[0] in numbers:
            line["leg"] = codes.get(key) or leg_code(*key)


def _inherit(given: list[Line], stored: list[Line]) -> None:
    """Fill a blank `succeeds` or denied-boarding cost from the stored lines: SSIM has neither."""
    latest = sorted(stored, key=lambda line: _Days.of(line).last)
    for column, key in (("succeeds", ["leg"]), ("denied_boarding_cost", ["leg", "compartment"])):
        known = {tuple(map(line.get, key)): line[column] for line in latest if line[column]}
        for line in given:
            if line[column] is None:
                line[column] = known.get(tuple(map(line.get, key)))
