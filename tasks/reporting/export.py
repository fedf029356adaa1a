"""Exporting to a folder: everything, or what changed since the last export to it."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.reporting.export_formats import (
    check_fits_excel,
    count_rows,
    write_csv,
    write_xlsx,
)
from yieldtree.tasks.settings.analyst import ExportSettings
from yieldtree.tasks.warehouse.atomic import move_into, staging_folder
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse

MANIFEST = "export.json"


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
        dates = f"{self.departures:,} flight date{'s' * (self.departures != 1)}"
        lines = [f"Exported {dates} to {self.folder}:"]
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
    with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
        if not warehouse.rows("queries/reporting/export/edition"):
            raise InputError(f"Nothing is published in {path} yet. Run `yieldtree optimize` first.")

    with staging_folder(folder) as staging:
        # The warehouse is held only for the copy to Parquet, which is fast.
        with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
            (edition,) = warehouse.records("queries/reporting/export/edition")
            since = _last_exported(warehouse, folder) if settings.changed else 0
            departures = warehouse.value("queries/reporting/export/choose", since=since)
            sources = _copy(warehouse, staging, settings, since)
        rows = {f"{source.stem}.{settings.format}": count_rows(source) for source in sources}
        if since and not any(rows.values()):
            return Export(folder, 0, {})

        finished = staging / "finished"
        guarded = _convert(sources, finished, settings)
        if settings.changed:
            target = folder / f"changes-{edition['edition']:06d}"
            move_into(finished, list(finished.iterdir()))
            if target.exists():  # from an export that was cut off before its manifest
                shutil.rmtree(target)
            finished.replace(target)
        else:
            target = folder
            move_into(folder, list(finished.iterdir()))
        files = {(target / name).relative_to(folder).as_posix(): n for name, n in rows.items()}
        manifest = edition | {"since_edition": since, "departures": departures, "rows": files}
        (staging / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        move_into(folder, [staging / MANIFEST])
    return Export(target, departures, rows, guarded)


def _last_exported(warehouse: Warehouse, folder: Path) -> int:
    """The edition that the folder has seen; 0 if it has seen none of this warehouse."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        edition, published_at = int(manifest["edition"]), str(manifest["published_at"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return 0
    known = warehouse.value(
        "queries/reporting/export/has_edition", edition=edition, published_at=published_at
    )
    return edition if known else 0


def _copy(warehouse: Warehouse, staging: Path, settings: ExportSettings, since: int) -> list[Path]:
    sources = []
    for view in dict.fromkeys(settings.tables):
        sources.append(staging / f"{view}.parquet")
        warehouse.run(
            "queries/reporting/export/copy_view", view=view, path=str(sources[-1].resolve())
        )
    if settings.changed:
        sources.append(staging / "withdrawn.parquet")
        warehouse.run(
            "queries/reporting/export/copy_withdrawn", since=since, path=str(sources[-1].resolve())
        )
    return sources


def _convert(sources: list[Path], finished: Path, settings: ExportSettings) -> int:
    """Fill `finished` with files of the chosen format, and count the guarded cells."""
    if settings.format == "xlsx":
        for source in sources:
            check_fits_excel(source.stem, count_rows(source))
    finished.mkdir()
    guarded = 0
    for source in sources:
        target = finished / f"{source.stem}.{settings.format}"
        if settings.format == "csv":
            guarded += write_csv(source, target, settings.guard_formulas)
        elif settings.format == "xlsx":
            write_xlsx(source, target)
        else:
            source.replace(target)
    return guarded
