"""Opening the warehouse: waiting for its lock, creating it and bringing its format up to date.

A writer locks out every other process and a reader locks out writers, so keep it open briefly.
"""

import glob
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import duckdb

from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.warehouse.migrations import is_current, migrate
from yieldtree.tasks.warehouse.statements import Warehouse

__all__ = [
    "Warehouse",
    "WarehouseError",
    "WarehouseLockedError",
    "empty_warehouse",
    "open_warehouse",
    "say",
]

MEMORY_VARIABLE = "YIELDTREE_DUCKDB_MEMORY"
_POLL_SECONDS = 0.2


class WarehouseError(YieldtreeError):
    """The file could not be read or written, as on a full disk. Trying again may help."""


class WarehouseLockedError(WarehouseError):
    """Another program still held the file when the wait ran out."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def open_warehouse(
    path: Path,
    *,
    write: bool = False,
    create: bool = False,
    wait_seconds: float = 60,
    on_wait: Callable[[str], None] = say,
) -> Iterator[Warehouse]:
    """Open the file, for reading unless `write` or `create` is set.

    While it is locked, `on_wait` is told once about each holder.
    """
    write = write or create
    _prepare(path, create)
    _make_room_for_log(path)
    connection = _connect(path, write, wait_seconds, on_wait)
    try:
        if not is_current(Warehouse(connection), path):
            if not write:
                connection.close()
                connection = _connect(path, True, wait_seconds, on_wait)
            if not is_current(Warehouse(connection), path):  # another process may have been first
                migrate(Warehouse(connection))
        warehouse = Warehouse(connection)
        warehouse.run("queries/warehouse/format/session")
        if write:
            _remove_abandoned_spills(path)
        yield warehouse
    except duckdb.OutOfMemoryException as error:
        raise WarehouseError(
            f"DuckDB ran out of memory on {path}: {str(error).splitlines()[0]} "
            f"Give it more with {MEMORY_VARIABLE}, or free the disk that it spills to."
        ) from error
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise WarehouseError(f"Cannot use the warehouse {path}: {error}") from error
    finally:
        connection.close()


@contextmanager
def empty_warehouse() -> Iterator[Warehouse]:
    """A new warehouse in memory, gone on leaving."""
    with (
        TemporaryDirectory(prefix="yieldtree-") as spill,
        closing(duckdb.connect(config=_config(Path(spill)))) as connection,
    ):
        warehouse = Warehouse(connection)
        warehouse.run("queries/warehouse/format/session")
        migrate(warehouse)
        yield warehouse


def _config(spill: Path) -> dict[str, str | bool | int | float | list[str]]:
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "python_enable_replacements": False,
        "storage_compatibility_version": "v1.4.0",  # so that DuckDB 1.x tools can open the file
        "temp_directory": str(spill),  # the default would inherit the path's `duckdb:` prefix
    }
    if limit := os.environ.get(MEMORY_VARIABLE):
        if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B", limit, re.IGNORECASE):
            raise InputError(f"{MEMORY_VARIABLE} is {limit!r}. Give a size such as 500MB or 4GB.")
        config["memory_limit"] = limit
    return config


def _spill_folder(path: Path) -> Path:
    """One for each process, since readers share the file. DuckDB makes and removes it."""
    path = path.resolve()
    parent = path.parent if os.access(path.parent, os.W_OK) else Path(gettempdir())
    return parent / f"{path.name}.spill-{os.getpid()}"


def _remove_abandoned_spills(path: Path) -> None:
    """Remove the spill folders of killed processes. A writer is alone, so none is in use."""
    path = path.resolve()
    for folder in path.parent.glob(f"{glob.escape(path.name)}.spill-*"):
        if folder != _spill_folder(path) and folder.suffix.removeprefix(".spill-").isdigit():
            shutil.rmtree(folder, ignore_errors=True)


def _prepare(path: Path, create: bool) -> None:
    if path.is_dir():
        raise InputError(f"The warehouse must be a file, but {path} is a folder.")
    if path.exists() and path.stat().st_size:
        return
    if not create:
        raise InputError(
            f"There is no warehouse at {path}. Create one with `yieldtree load DIR`, "
            "or name yours with --warehouse."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            path.unlink()  # DuckDB refuses a file of no bytes, which `mktemp` leaves
    except OSError as error:
        raise InputError(f"Cannot create the warehouse {path}: {error.strerror}.") from None


def _make_room_for_log(path: Path) -> None:
    """DuckDB takes a path for a URL, and names its log by putting `.wal` before the first `?`.

    If that is in a folder's name, the log belongs in a folder that does not exist. Every client
    looks for it there after a crash, so make that one.
    """
    if "?" in (folder := str(path.resolve().parent)):
        with suppress(OSError):  # a reader needs no log, and DuckDB tells a writer what is missing
            Path(folder.replace("?", ".wal?", 1)).mkdir(parents=True, exist_ok=True)


def _connect(
    path: Path, write: bool, wait_seconds: float, on_wait: Callable[[str], None]
) -> duckdb.DuckDBPyConnection:
    deadline = time.monotonic() + wait_seconds
    told, config = None, _config(_spill_folder(path))
    while True:
        try:
            # The prefix stops DuckDB from opening a CSV or SQLite file as if it were its own.
            return duckdb.connect(f"duckdb:{path.resolve()}", read_only=not write, config=config)
        except duckdb.Error as error:
            holder = _lock_holder(str(error))
            if holder is None:
                raise _refusal(path, str(error)) from None
        if time.monotonic() >= deadline:
            raise WarehouseLockedError(
                f"The warehouse {path} is still locked by {holder} after {wait_seconds:g} s. "
                "Close it there, and try again."
            )
        if holder != told:
            on_wait(f"Waiting up to {wait_seconds:g} s for {path}, which is locked by {holder}.")
            told = holder
        time.sleep(_POLL_SECONDS)


def _lock_holder(message: str) -> str | None:
    """Who holds the file, if that is what DuckDB's message is about."""
    if named := re.search(
        r"(?:held|already open) in\s+(.*?\(PID \d+\)(?: by user [\w-]+)?)", message
    ):
        return named[1]
    if re.search("different configuration|file handle conflict", message):
        return "another connection of this process"
    if re.search("Could not set lock|used by another process", message):
        return "another program"
    return None


def _refusal(path: Path, message: str) -> YieldtreeError:
    if "not a valid DuckDB" in message:
        return InputError(f"{path} is not a yieldtree warehouse: it is no DuckDB file.")
    if "version number" in message or "newer version" in message:
        return InputError(f"{path} needs a newer version of yieldtree or DuckDB: {message}")
    return WarehouseError(f"Cannot open the warehouse {path}: {message}")
