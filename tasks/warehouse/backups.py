"""Backing the warehouse up, and restoring it.

A plain file copy could catch a write half done. After a plain restore, DuckDB could replay the
write-ahead log of the replaced file.
"""

from contextlib import suppress
from pathlib import Path

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import utc_now
from yieldtree.tasks.warehouse.atomic import move_into, staging_folder
from yieldtree.tasks.warehouse.connection import (
    WarehouseError,
    WarehouseLockedError,
    open_warehouse,
    say,
)
from yieldtree.tasks.warehouse.work_folder import WorkFolder


def back_up(path: Path, file: Path, wait_seconds: float) -> None:
    """The file appears whole, or not at all."""
    if file.exists():
        raise InputError(f"{file} is there already. A backup replaces nothing: name a new file.")
    with staging_folder(file.parent) as staging:
        _copy(path, staging / file.name, wait_seconds)
        move_into(file.parent, [staging / file.name])


def restore(file: Path, path: Path, wait_seconds: float) -> Path | None:
    """Put a copy of the backup in the warehouse's place. Give the new name of what was there."""
    if not file.is_file():
        raise InputError(f"There is no backup at {file}.")
    path = path.resolve()
    if path == file.resolve():
        raise InputError(f"{file} is the warehouse itself. Name a backup of it.")
    with staging_folder(path.parent) as staging:
        _copy(file, restored := staging / path.name, wait_seconds)
        with open_warehouse(restored, write=True) as warehouse:
            warehouse.run("queries/warehouse/backup/new_identity")
        path.touch()  # it may have been lost, and the work folder needs one
        with WorkFolder(path).exclusive(say):
            aside = _set_aside(path, wait_seconds)
            move_into(path.parent, [restored])
            for kept in WorkFolder(path).kept_runs():
                kept.unlink()
    return aside


def _copy(source: Path, target: Path, wait_seconds: float) -> None:
    with open_warehouse(source, wait_seconds=wait_seconds) as warehouse:
        warehouse.copy_to(target)


def _set_aside(path: Path, wait_seconds: float) -> Path | None:
    """Rename the warehouse and its write-ahead log. It may be damaged, but must not be in use."""
    try:
        with suppress(InputError), open_warehouse(path, write=True, wait_seconds=wait_seconds):
            pass
    except WarehouseLockedError:
        raise
    except WarehouseError:
        pass
    aside = path.with_name(f"{path.stem}.replaced-{utc_now():%Y%m%d-%H%M%S-%f}{path.suffix}")
    with suppress(FileNotFoundError):
        Path(f"{path}.wal").rename(f"{aside}.wal")
    return path.rename(aside) if path.stat().st_size else None
