"""Reading, comparing and changing the rows of any input table."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.warehouse.statements import Warehouse

# What makes a row the same one, though its other values differ.
KEYS = {
    name: key.split()
    for name, key in {
        "legs": "leg compartment departure_date",
        "itineraries": "itinerary",
        "fare_classes": "fare_class leg",
        "fares": "itinerary fare_class pos from_days_before departure_date",
        "dcps": "days_before",
        "departures": "departure_date leg",
        "bookings": "departure_date itinerary fare_class pos booked_on",
        "snapshots": "departure_date days_before itinerary fare_class pos",
        "closures": "departure_date fare_class closed_from itinerary pos leg",
        "availability": "departure_date observed_on fare_class leg itinerary pos",
        "scenarios": "scenario days_before itinerary fare_class pos departure_date",
        "overrides": "departure_date until itinerary fare_class pos",
    }.items()
}
# The tables that grow day by day. The others are reference tables.
RECORDS = ("bookings", "snapshots", "closures", "availability")
NO_ROWS = np.zeros(0, np.int64)


class StoredTable:
    """An input table, after queries/ingest/load/begin. Rows are named by their row ids."""

    def __init__(self, warehouse: Warehouse, name: str) -> None:
        self.warehouse, self.name = warehouse, name
        self.columns = list(TABLES[name].columns)

    def count(self) -> int:
        return self.warehouse.value("queries/ingest/load/size", name=self.name)

    def row_ids(self) -> Ints:
        return np.sort(
            self.warehouse.arrays("queries/ingest/load/row_ids", name=self.name)["row_id"]
        )

    def rows(self, row_ids: Ints) -> pa.Table:
        """In the order of the table."""
        if not len(row_ids):
            return stacked(self.name, [])
        with self.choosing(row_ids):
            rows = self.warehouse.arrow(
                "queries/ingest/load/rows", name=self.name, columns=self.columns
            )
        return rows.select(self.columns)

    def hashes(self, row_ids: Ints, columns: Sequence[str] = ()) -> Ints:
        """Of these columns, or of all. `row_ids` must be sorted and distinct."""
        with self.choosing(row_ids):
            return self._hashes("queries/ingest/load/stored_hashes", columns)

    def hashes_of(self, rows: pa.Table, columns: Sequence[str] = ()) -> Ints:
        """The same for rows that are not stored."""
        if not len(rows):
            return np.zeros(0, np.uint64)
        with self.given(rows):
            return self._hashes("queries/ingest/load/given_hashes", columns)

    def remove(self, row_ids: Ints) -> None:
        if len(row_ids):
            with self.choosing(row_ids):
                self.warehouse.run("queries/ingest/load/remove", name=self.name)

    def insert(self, rows: pa.Table) -> int:
        """Append the rows, and return the row id of the first."""
        new = {name: table.schema.empty_table() for name, table in TABLES.items()}
        new[self.name] = rows
        with self.warehouse.registered(**{f"new_{name}": new[name] for name in new}):
            self.warehouse.run("queries/ingest/load/insert")
        ((_, last_row),) = self.warehouse.rows("queries/ingest/load/size", name=self.name)
        return last_row + 1 - len(rows)

    def choosing(self, row_ids: Ints) -> AbstractContextManager[None]:
        return self.warehouse.registered(chosen=pa.table({"row_id": row_ids}))

    @contextmanager
    def given(self, rows: pa.Table) -> Iterator[None]:
        """Let statements read the rows as `given_rows`, each with its position as `row_id`."""
        name = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int8), [self.name])
        position = pa.array(np.arange(len(rows), dtype=np.int32))
        incoming = rows.append_column("row_id", position).append_column("table_name", name)
        with self.warehouse.registered(incoming=incoming):
            self.warehouse.run("queries/ingest/load/given")
            yield

    def _hashes(self, query: str, columns: Sequence[str]) -> Ints:
        found = self.warehouse.arrays(query, name=self.name, columns=list(columns) or self.columns)
        return found["row_hash"][np.argsort(found["row_id"], kind="stable")]


def partners(these: Ints, those: Ints) -> Ints:
    """For each of these the position of an equal one of those, or -1. None is used twice."""
    partner = np.full(len(these), -1, np.int32)
    if len(these) and len(those):
        their_order = np.argsort(those).astype(np.int32)
        our_order = np.argsort(these).astype(np.int32)
        these, those = these[our_order], those[their_order]
        # The n-th of a run of equals takes the n-th of their run.
        place = np.searchsorted(those, these)
        place -= np.searchsorted(these, these)
        place += np.arange(len(these), dtype=np.int32)
        found = place < len(those)
        place[~found] = 0
        found &= those[place] == these
        partner[our_order[found]] = their_order[place[found]]
    return partner


def unshared(these: Ints, those: Ints) -> tuple[Bools, Bools]:
    """Which of each are left once the equal ones are paired off."""
    partner = partners(these, those)
    left = np.ones(len(those), bool)
    left[partner[partner >= 0]] = False
    return partner < 0, left


def stacked(name: str, parts: Sequence[pa.Table]) -> pa.Table:
    empty = TABLES[name].schema.empty_table()
    return pa.concat_tables([empty, *parts], promote_options="permissive")
