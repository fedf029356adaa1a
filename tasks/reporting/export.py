"""Exporting to a folder: everything, or what changed since the last export to it."""

import datetime as dt
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.reporting.export_formats import (
    check_fits_excel,
    count_rows,
    write_csv,
    write_parquet,
    write_xlsx,
)
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.settings.analyst import ExportSettings
from yieldtree.tasks.warehouse.atomic import move_into, staging_folder
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse, say

MANIFEST = "export.json"
_ROWS_PER_PART, _HUGE_ROWS = 2_000_000, 10_000_000
_ROW_BYTES = {"csv": 50, "parquet": 3, "xlsx": 40}


class NothingPublishedError(InputError):
    """No run has got as far as publishing."""


@dataclass(frozen=True)
class Export:
    """What an export wrote."""

    folder: Path
    departures: int  # flight dates
    rows: dict[str, int]  # by file name; empty if nothing had changed
    guarded: int = 0  # CSV cells that got an apostrophe

    def __str__(self) -> str:
        if not self.rows:
            return f"No control has changed since the last export to {self.folder}."
        lines = [f"Exported {counted(self.departures, 'flight date')} to {self.folder}:"]
        lines += [f"  {name:<28}{rows:>12,} rows" for name, rows in self.rows.items()]
        if self.guarded:
            lines.append(
                f"{self.guarded:,} cells begin like a formula and got an apostrophe in front; "
                "--set export.guard_formulas=false writes them as they are."
            )
        return "\n".join(lines)


def export_controls(
    path: Path, folder: Path, settings: ExportSettings, wait_seconds: float = 60
) -> Export:
    """Write one edition of the warehouse at `path`, and then a manifest that describes it.

    Changes get a subfolder of their own, so that none is overwritten before it has been read.
    """
    check_published(path, wait_seconds)
    with staging_folder(folder) as staging, _progress() as bars:
        # The warehouse is held only for the copy to Parquet, which is the quicker half.
        with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
            (edition,) = warehouse.records("queries/reporting/export/edition")
            since = _last_exported(warehouse, folder / MANIFEST) if settings.changed else 0
            departures = warehouse.value("queries/reporting/export/choose", since=since)
            parts = _copy(warehouse, staging, settings, since, bars)
        rows = {f"{name}.{settings.format}": count_rows(own) for name, own in parts.items()}
        if since and not any(rows.values()):
            return Export(folder, 0, {})
        guarded = _convert(parts, staging / "finished", settings, bars)
        subfolder = f"changes-{edition['edition']:06d}" if settings.changed else ""
        about = edition | {"since_edition": since, "departures": departures}
        target = _release(staging / "finished", folder, subfolder, about, rows)
    return Export(target, departures, rows, guarded)


def check_published(path: Path, wait_seconds: float) -> None:
    """Refuse a warehouse without published controls, before any folder is made."""
    with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
        if not warehouse.rows("queries/reporting/export/edition"):
            raise NothingPublishedError(
                f"Nothing is published in {path} yet. Run `yieldtree optimize` first."
            )


def _last_exported(warehouse: Warehouse, manifest: Path) -> int:
    """The edition that the manifest's folder has seen; 0 if it has seen none of this warehouse."""
    try:
        about = json.loads(manifest.read_bytes())
        edition, published_at = int(about["edition"]), str(about["published_at"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return 0
    known = warehouse.value(
        "queries/reporting/export/has_edition", edition=edition, published_at=published_at
    )
    return edition if known else 0


def _release(
    finished: Path, folder: Path, subfolder: str, about: dict[str, object], rows: dict[str, int]
) -> Path:
    """Move the finished files into place, and the manifest last. Give the files' folder."""
    target = folder / subfolder
    move_into(finished if subfolder else folder, list(finished.iterdir()))
    if subfolder:
        if target.exists():  # from an export that was cut off before its manifest
            shutil.rmtree(target)
        finished.replace(target)
    files = {Path(subfolder, name).as_posix(): count for name, count in rows.items()}
    written = finished.with_name(MANIFEST)
    written.write_text(json.dumps(about | {"rows": files}, indent=2) + "\n", encoding="utf-8")
    move_into(folder, [written])
    return target


def _progress() -> Progress:
    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not console.is_terminal)


def _copy(
    warehouse: Warehouse, staging: Path, settings: ExportSettings, since: int, bars: Progress
) -> dict[str, list[Path]]:
    """Each view's parts, which are sorted one at a time."""
    sizes = {
        view: warehouse.rows("queries/reporting/export/sizes", view=view)
        for view in settings.tables
    }
    totals: dict[str, int] = {view: sum(rows for _, rows in own) for view, own in sizes.items()}
    _announce(totals, staging, settings)
    bar = bars.add_task("Reading", total=sum(totals.values()))
    parts: dict[str, list[Path]] = {}
    for view, own in sizes.items():
        parts[view] = []
        for first, last, rows in _spans(own):
            parts[view].append(part := staging.resolve() / f"{view}-{first}.parquet")
            warehouse.run(
                "queries/reporting/export/copy_view",
                view=view,
                first=first,
                last=last,
                path=str(part),
            )
            bars.advance(bar, rows)
    if settings.changed:
        parts["withdrawn"] = [part := staging.resolve() / "withdrawn.parquet"]
        warehouse.run("queries/reporting/export/copy_withdrawn", since=since, path=str(part))
    return parts


def _spans(sizes: list[tuple[dt.date, int]]) -> Iterator[tuple[dt.date, dt.date, int]]:
    """Runs of dates that cover the whole calendar, each with its rows."""
    first, held = dt.date.min, 0
    for date, rows in sizes:
        if held and held + rows > _ROWS_PER_PART:
            yield first, date - dt.timedelta(days=1), held
            first, held = date, 0
        held += rows
    yield first, dt.date.max, held


def _announce(rows: dict[str, int], staging: Path, settings: ExportSettings) -> None:
    if settings.format == "xlsx":
        for view, count in rows.items():
            check_fits_excel(view, count)
    if (total := sum(rows.values())) > _HUGE_ROWS:
        size, free = total * _ROW_BYTES[settings.format], shutil.disk_usage(staging).free
        say(
            f"This export has {total:,} rows, about {size / 1e9:,.1f} GB; {free / 1e9:,.1f} GB are "
            f"free. Most are {max(rows, key=rows.__getitem__)}. `export --handover` writes what an "
            "inventory system needs, and the setting export.tables can leave views out."
        )


def _convert(
    parts: dict[str, list[Path]], finished: Path, settings: ExportSettings, bars: Progress
) -> int:
    """Fill `finished` with files of the chosen format, and count the guarded cells."""
    finished.mkdir()
    bar, guarded = bars.add_task("Writing", total=sum(map(count_rows, parts.values()))), 0
    advance = partial(bars.advance, bar)
    for name, own in parts.items():
        target = finished / f"{name}.{settings.format}"
        if settings.format == "csv":
            guarded += write_csv(own, target, settings.guard_formulas, advance)
        elif settings.format == "xlsx":
            write_xlsx(own, target, advance)
        else:
            write_parquet(own, target, advance)
    return guarded
