"""Loading a folder of input files: all of them, or none."""

import datetime as dt
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from yieldtree.tasks.alerts import Alert
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.checks import Loaded, check_columns, run_checks
from yieldtree.tasks.warehouse.connection import Warehouse, empty_warehouse, open_warehouse, say
from yieldtree.tasks.warehouse.files.folder import Folder, read_folder
from yieldtree.tasks.warehouse.files.tables import TABLES
from yieldtree.tasks.warehouse.findings import FaultyInputError, counted_warning
from yieldtree.tasks.warehouse.read.networks import linked_tables


@dataclass(frozen=True)
class TableReport:
    name: str
    source: str  # the file, and the sheet if it has several
    rows: int  # read from it
    stored: int  # in the table afterwards


@dataclass(frozen=True)
class LoadReport:
    tables: tuple[TableReport, ...]
    warnings: tuple[Alert, ...]
    last_recorded: dt.date | None  # the latest booking or snapshot in the warehouse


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
    pa.default_memory_pool().release_unused()  # DuckDB cannot use what Arrow keeps back
    opened: AbstractContextManager[Warehouse]
    if (check_only or files.faults) and not (warehouse.exists() and warehouse.stat().st_size):
        opened = empty_warehouse()
    else:
        opened = open_warehouse(warehouse, create=True, wait_seconds=wait_seconds, on_wait=on_wait)
    with opened as connection, connection.transaction(commit=not check_only):
        check_columns(connection)
        loaded, merge_warnings = _merge(connection, files)
        faults, warnings = run_checks(connection, None, loaded, links=files.complete)
        if files.faults or faults:
            raise FaultyInputError.of(
                [*files.faults, *faults], "Nothing was loaded.", files.warnings
            )
        last_recorded = connection.value("queries/inputs/last_recorded")
        if last_recorded:
            for alerts in read.catalogue(connection, last_recorded, settings).alerts.values():
                warnings += alerts
        stored = {name: rows for name, rows, _ in connection.rows("queries/load/sizes")}
    tables = tuple(
        TableReport(name, table.label, len(table.rows), stored[name])
        for name, table in files.tables.items()
    )
    return LoadReport(tables, (*files.warnings, *merge_warnings, *warnings), last_recorded)


def _merge(warehouse: Warehouse, files: Folder) -> tuple[dict[str, Loaded], list[Alert]]:
    """Put the files' rows in place of those that they replace."""
    new = {name: table.schema.empty_table() for name, table in TABLES.items()}
    new |= {name: table.rows for name, table in files.tables.items()}
    with warehouse.registered(**{f"new_{name}": rows for name, rows in new.items()}):
        warehouse.run("queries/load/clear_reference", tables=list(files.tables))
        warehouse.run("queries/load/insert_reference")
        warehouse.run("queries/inputs/departure_key")
        with warehouse.registered(**linked_tables(warehouse)):
            unmatched = warehouse.value("queries/load/clear_bookings")
            lost = warehouse.value("queries/load/clear_snapshots")
            warehouse.run("queries/load/clear_closures")
        warehouse.run("queries/load/insert_records")
        loaded = {
            name: Loaded(files.tables[name], (last_row or 0) + 1 - len(new[name]))
            for name, _, last_row in warehouse.rows("queries/load/sizes")
            if name in files.tables
        }
        repeated = warehouse.value("queries/load/drop_repeated_bookings")

    warnings = []
    if repeated:
        treatment = "duplicate a booking, id and all; each counts once"
        label = files.tables["bookings"].label
        warnings.append(
            counted_warning("duplicate_bookings", "bookings", repeated, treatment, label)
        )
    if unmatched:
        treatment = "without an id stay beside new ones with ids, and may be the same bookings"
        hint = "a file without ids replaces them"
        warnings.append(counted_warning("mixed_ids", "bookings", unmatched, treatment, hint))
    if lost:
        treatment = "of earlier days are dropped, since a file replaces the departures it covers"
        hint = "give each departure's whole series"
        warnings.append(counted_warning("snapshots_replaced", "snapshots", lost, treatment, hint))
    return loaded, warnings
