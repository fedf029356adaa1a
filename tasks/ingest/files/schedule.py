"""What an SSIM file or GTFS feed yields: its tables, and the seasons that it covers in full."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.warehouse.clocks import DAY
from yieldtree.tasks.warehouse.services import service_code
from yieldtree.tasks.warehouse.timetable import (
    NO_END,
    Time,
    time_in,
    weekdays_in,
    weekdays_later,
    written_weekdays,
)

Line: TypeAlias = dict[str, Any]  # a row of `flights` or `restrictions`

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Season:
    """A period in which a file lists every service of an airline, or between some stations."""

    first: dt.date
    last: dt.date
    airline: str = ""
    stations: Set[str] = frozenset()
    is_stated: bool = True  # False if inferred from the first and last flight
    utc: Mapping[str, int] | None = None  # if its days are UTC's: each station's minutes ahead
    later: Mapping[tuple[str, str], int] = field(default_factory=dict)  # see `days_of`

    def days_of(self, line: Line) -> tuple[dt.date, dt.date] | None:
        """The season's first and last local date for this line; None if it does not cover it.

        `later` gives, by service and origin, the days from the start of a service to the departure
        of that leg.
        """
        ends = line["origin"], line["destination"]
        service = line.get("service") or service_code(line.get("leg") or "", *ends)
        is_on_route = any(ends) and self.stations >= {*ends} - {None}
        if not (airline_of(service) == self.airline if self.airline else is_on_route):
            return None
        days, is_sure = self.later.get((service, ends[0]), 0), self.is_stated
        if self.utc is not None:
            departs = time_in(line.get("departs") or "")
            if departs and ends[0] in self.utc:
                days -= (departs.minutes - self.utc[ends[0]]) // DAY
            elif "leg" in line:
                is_sure = False
        # A flight near midnight may belong to the season before or after.
        margin = 0 if is_sure else 1
        last = NO_END if self.last >= NO_END else self.last + (days - margin) * _DAY
        return self.first + (days + margin) * _DAY, last


class Trip(NamedTuple):
    """The names by which `seats` may call a trip of a GTFS feed."""

    routes: Set[str]
    services: Set[str]


@dataclass(frozen=True, eq=False)
class Schedule:
    tables: dict[str, ParsedTable]
    seasons: list[Season]
    trips: Mapping[int, Trip] = field(default_factory=dict)  # by row, if `flights` lacks its seats


def airline_of(flight: str) -> str:
    designator = re.match(r"\w\w[A-Z]?(?=\d)", flight)
    return designator[0] if designator else ""


def fill(parsed: ParsedTable, table: str, lines: Iterable[tuple[int, Line]]) -> ParsedTable:
    """Set the table's rows. Each line comes with the number of its row in the file."""
    listed = list(lines)
    parsed.rows = pa.Table.from_pylist([line for _, line in listed], TABLES[table].schema)
    parsed.row_numbers = np.array([number for number, _ in listed], dtype=np.int64)
    return parsed


def empty_table(label: str) -> ParsedTable:
    return ParsedTable(label, pa.table({}), np.zeros(0, np.int64), {})


def on_own_days(flights: pa.Table) -> pa.Table:
    """Move lines that depart after 24:00 from the service's day to their own calendar day."""
    if not pc.any(pc.match_substring_regex(flights["departs"], r"[+-]")).as_py():
        return flights
    return pa.Table.from_pylist(list(map(_on_own_days, flights.to_pylist())), flights.schema)


def _on_own_days(line: Line) -> Line:
    departs, arrives = (time_in(line[name] or "") for name in ("departs", "arrives"))
    if not (departs and departs.days):
        return line
    line["departs"] = str(Time(departs.minutes, None))
    if arrives and arrives.days is not None:
        line["arrives"] = str(Time(arrives.minutes, arrives.days - departs.days))
    for name in ("first_date", "last_date"):
        if line[name] and dt.date.min.year < line[name].year <= NO_END.year:
            line[name] += departs.days * _DAY
    if weekdays := weekdays_in(line["weekdays"] or ""):
        line["weekdays"] = written_weekdays(weekdays_later(weekdays, departs.days))
    return line
