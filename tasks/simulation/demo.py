"""The demo's files and warehouse. It never writes over, or loads into, what is not its own."""

import datetime as dt
from pathlib import Path

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.simulation.example_family import LEG
from yieldtree.tasks.simulation.example_history import Example
from yieldtree.tasks.warehouse.atomic import move_into, staging_folder
from yieldtree.tasks.warehouse.connection import open_warehouse

REPORT = "report.html"
_MARK = ".yieldtree-demo"  # holds the as-of day
_TABLE_SUFFIXES = {".csv", ".gz", ".parquet", ".xlsx"}


def earlier_day(folder: Path) -> dt.date | None:
    """The as-of day of the demo that this folder holds, so that a repeat gives the same files."""
    try:
        return dt.date.fromisoformat((folder / _MARK).read_text(encoding="utf-8").strip())
    except (OSError, ValueError):
        return None


def wants_families(folder: Path) -> bool:
    """Whether to add the fare-family route: not when repeating an older demo that lacks it."""
    classes = folder / "fare_classes.csv"
    return not (earlier_day(folder) and classes.is_file()) or b"family" in classes.read_bytes()


def check_warehouse(path: Path, example: Example, wait_seconds: float) -> None:
    if not path.exists() or not path.stat().st_size:
        return
    with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
        ((legs, first_date, records),) = warehouse.rows("queries/simulation/contents")
    own_legs = sorted(set(example.tables["legs"].leg))
    own_date = example.tables["departures"].departure_date.min().date()
    is_own = first_date == own_date and {*legs, LEG} == {*own_legs, LEG}
    if (legs or first_date or records) and not is_own:
        raise InputError(
            f"{path} holds other data than this demo's, and the demo would replace them. "
            "Give it a warehouse of its own, such as --warehouse demo.duckdb."
        )


def write_files(folder: Path, example: Example) -> None:
    files = example.files()
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    if earlier_day(folder):
        foreign = [f for f in present if f.name in files and f.read_bytes() != files[f.name]]
    else:
        foreign = [f for f in present if f.suffix.lower() in _TABLE_SUFFIXES or f.name == REPORT]
    if foreign:
        raise InputError(
            f"{foreign[0]} is not as this demo would write it, so it is left alone. Name a new "
            "folder, as in `yieldtree demo DIR`, or use your files with `yieldtree load`."
        )
    files = {_MARK: f"{example.as_of}\n".encode()} | files
    with staging_folder(folder) as staging:
        for name, content in files.items():
            (staging / name).write_bytes(content)
        move_into(folder, [staging / name for name in files])
