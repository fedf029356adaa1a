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
    """An input table, after queries/ingest/load/begin.

    A change lists the stored rows that must go in the temporary table `outgoing`, by statements
    that compare them with `given_rows`. Then it removes those, and inserts the new ones.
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
        """Of a booking or cancellation, among the given rows and among the stored."""
        return self.query("load/latest_days")

    def closing_day(self, named: dt.date | None) -> dt.date:
        """That of the given rows. Their file may be `named` after the next, when it was sent."""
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
