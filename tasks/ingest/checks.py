"""Running sql/checks on the input tables, whether `load` or the user's own SQL filled them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import (
    EXAMPLES,
    Cell,
    Fault,
    FaultyInputError,
    counted_warning,
    shown,
)
from yieldtree.tasks.ingest.chaining.state import chaining_state
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.ingest.timetable_warnings import broken_itineraries, likely_successors
from yieldtree.tasks.warehouse.clocks import zone_named
from yieldtree.tasks.warehouse.connection import empty_warehouse
from yieldtree.tasks.warehouse.read.columns import joined
from yieldtree.tasks.warehouse.read.fans import PROBABILITY_TOLERANCE
from yieldtree.tasks.warehouse.read.networks import read_dcps
from yieldtree.tasks.warehouse.scripts import statement_names
from yieldtree.tasks.warehouse.statements import Warehouse

_FAR_FUTURE = dt.date(2999, 12, 31)  # before 9999-12-31, which systems write for "never"
_FAULTS_OF_A_ROW = 20  # at most
_UNCHAINED = (
    "it has been changed by other means than `yieldtree load`, so the bookings do not follow it; "
    "load any file to chain it again"
)


@dataclass(frozen=True, eq=False)
class Loaded:
    """A file whose rows have the row ids from `first_row_id` on."""

    table: ParsedTable
    first_row_id: int
    is_chained: bool = False  # the rows are bookings made from segments


@dataclass(frozen=True)
class BadRow:
    """A row of a file that is wrong whatever the other tables hold."""

    table: str
    label: str
    number: int
    column: str
    value: str
    problem: str


@dataclass(frozen=True)
class Checked:
    faults: list[Fault]
    warnings: list[Alert]
    bad_rows: list[BadRow]
    breaks_stored_rows: bool  # some faults lie in rows that came from none of the files


Sources = Mapping[str, Sequence[Loaded]]  # by table


def check_inputs(warehouse: Warehouse, as_of: dt.date) -> tuple[Alert, ...]:
    """Raise InputError with every fault; else warn of dirty rows dated up to the as-of day."""
    check_columns(warehouse)
    checked = run_checks(warehouse, as_of, {})
    if checked.faults:
        remedy = "Fix them in the warehouse, or load those tables again."
        raise FaultyInputError.of(checked.faults, remedy)
    return tuple(checked.warnings)


def check_columns(warehouse: Warehouse) -> None:
    """Refuse input tables that the user's SQL has redefined, instead of filling them."""
    found = set(warehouse.rows("queries/warehouse/format/columns"))
    lacking: dict[str, list[str]] = {}
    for table, column, kind in _defined_columns():
        if (table, column, kind) not in found:
            lacking.setdefault(table, []).append(f"{column} {kind}")
    if lacking:
        faults = (
            Fault.at(f"table {table}", f"it must be a table with the columns {', '.join(columns)}")
            for table, columns in lacking.items()
        )
        remedy = "Restore them with `alter table`, and fill tables with `insert into ... by name`."
        raise FaultyInputError.of(faults, remedy)


@cache
def _defined_columns() -> list[tuple[str, ...]]:
    with empty_warehouse() as pristine:
        return [
            row for row in pristine.rows("queries/warehouse/format/columns") if row[0] in TABLES
        ]


def run_checks(
    warehouse: Warehouse,
    as_of: dt.date | None,
    loaded: Sources,
    links: bool = True,
    most_bad_rows: int = 0,
) -> Checked:
    """Faults and warnings, by file and row where `loaded` tells. `links` compares the tables."""
    ((last_recorded, last_day),) = warehouse.rows("queries/warehouse/read/last_recorded")
    parameters = _parameters(warehouse, as_of, last_recorded)
    bad_rows = []
    chaining = chaining_state(warehouse)
    empty = {n for n in TABLES if not warehouse.value("queries/ingest/checks/has_rows", name=n)}
    with warehouse.registered(unread=_unread_cells(loaded)):
        warehouse.run("queries/ingest/checks/begin")
        for group in ("rows", "links", "warnings") if links else ("rows",):
            for name in statement_names(f"checks/{group}"):
                if name.rpartition("/")[2] not in empty:  # a file named after a table checks it
                    warehouse.run(name, **parameters)
            if group == "rows" and most_bad_rows:
                bad_rows = _bad_rows(warehouse, loaded, most_bad_rows)
        summary = warehouse.rows("queries/ingest/checks/summary", examples=EXAMPLES)

    faults, warnings, breaks_stored_rows = _findings(summary, loaded, name_rows=as_of is None)
    if as_of is None and last_day != last_recorded:
        message = (
            f"A few records are dated up to {last_day}, long after all others; they stay, but the "
            f"feeds are taken to reach {last_recorded}."
        )
        warnings.append(Alert("stray_dates", message))
    if links and chaining and not chaining.segments_are_chained:
        faults.append(Fault.at("table segments", _UNCHAINED))
    if links and not faults:
        warnings += broken_itineraries(warehouse, as_of or parameters["last_recorded"])
        if "flights" not in empty:
            warnings += likely_successors(warehouse, as_of or parameters["last_recorded"])
    warnings.sort(key=lambda warning: (warning.kind, warning.message))
    return Checked(faults, warnings, bad_rows, breaks_stored_rows)


