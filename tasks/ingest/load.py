"""Loading a folder of input files: all of them, or none."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import Fault, FaultyInputError
from yieldtree.tasks.domain.runs import TableReport, utc_now
from yieldtree.tasks.ingest.chaining.derive import Derivation
from yieldtree.tasks.ingest.chaining.state import chaining_state
from yieldtree.tasks.ingest.checks import BadRow, Loaded, check_columns, place_of, run_checks
from yieldtree.tasks.ingest.files.folder import Folder, InputFile, read_folder
from yieldtree.tasks.ingest.files.parsed import Outcome, ParsedTable
from yieldtree.tasks.ingest.files.parsing import TOTALS
from yieldtree.tasks.ingest.files.schema import STORED, TABLES
from yieldtree.tasks.ingest.journal import (
    Difference,
    SeenFile,
    record_file,
    record_outcomes,
    record_table,
    seen_files,
)
from yieldtree.tasks.ingest.meaning.codes import match_codes
from yieldtree.tasks.ingest.meaning.dialects import (
    in_dialect,
    read_dialects,
    record_dialects,
    settled_by,
)
from yieldtree.tasks.ingest.meaning.local_dates import date_late_sales, localise
from yieldtree.tasks.ingest.meaning.money import CURRENCY_KEY, Exchange
from yieldtree.tasks.ingest.meaning.seats import apply_refunds, skip_seatless
from yieldtree.tasks.ingest.meaning.trains import seat_trips, seats_unused
from yieldtree.tasks.ingest.merging.bookings import key_bookings, merge_bookings
from yieldtree.tasks.ingest.merging.flights import (
    merge_flights,
    merge_restrictions,
    within_validity,
)
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError
from yieldtree.tasks.ingest.merging.reference import merge_reference
from yieldtree.tasks.ingest.merging.segments import merge_segments
from yieldtree.tasks.ingest.merging.stored import RECORDS, StoredTable
from yieldtree.tasks.ingest.merging.without_ids import merge_readings
from yieldtree.tasks.ingest.sale_times import record_sale_times
from yieldtree.tasks.ingest.set_aside import SetAside, record_set_aside, set_aside
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import Warehouse, empty_warehouse, open_warehouse, say

_DERIVED_FROM = {"bookings": "the segments", "built_itineraries": "the segments and timetable"}


@dataclass(frozen=True)
class LoadReport:
    tables: tuple[TableReport, ...]
    warnings: tuple[Alert, ...]
    last_recorded: dt.date | None  # the latest booking or snapshot in the warehouse


class _RefusedError(Exception):
    def __init__(self, faults: list[Fault], bad_rows: list[BadRow], cause: str) -> None:
        self.faults, self.bad_rows, self.cause = faults, bad_rows, cause


def load_folder(
    folder: Path,
    warehouse: Path,
    settings: LoadSettings,
    *,
    check_only: bool = False,
    wait_seconds: float = 60,
    on_wait: Callable[[str], None] = say,
) -> LoadReport:
    """Check the files together with what is stored, and keep them unless `check_only` is set.

    Raises InputError with every fault, leaving the tables as they were.
    """
    files = read_folder(folder, settings)  # before taking the lock, since this is the slow part
    if is_new := not (warehouse.exists() and warehouse.stat().st_size):
        files = in_dialect(files, {}, set(), settings)
    will_be_refused = files.faults and not settings.max_bad_rows
    opened: AbstractContextManager[Warehouse]
    if (check_only or will_be_refused) and is_new:
        opened = empty_warehouse()
    else:
        opened = open_warehouse(warehouse, create=True, wait_seconds=wait_seconds, on_wait=on_wait)
    with opened as connection:
        return load_files(connection, files, settings, check_only)


def load_files(
    warehouse: Warehouse, folder: Folder, settings: LoadSettings, check_only: bool = False
) -> LoadReport:
    """Load in one transaction. If the checks find a few bad rows, set them aside and try again."""
    pa.default_memory_pool().release_unused()  # return Arrow's free memory, for DuckDB
    loaded = {file.digest for file in seen_files(warehouse) if file.stands}
    folder = in_dialect(folder, read_dialects(warehouse), loaded, settings)
    aside: list[SetAside] = []
    while True:
        try:
            with warehouse.transaction(commit=not check_only):
                return _load(warehouse, folder, settings, aside)
        except _RefusedError as refusal:
            allowed = settings.max_bad_rows - _row_count(aside)
            files, more = set_aside(folder.files, refusal.bad_rows, allowed)
            if not more:
                raise FaultyInputError.of(
                    refusal.faults, "Nothing was loaded.", folder.warnings, refusal.cause
                ) from None
            folder, aside = replace(folder, files=files), aside + more


def _load(
    warehouse: Warehouse, folder: Folder, settings: LoadSettings, aside: list[SetAside]
) -> LoadReport:
    check_columns(warehouse)
    warehouse.run("queries/ingest/load/begin")
    seen = seen_files(warehouse)
    currency = read_dialects(warehouse).get(CURRENCY_KEY)
    exchange = Exchange(warehouse, folder.files, currency, settings)
    tables = [
        _TableLoad(StoredTable(warehouse, name), settings, seen)
        for name in dict.fromkeys(file.table for file in folder.files)
    ]
    before = chaining_state(warehouse)
    for table in tables:  # legs and itineraries come first, so records find their networks
        table.merge_files([file for file in folder.files if file.table == table.name], exchange)
    tables = [table for table in tables if table.modes or table.faults]
    if folder.complete and (before or chaining_state(warehouse)):
        tables = _with_derived(tables, settings, bool(before and before.segments_are_chained))

    loaded = {table.name: table.loaded for table in tables}
    faults = folder.faults + [fault for table in tables for fault in table.faults]
    checked = run_checks(warehouse, None, loaded, folder.complete, settings.max_bad_rows)
    if faults or checked.faults:
        faults += checked.faults
        cause = _cause(tables, faults) if checked.breaks_stored_rows else ""
        raise _RefusedError(faults, checked.bad_rows, cause)

    load_id, now = warehouse.value("queries/ingest/journal/next_id"), utc_now()
    reports = tuple(table.record(load_id, now, aside) for table in tables)
    record_set_aside(warehouse, load_id, aside)
    merged = [file for table in tables for file, mode in table.modes if mode]
    home = {CURRENCY_KEY: exchange.home} if exchange.home else {}
    record_dialects(warehouse, load_id, settled_by(merged) | home)
    warnings = folder.notes + [warning for table in tables for warning in table.warnings]
    warnings += checked.warnings + seats_unused(reports, merged)
    if last_recorded := warehouse.value("queries/warehouse/read/last_recorded"):
        for alerts in read.catalogue(warehouse, last_recorded, settings).alerts.values():
            warnings += alerts
    return LoadReport(reports, tuple(warnings), last_recorded)


def _cause(tables: list["_TableLoad"], faults: list[Fault]) -> str:
    """Name the files whose changes made stored rows invalid, as a truncated file would.

    A file with faults of its own is left out, since those already name it.
    """
    causes, places = [], [cell.place for fault in faults for cell in fault.cells]
    for table in tables:
        labels = tuple(each.table.label for each in table.loaded)
        if table.name in RECORDS or not labels or any(at.startswith(labels) for at in places):
            continue
        _, changed, removed = table.difference.net()
        if changed or removed:
            files = ", ".join(labels)
            causes.append(
                f"{files} is refused: it would remove {removed:,} and change {changed:,} row(s) "
                f"of {table.name}, and leave {table.table.count():,}."
            )
    return " ".join([*causes, "Stored rows need them. Is a file cut off?"]) if causes else ""


def _with_derived(
    tables: list["_TableLoad"], settings: LoadSettings, were_chained: bool
) -> list["_TableLoad"]:
    """Chain segments and build itineraries. The tables that this changes join the load."""
    warehouse, by_name = tables[0].table.warehouse, {table.name: table for table in tables}
    segments = by_name["segments"].loaded if "segments" in by_name else []
    derivation = Derivation(warehouse, settings, lambda row: place_of("segments", row, segments))
    derivation.begin(were_chained and not (segments and by_name["segments"].difference.was_empty))
    steps = {"bookings": derivation.bookings, "built_itineraries": derivation.itineraries}
    for name, step in steps.items():
        table = by_name.get(name) or _TableLoad(StoredTable(warehouse, name), settings, [])
        if table.derive(step):
            by_name[name] = table
    derivation.end()
    tables[-1].faults += derivation.faults
    tables[-1].warnings += derivation.warnings
    return list(by_name.values())


class _TableLoad:
    """The files of one table, merged into it one after the other."""

    def __init__(self, table: StoredTable, settings: LoadSettings, seen: list[SeenFile]) -> None:
        self.table, self.name, self.settings = table, table.name, settings
        standing = (file for file in seen if file.stands and file.table_name == table.name)
        self.earlier = {(file.name, file.digest): file.mode for file in standing}
        self.difference = Difference(table)
        self.modes: list[tuple[InputFile, Mode | None]] = []  # None if the file was skipped
        self.loaded: list[Loaded] = []
        self.faults: list[Fault] = []
        self.warnings: list[Alert] = []
        self.rebooked = 0
        self.derived: int | None = None  # the number of rows derived rather than read

    def merge_files(self, files: list[InputFile], exchange: Exchange) -> None:
        for file in files:
            is_idle = file.schedule and self.name == "restrictions" and not len(file.parsed.rows)
            if is_idle and not self.table.count():
                continue
            if self._skips(file, len(files)):
                self.modes.append((file, None))
                continue
            self.table.begin_change()
            try:
                self._merge(self._interpreted(file, exchange))
            except UnclearError as error:
                self.faults.append(Fault.at(file.parsed.label, str(error)))

    def derive(self, step: Callable[[], pa.Table]) -> bool:
        """Apply a step that lists outgoing rows and gives new ones. False if it changes nothing."""
        self.table.begin_change()
        rows = step().cast(STORED[self.name].schema)
        if not len(rows) and not self.table.warehouse.value("queries/ingest/load/outgoing"):
            return False
        first_row = self.difference.replace_outgoing(rows)
        if self.name == "bookings":
            parsed = ParsedTable("segments", rows, np.arange(len(rows)), {})
            self.loaded.append(Loaded(parsed, first_row, is_chained=True))
        self.derived = len(rows)
        return True

    def record(self, load_id: int, now: dt.datetime, aside: list[SetAside]) -> TableReport:
        warehouse, stored = self.table.warehouse, self.table.count()
        added, changed, removed = self.difference.net()
        sources = [(file.parsed.label, mode) for file, mode in self.modes]
        if self.derived is not None:
            sources.append((_DERIVED_FROM[self.name], "append"))
        outcomes = [(file.parsed.label, _outcomes(file, mode)) for file, mode in self.modes]
        record_outcomes(warehouse, load_id, self.name, outcomes)
        total = sum((own for _, own in outcomes), Counter[tuple[Outcome, str]]())
        report = TableReport(
            name=self.name,
            source=", ".join(label for label, _ in sources),
            rows=total.total() - total["skipped", TOTALS] + (self.derived or 0),
            stored=stored,
            mode=", ".join(dict.fromkeys(mode for _, mode in sources if mode)) or "skip",
            added=added,
            changed=changed,
            removed=removed,
            rebooked=self.rebooked,
            set_aside=_row_count([fault for fault in aside if fault.table_name == self.name]),
            outcomes=tuple((*outcome, rows) for outcome, rows in total.items()),
        )
        record_table(warehouse, load_id, now, report, self.difference)
        for file, mode in self.modes:
            mode = mode or self.earlier.get((file.path.name, file.digest))
            record_file(warehouse, file.path, file.digest, load_id, self.name, mode)
        for file, mode in self.modes:
            if mode:
                record_sale_times(warehouse, load_id, file)
        return report

    def _skips(self, file: InputFile, file_count: int) -> bool:
        if file.is_template:
            if is_filled := bool(self.table.count()):
                self._warn_of_template(file)
            return is_filled or file_count > 1
        # In a folder that gains a file each day, the first ones are older than what is stored.
        is_old = (file.path.name, file.digest) in self.earlier and not self.loaded
        is_forced = self.settings.mode == "replace" or self.difference.was_empty
        return is_old and file_count > 1 and not is_forced

    def _warn_of_template(self, file: InputFile) -> None:
        if self.name not in RECORDS:  # an empty file of records never removes rows
            header = ",".join(TABLES[self.name].required).upper()
            message = (
                f"{file.parsed.label} is still the template of `yieldtree init`, so the stored "
                f"rows stay. Any other header alone, such as {header}, would remove them all."
            )
            self.warnings.append(Alert("template_skipped", message))

    def _interpreted(self, read: InputFile, exchange: Exchange) -> InputFile:
        """The file with its codes, dates, currencies and seats as they are to be stored."""
        table, parsed = self.table, read.parsed.copy()
        file = replace(read, parsed=parsed)
        match_codes(file, table.warehouse)
        localise(parsed, table.warehouse)
        date_late_sales(parsed)
        exchange.convert(file)
        if self.name in ("bookings", "segments"):
            skip_seatless(parsed, table)
            apply_refunds(parsed, table, self.settings)
        if self.name == "bookings":
            key_bookings(table, parsed, self.settings)
        if self.name == "flights" and file.schedule:
            seat_trips(parsed, file.schedule, table.warehouse)
            within_validity(parsed, file.schedule, table)
        self.faults += parsed.faults[len(read.parsed.faults) :]
        return file

    def _merge(self, file: InputFile) -> None:
        merge = self._plan(file)
        self.loaded.append(Loaded(file.parsed, self.difference.replace_outgoing(merge.incoming)))
        self.modes.append((file, merge.mode))
        self.warnings += file.parsed.warnings + merge.warnings
        self.rebooked += merge.rebooked

    def _plan(self, file: InputFile) -> Merge:
        if self.difference.was_empty and not self.loaded:
            return Merge("replace", file.parsed.rows)
        mode = None if self.settings.mode == "auto" else self.settings.mode
        if mode is None and self.earlier.get((file.path.name, file.digest)) == "append":
            mode = "append"  # a file of changes that is loaded again could pass for a whole one
        if self.name == "bookings":
            return merge_bookings(self.table, file, self.settings, mode)
        with self.table.given(file.parsed.rows):
            if self.name == "flights":
                return merge_flights(self.table, file, mode)
            if self.name == "restrictions" and file.schedule:
                return merge_restrictions(self.table, file, mode)
            if self.name not in RECORDS:  # a GTFS feed must not remove other feeds' stations
                return merge_reference(self.table, file, "append" if file.schedule else mode)
            if self.name == "segments":
                return merge_segments(self.table, file, self.settings, mode)
            return merge_readings(self.table, file, mode)


def _outcomes(file: InputFile, mode: Mode | None) -> Counter[tuple[Outcome, str]]:
    outcomes = file.parsed.outcomes()
    if mode is None and (rows := outcomes.pop(("stored", ""), 0)):
        outcomes["skipped", "a template" if file.is_template else "loaded before"] = rows
    return outcomes


def _row_count(aside: Sequence[SetAside]) -> int:
    return len({(fault.table_name, fault.file, fault.file_row) for fault in aside})
