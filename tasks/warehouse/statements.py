"""Running the package's .sql files on an open DuckDB connection."""

from __future__ import annotations

from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import duckdb

from yieldtree.tasks.warehouse.connections import route_arguments
from yieldtree.tasks.warehouse.scripts import copied_by, needed_by, script
from yieldtree.tasks.warehouse.timetable import timetable_arguments

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd
    import pyarrow as pa
    from numpy.typing import NDArray

_ROW_GROUP = 122_880  # DuckDB's, each of which one thread can write
_PARSED: dict[str, list[duckdb.Statement]] = {}  # by file; any connection can run them
# Definitions that work out their own arguments, and the further tables that they read for it.
_OWN_ARGUMENTS = {
    "definitions/timetable": timetable_arguments,
    "definitions/routes": route_arguments,
}
_OWN_SOURCES = {
    "definitions/timetable": {"stations"},
    "definitions/routes": {"bookings", "snapshots"},
}


@dataclass
class _Loan:
    """An Arrow table whose memory can be freed while DuckDB still refers to this wrapper."""

    table: pa.Table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.to_reader(_ROW_GROUP).__arrow_c_stream__(requested_schema)


class Warehouse:
    """An open warehouse, for one thread.

    A `name` is a path under sql/ without the suffix, such as "queries/warehouse/read/dcps". A file
    may hold several statements: each gets the `$parameters` that it names, and the last gives the
    result. First come the files of sql/definitions/ that it needs (see `scripts`). Their temporary
    tables last until their arguments or sources change, or a transaction is rolled back.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._in_transaction = False
        self._arguments: dict[str, dict[str, Any]] = {}  # by definition
        self._made: set[str] = set()  # the definitions that have run, and still hold

    def define(self, definition: str, /, **arguments: object) -> None:
        """Give a file of sql/definitions/ its `$parameters`, and Arrow tables to read by name."""
        self._arguments[f"definitions/{definition}"] = arguments
        self._forget({f"definitions/{definition}"})

    def holds(self, definition: str, /, **arguments: object) -> bool:
        """Whether it has run with these very objects among its arguments, and still holds."""
        given = self._arguments.get(name := f"definitions/{definition}", {})
        return name in self._made and all(given.get(key) is arguments[key] for key in arguments)

    def run(self, name: str, /, **parameters: object) -> None:
        self._execute(name, parameters)

    def rows(self, name: str, /, **parameters: object) -> list[tuple[Any, ...]]:
        return self._execute(name, parameters).fetchall()

    def records(self, name: str, /, **parameters: object) -> list[dict[str, Any]]:
        result = self._execute(name, parameters)
        columns = [column[0] for column in result.description]
        return [dict(zip(columns, row, strict=True)) for row in result.fetchall()]

    def value(self, name: str, /, **parameters: object) -> Any:
        """The first column of the first row; None if there is no row."""
        rows = self.rows(name, **parameters)
        return rows[0][0] if rows else None

    def arrays(self, name: str, /, **parameters: object) -> dict[str, NDArray[Any]]:
        """One array per column, masked where the column holds nulls."""
        arrays: dict[str, Any] = self._execute(name, parameters).fetchnumpy()
        return arrays

    def arrow(self, name: str, /, **parameters: object) -> pa.Table:
        statement, bound = self._last_statement(name, parameters)
        return self._connection.sql(statement.query, params=bound).to_arrow_table()

    def frame(self, name: str, /, **parameters: object) -> pd.DataFrame:
        return self._execute(name, parameters).df()

    def insert(self, table: str, rows: pa.Table) -> None:
        with self.registered(new_rows=rows):
            self._connection.execute(f'insert into "{table}" by name from new_rows')
        self._note_writes({table})

    def delete(self, table: str, listed_in: str) -> None:
        """Delete the rows whose ids stand in the column `row_id` of another table."""
        self._connection.execute(
            f'delete from "{table}" where rowid in (select row_id from "{listed_in}")'
        )
        self._note_writes({table})

    def copy_to(self, file: Path) -> None:
        """Write the whole database, users' own tables too, to a new file."""
        ((own,),) = self._connection.execute("select current_database()").fetchall()
        quoted = own.replace('"', '""')  # DuckDB takes no parameter for the name of a database
        self._connection.execute('attach ? as "the copy" (read_write)', [str(file.resolve())])
        self._connection.execute(f'copy from database "{quoted}" to "the copy"; detach "the copy"')

    @contextmanager
    def registered(self, **tables: pa.Table | pd.DataFrame | _Loan) -> Iterator[None]:
        """Let statements read these Arrow tables or DataFrames by name."""
        for name, table in tables.items():
            self._connection.register(name, table)
        try:
            yield
        finally:
            for name in tables:
                with suppress(duckdb.Error):  # a failed transaction drops them itself
                    self._connection.unregister(name)

    @contextmanager
    def lent(self, **tables: pa.Table) -> Iterator[None]:
        """Like `registered`, but frees the tables on leaving.

        A transaction keeps whatever was registered until it ends, so batches would pile up in
        memory.
        """
        loans = {name: _Loan(table) for name, table in tables.items()}
        try:
            with self.registered(**loans):
                yield
        finally:
            for loan in loans.values():
                del loan.table

    @contextmanager
    def transaction(self, *, commit: bool = True) -> Iterator[None]:
        """All or nothing; without `commit`, always rolled back. A nested one joins the outer."""
        if self._in_transaction:
            yield
            return
        self._connection.begin()
        self._in_transaction = True
        try:
            yield
        except BaseException:
            self._made.clear()
            with suppress(duckdb.Error):  # keep the first error: a full disk fails this too
                self._connection.rollback()
            raise
        else:
            if commit:
                self._connection.commit()
            else:
                self._made.clear()
                self._connection.rollback()
        finally:
            self._in_transaction = False

    def _execute(self, name: str, parameters: dict[str, object]) -> duckdb.DuckDBPyConnection:
        return self._connection.execute(*self._last_statement(name, parameters))

    def _last_statement(
        self, name: str, parameters: dict[str, object]
    ) -> tuple[duckdb.Statement, dict[str, object]]:
        """Run all but the last statement of a file, and return that one with its parameters."""
        if not name.startswith(("definitions/", "views/")):
            self._provide(needed_by(name))
        if name not in _PARSED:
            _PARSED[name] = self._connection.extract_statements(script(name).text)
        self._note_writes(script(name).writes)
        *earlier, last = (
            (statement, {key: parameters[key] for key in statement.named_parameters})
            for statement in _PARSED[name]
        )
        for statement, bound in earlier:
            self._connection.execute(statement, bound)
        return last

    def _provide(self, definitions: tuple[str, ...]) -> None:
        for name in definitions:
            if name not in self._made:
                own = _OWN_ARGUMENTS.get(name)
                arguments = own(self.rows) if own else self._arguments.get(name, {})
                tables = {k: v for k, v in arguments.items() if hasattr(v, "__arrow_c_stream__")}
                try:
                    with self.registered(**tables):
                        self._execute(name, arguments)
                except KeyError as lacking:
                    raise LookupError(f"{name} needs {lacking}: call `define` first") from None
                self._made.add(name)

    def _note_writes(self, tables: Set[str]) -> None:
        stale = {name for name in self._made if tables & copied_by(name)}
        self._forget(stale | {name for name, own in _OWN_SOURCES.items() if tables & own})

    def _forget(self, stale: set[str]) -> None:
        """Mark these definitions, and all that depend on them, to be run again."""
        self._made = {n for n in self._made - stale if stale.isdisjoint(needed_by(n))}