def _parameters(
    warehouse: Warehouse, as_of: dt.date | None, last_recorded: dt.date | None
) -> dict[str, Any]:
    """The `$parameters` of the statements in sql/checks."""
    dcps = read_dcps(warehouse).tolist()
    zones = {name for _, name in warehouse.rows("queries/warehouse/read/station_zones")}
    return {
        "seen_until": as_of or _FAR_FUTURE,
        "flown_until": as_of or dt.date.min,
        "last_recorded": last_recorded or dt.date.min,
        "dcps": dcps,
        "interval_ends": dcps[1:],
        "time_zones": list(filter(zone_named, zones)),
        "tolerance": PROBABILITY_TOLERANCE,
    }


def _findings(
    summary: list[tuple[Any, ...]], loaded: Sources, name_rows: bool
) -> tuple[list[Fault], list[Alert], bool]:
    """The faults and warnings of the query `checks/summary`, and `Checked.breaks_stored_rows`."""
    faults, warnings, breaks_stored_rows = [], [], False
    for table, column, problem, kind, rows, examples in summary:
        sources = loaded.get(table, ())
        cells = tuple(Cell(place_of(table, row, sources), value) for row, value in sorted(examples))
        if sources and column:
            column = sources[-1].table.headings.get(column, column)
        if kind is None:
            faults.append(Fault(problem, cells, column, rows))
            breaks_stored_rows |= any(
                r is not None and not _origin(r, sources) for r, _ in examples
            )
        else:
            # A run's alerts name no row, so that the order of the rows cannot change them.
            example = f"first in {cells[0].place}: {shown(cells[0].value)}"
            hint = example if name_rows else f"column {column}"
            warnings.append(counted_warning(kind, table, rows, problem, hint))
    return faults, warnings, breaks_stored_rows


def _bad_rows(warehouse: Warehouse, loaded: Sources, most: int) -> list[BadRow]:
    """The rows that could be set aside. The list is cut short once it is sure to exceed `most`."""
    found = warehouse.rows("queries/ingest/checks/faulty_rows", most=(most + 1) * _FAULTS_OF_A_ROW)
    return [
        BadRow(table, *origin, column, value, problem)
        for table, row_id, column, value, problem in found
        if (origin := _origin(row_id, loaded.get(table, ())))
    ]


def _origin(row_id: int, sources: Sequence[Loaded]) -> tuple[str, int] | None:
    """The file and row number of a row id; None for a row that an earlier load stored."""
    for source in reversed(sources):  # a file that repeats the one before takes over its rows
        if 0 <= (position := row_id - source.first_row_id) < len(source.table.rows):
            return source.table.label, int(source.table.row_numbers[position])
    return None


def place_of(table: str, row_id: int | None, sources: Sequence[Loaded]) -> str:
    """Where a row came from, as a message names it."""
    if row_id is None:
        return sources[-1].table.label if sources else f"table {table}"
    for source in sources:
        if source.is_chained and 0 <= (n := row_id - source.first_row_id) < len(source.table.rows):
            booking = source.table.rows.slice(n, 1).to_pylist()[0]
            return "segments of {booking_id}, on {itinerary} on {departure_date}".format(**booking)
    if origin := _origin(row_id, sources):
        return f"{origin[0]}, row {origin[1]}"
    return f"table {table} in the warehouse, rowid {row_id}"


def _unread_cells(loaded: Sources) -> pa.Table:
    cells = [
        (name, column, source.first_row_id + rows)
        for name, sources in loaded.items()
        for source in sources
        for column, rows in source.table.unread.items()
    ]
    which = np.repeat(np.arange(len(cells)), [len(rows) for *_, rows in cells])
    return pa.table(
        {
            "table_name": pa.array([cell[0] for cell in cells], pa.string()).take(which),
            "column_name": pa.array([cell[1] for cell in cells], pa.string()).take(which),
            "row_id": joined((cell[2] for cell in cells), np.int64),
        }
    )
