"""Timetables: a later file takes the place of the stored lines on the days that it covers."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.plan import Merge, Mode
from yieldtree.tasks.ingest.merging.reference import merge_reference
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.warehouse.services import leg_code, service_code
from yieldtree.tasks.warehouse.timetable import EVERY_DAY, weekdays_in, written_weekdays

Line: TypeAlias = dict[str, Any]  # a row of `flights`

_DAY = dt.timedelta(days=1)
_NO_END = dt.date(2199, 12, 31)
_NAMED = 10


class _Days(NamedTuple):
    first: dt.date
    last: dt.date
    weekdays: int

    @classmethod
    def of(cls, line: Line) -> "_Days":
        """None at all for a faulty line, which the checks will name."""
        weekdays = weekdays_in(line["weekdays"]) if line["weekdays"] else EVERY_DAY
        last = min(line["last_date"] or _NO_END, _NO_END)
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
            "last_date": None if self.last == _NO_END else self.last,
            "weekdays": written_weekdays(self.weekdays),
        }


def merge_flights(table: StoredTable, file: InputFile, mode: Mode | None) -> Merge:
    if not file.is_ssim and (merge := merge_reference(table, file, mode)).mode == "replace":
        return merge
    table.begin_change()
    stored = table.warehouse.records("queries/ingest/load/stored_flights")
    given = file.parsed.rows.to_pylist()
    if file.is_ssim:
        _keep_codes(given, stored)
    _inherit(given, stored)
    listed = defaultdict(list)
    for line in given:
        listed[line["leg"], None if file.is_ssim else line["compartment"]].append(_Days.of(line))
    is_season = file.is_ssim and mode != "append"
    seasons = _seasons(given) if is_season else {}

    outgoing, remains, dropped = [], [], set()
    for line in stored:
        days = _Days.of(line)
        unlisted = days.without(listed[line["leg"], None if file.is_ssim else line["compartment"]])
        season = seasons.get(_airline(line["leg"]), [])
        left = [rest for part in unlisted for rest in part.without(season)]
        if left != unlisted:
            dropped.add(line["leg"])
        if left != [days]:
            outgoing.append(line["row_id"])
            remains += [line | part.columns() for part in left]
    table.take_out(outgoing)
    schema = file.parsed.rows.schema
    merge = Merge("replace" if is_season else "append", pa.Table.from_pylist(given, schema))
    merge.remains.append(pa.Table.from_pylist(remains, schema))
    if dropped:
        message = (
            f"flights: {len(dropped):,} leg(s) lose days that {file.parsed.label} covers and does "
            f"not list, such as {', '.join(sorted(dropped)[:_NAMED])} "
            "(`yieldtree load --undo` brings them back)."
        )
        merge.warnings.append(Alert("rows_removed", message))
    return merge


def _airline(leg: str | None) -> str:
    designator = re.match(r"\w\w[A-Z]?(?=\d)", leg or "")
    return designator[0] if designator else ""


def _seasons(given: list[Line]) -> dict[str, list[_Days]]:
    """Each airline's days in an SSIM file, but for the first and last.

    Flights that cross midnight make one season reach a day into the next.
    """
    periods = defaultdict(list)
    for line in given:
        periods[_airline(line["leg"])].append(_Days.of(line))
    seasons = {}
    for airline, own in periods.items():
        last = max(days.last for days in own)
        inner = min(days.first for days in own) + _DAY, last if last == _NO_END else last - _DAY
        seasons[airline] = [_Days(*inner, EVERY_DAY)]
    return seasons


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
    """Blanks keep what is stored, since SSIM has no field for either."""
    latest = sorted(stored, key=lambda line: _Days.of(line).last)
    for column, key in (("succeeds", ["leg"]), ("denied_boarding_cost", ["leg", "compartment"])):
        known = {tuple(map(line.get, key)): line[column] for line in latest if line[column]}
        for line in given:
            if line[column] is None:
                line[column] = known.get(tuple(map(line.get, key)))
