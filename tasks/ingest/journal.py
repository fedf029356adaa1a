"""The journal of loads: the difference that each made, and taking it back."""

import datetime as dt
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import TableReport, utc_now
from yieldtree.tasks.ingest.checks import check_columns
from yieldtree.tasks.ingest.merging.plan import Mode
from yieldtree.tasks.ingest.merging.rows import (
    KEYS,
    RECORDS,
    StoredTable,
    partners,
    stacked,
    unshared,
)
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
    """The rows that one load puts into a table and takes out, net of those that do both."""

    def __init__(self, table: StoredTable) -> None:
        self.table = table
        self.was_empty = not table.count()  # then the table is its own difference
        self._in: list[pa.Table] = []
        self._out = [] if table.name in RECORDS or self.was_empty else [table.rows(table.row_ids())]

    def replace(self, outgoing: Ints, rows: pa.Table) -> int:
        """Put the rows in place of the outgoing ones, and return the row id of the first."""
        table = self.table
        if table.name in RECORDS and not self.was_empty:
            outgoing = np.sort(outgoing)
            outgoing = outgoing[np.diff(outgoing, prepend=-1) > 0]
            new, gone = unshared(table.hashes_of(rows), table.hashes(outgoing))
            self._in.append(rows.filter(new))
            self._out.append(table.rows(outgoing[gone]))
        table.remove(outgoing)
        return table.insert(rows)

    def net(self) -> tuple[pa.Table, pa.Table]:
        table = self.table
        parts = self._in if table.name in RECORDS else [table.rows(table.row_ids())]
        rows_in, rows_out = stacked(table.name, parts), stacked(table.name, self._out)
        if rows_in.equals(rows_out):
            return rows_in[:0], rows_out[:0]
        if table.name == "itineraries":
            new, gone = _rerouted(rows_in, rows_out)
        else:
            new, gone = unshared(table.hashes_of(rows_in), table.hashes_of(rows_out))
        return rows_in.filter(new), rows_out.filter(gone)

    def changed(self, rows_in: pa.Table, rows_out: pa.Table) -> int:
        """How many of the rows are new versions of those taken out."""
        keys = [self._keys(rows) for rows in (rows_in, rows_out)]
        return int((partners(*keys) >= 0).sum())

    def _keys(self, rows: pa.Table) -> Ints:
        keys = self.table.hashes_of(rows, KEYS[self.table.name])
        if self.table.name != "bookings":
            return keys
        has_id = rows["booking_id"].is_valid().to_numpy(zero_copy_only=False)
        return np.where(has_id, self.table.hashes_of(rows, ["booking_id"]), keys)


def _rerouted(after: pa.Table, before: pa.Table) -> tuple[Bools, Bools]:
    """All the rows of each itinerary that differs, since the order of its legs counts too."""
    routes: list[dict[str, list[dict[str, object]]]] = [{}, {}]
    for legs, rows in zip(routes, (after, before), strict=True):
        for row in rows.to_pylist():
            legs.setdefault(row["itinerary"], []).append(row)
    same = {code for code, legs in routes[0].items() if legs == routes[1].get(code)}
    new, gone = (
        np.array([code not in same for code in rows["itinerary"].to_pylist()], bool)
        for rows in (after, before)
    )
    return new, gone


def record_table(
    warehouse: Warehouse,
    load_id: int,
    loaded_at: dt.datetime,
    report: TableReport,
    difference: tuple[pa.Table, pa.Table] | None,
) -> None:
    rows_in, rows_out = map(_packed, difference) if difference else (None, None)
    warehouse.run(
        "queries/ingest/journal/table",
        load_id=load_id,
        loaded_at=loaded_at,
        rows_in=rows_in,
        rows_out=rows_out,
        **asdict(report),
    )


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
        warehouse.run("queries/ingest/journal/undone", load_id=load_id, undone_at=utc_now())
    return Undone(load_id, entries[0]["loaded_at"], tuple(reports))


def _take_back(
    table: StoredTable, rows_in: bytes | None, rows_out: bytes | None, stored: int
) -> bool:
    """False if the rows that the load put in cannot be told any more."""
    row_ids = table.row_ids()
    if rows_in is None or rows_out is None:
        table.remove(row_ids)
        return len(row_ids) == stored
    added = _unpacked(rows_in)
    found = partners(table.hashes_of(added), table.hashes(row_ids))
    if (found < 0).any():
        return False
    table.remove(row_ids[found])
    table.insert(_unpacked(rows_out))
    return True


def _packed(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(rows, sink, compression="zstd", store_schema=False)
    return sink.getvalue().to_pybytes()


def _unpacked(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read()
