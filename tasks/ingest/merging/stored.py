"""An input table, and changing its rows for those of a file."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa

from yieldtree.tasks.ingest.files.schema import STORED
from yieldtree.tasks.warehouse.statements import Warehouse

# The whole table, or the departures that a file covers (queries/ingest/load/covered).
Scope: TypeAlias = Literal["stored_rows", "covered_rows"]

# The tables that grow day by day. The others are reference tables.
RECORDS = ("bookings", "segments", "snapshots", "closures", "availability")


class StoredTable:
    """An input table during a load. Run queries/ingest/load/begin first.

    A change has two steps. Statements compare the stored rows with `given_rows`, and list those to
    go in the temporary table `outgoing`. Then those are removed, and the new ones inserted.
    """

    def __init__(self, warehouse: Warehouse, name: str) -> None:
        self.warehouse, self.name = warehouse, name
        self.columns, self.key = list(STORED[name].columns), list(STORED[name].key)
        self._parameters = {"name": name, "columns": self.columns, "key": self.key}

    def query(self, statement: str, **parameters: object) -> tuple[Any, ...]:
        """The one row of a statement in queries/ingest, which may use $name, $columns and $key."""
        rows = self.warehouse.rows(f"queries/ingest/{statement}", **self._parameters, **parameters)
        return rows[0]

    def select(self, statement: str, **parameters: object) -> pa.Table:
        """The same for a statement that gives rows with this table's columns."""
        rows = self.warehouse.arrow(f"queries/ingest/{statement}", **self._parameters, **parameters)
        return rows.select(self.columns)

    def count(self) -> int:
        return self.query("load/size")[0]

    def first_of_last(self, rows: int) -> int:
        """The row id at which the table's last `rows` rows start, if they came in together."""
        return self.query("load/size")[1] + 1 - rows

    def begin_change(self) -> None:
        self.warehouse.run("queries/ingest/load/begin_change")

    @contextmanager
    def given(self, rows: pa.Table) -> Iterator[None]:
        """Let statements read the rows as `given_rows`, each with its position as `row_id`."""
        name = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int8), [self.name])
        position = pa.array(np.arange(len(rows), dtype=np.int32))
        incoming = rows.append_column("row_id", position).append_column("table_name", name)
        with self.warehouse.registered(incoming=incoming):
            self.warehouse.run("queries/ingest/load/given")
            yield

    def latest_days(self) -> tuple[dt.date, ...]:
        """The latest day of a booking or cancellation: in the given rows, and in the stored."""
        return self.query("load/latest_days")

    def closing_day(self, named: dt.date | None) -> dt.date:
        """The as-of day of the given rows.

        The date in the file's name may be a day later, when it was sent. It is the best guess only
        if the rows hold nothing newer than the table does.
        """
        own, stored = self.latest_days()
        return min(own, named or own) if own > stored else named or stored

    def take_out(self, row_ids: list[int]) -> None:
        """List these rows as outgoing."""
        self.warehouse.run("queries/ingest/load/take_out", row_ids=row_ids)

    def take_out_all(self, scope: Scope) -> int:
        """List these rows as outgoing, and count those that were not yet."""
        return self.query("load/take_out_all", source=scope)[0]

    def take_out_by_key(self, scope: Scope) -> int:
        """List those with the key of a given row as outgoing, and count them."""
        return self.query("load/take_out_by_key", source=scope)[0]

    def remove_outgoing(self) -> None:
        self.warehouse.delete(self.name, listed_in="outgoing")

    def insert(self, rows: pa.Table) -> None:
        self.warehouse.insert(self.name, rows)
