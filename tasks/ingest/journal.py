"""The journal of loads: the rows that each added and removed, and undoing the latest."""

import datetime as dt
from collections import Counter
from dataclasses import asdict, dataclass
from io import BytesIO
from pathlib import Path
from typing import Literal

import pyarrow as pa
import pyarrow.parquet as pq

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import TableReport, utc_now
from yieldtree.tasks.ingest.chaining.state import chaining_state, record_chaining
from yieldtree.tasks.ingest.checks import check_columns
from yieldtree.tasks.ingest.files.parsed import Outcome
from yieldtree.tasks.ingest.merging.plan import Mode
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse


@dataclass(frozen=True)
class SeenFile:
    """A file that an earlier load read."""

    table_name: str | None
    path: str
    name: str
    digest: str
    mode: Mode | None
    stands: bool  # its load has not been undone


@dataclass(frozen=True)
class Undone:
    load_id: int
    loaded_at: dt.datetime
    tables: tuple[TableReport, ...]


class Difference:
    """The rows that one load adds to a table and removes from it. Equal rows cancel out."""

    def __init__(self, table: StoredTable) -> None:
        self.table = table
        self.was_empty = not table.count()  # if so, every row is new and none needs noting

    def replace_outgoing(self, rows: pa.Table) -> int:
        """Put the rows in place of the outgoing ones, and return the row id of the first."""
        table = self.table
        if not self.was_empty:
            with table.given(rows):
                table.query("load/hash_moving")
                first_row = table.first_of_last(len(rows))
                if table.query("load/is_in_place", first_row=first_row)[0]:
                    return first_row  # the table ends with these rows, as when a file comes again
                table.query("journal/note_difference")
        table.remove_outgoing()
        table.insert(rows)
        return table.first_of_last(len(rows))

    def net(self) -> tuple[int, int, int]:
        """Cancel the rows that came and went, and count those added, changed and removed."""
        if self.was_empty:
            return self.table.count(), 0, 0
        added, changed, removed = self.table.query("journal/net_difference")
        return added, changed, removed

    def packed(self, direction: Literal[1, -1]) -> bytes | None:
        """The rows put in (1) or taken out (-1), as Parquet. Call `net` first."""
        if self.was_empty:
            return None
        rows, sink = self.table.select("journal/difference", direction=direction), BytesIO()
        pq.write_table(rows, sink, compression="zstd", store_schema=False)
        return sink.getvalue()


def record_table(
    warehouse: Warehouse,
    load_id: int,
    loaded_at: dt.datetime,
    report: TableReport,
    difference: Difference,
) -> None:
    warehouse.run(
        "queries/ingest/journal/table",
        load_id=load_id,
        loaded_at=loaded_at,
        rows_in=difference.packed(1),
        rows_out=difference.packed(-1),
        **asdict(report),
    )


def record_outcomes(
    warehouse: Warehouse,
    load_id: int,
    table: str,
    files: list[tuple[str, Counter[tuple[Outcome, str]]]],
) -> None:
    rows = [
        {
            "file": stored_name(file),
            "outcome": outcome,
            "reason": reason or None,
            "row_count": count,
        }
        for file, outcomes in files
        for (outcome, reason), count in outcomes.items()
    ]
    if rows:
        with warehouse.registered(outcomes=pa.Table.from_pylist(rows)):
            warehouse.run("queries/ingest/journal/outcomes", load_id=load_id, table=table)


def record_file(
    warehouse: Warehouse,
    path: Path,
    digest: str,
    load_id: int | None = None,
    table: str | None = None,
    mode: Mode | None = None,
) -> None:
    place = {"path": stored_name(path.absolute().parent.resolve() / path.name)}
    place["name"] = stored_name(path.name)
    warehouse.run(
        "queries/ingest/journal/file",
        digest=digest,
        load_id=load_id,
        table=table,
        mode=mode,
        **place,
    )


def stored_name(path: Path | str) -> str:
    """As text, whatever bytes the file system allowed in it."""
    return str(path).encode(errors="backslashreplace").decode()


def seen_files(warehouse: Warehouse) -> list[SeenFile]:
    """The earliest first."""
    return [SeenFile(*row) for row in warehouse.rows("queries/ingest/journal/files")]


def undo_load(path: Path, wait_seconds: float) -> Undone:
    with open_warehouse(path, write=True, wait_seconds=wait_seconds) as warehouse:
        return undo_latest(warehouse)


def undo_latest(warehouse: Warehouse) -> Undone:
    """Take back the latest load that changed anything, in all its tables or in none."""
    with warehouse.transaction():
        check_columns(warehouse)
        entries = warehouse.records("queries/ingest/journal/latest")
        if not entries:
            raise InputError("There is no load to undo in this warehouse.")
        warehouse.run("queries/ingest/load/begin")
        chaining = chaining_state(warehouse)
        load_id, reports = entries[0]["load_id"], []
        for entry in entries:
            table = StoredTable(warehouse, entry["table_name"])
            if not _take_back(table, entry["rows_in"], entry["rows_out"], entry["rows_stored"]):
                raise InputError(
                    f"Load {load_id} cannot be undone: {table.name} has since been changed by "
                    "other means than `yieldtree load`. Nothing was changed."
                )
            counts = entry["removed"], entry["changed"], entry["added"]
            reports.append(
                TableReport(
                    table.name, entry["files"], entry["rows_read"], table.count(), "undo", *counts
                )
            )
        if chaining and chaining.segments_are_chained:
            record_chaining(warehouse, None)
        warehouse.run("queries/ingest/journal/undone", load_id=load_id, undone_at=utc_now())
    return Undone(load_id, entries[0]["loaded_at"], tuple(reports))


def _take_back(
    table: StoredTable, rows_in: bytes | None, rows_out: bytes | None, stored: int
) -> bool:
    """Reverse one table's change. False if the rows that the load added are no longer intact."""
    table.begin_change()
    if rows_in is None or rows_out is None:  # the load filled an empty table
        is_intact = table.take_out_all("stored_rows") == stored
    else:
        with table.given(added := _unpacked(rows_in)):
            is_intact = table.query("journal/take_out_added")[0] == len(added)
    table.remove_outgoing()
    if rows_out is not None:
        table.insert(_unpacked(rows_out))
    return is_intact


def _unpacked(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read()
