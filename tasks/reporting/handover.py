"""The hand-over to an inventory system: the next days' bid prices, and the limits that changed."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from yieldtree.tasks.domain.threads import ahead
from yieldtree.tasks.reporting.export import (
    Export,
    check_published,
    export_controls,
    last_exported,
    release,
)
from yieldtree.tasks.reporting.export_formats import count_rows, write_csv
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.settings.analyst import HandoverSettings
from yieldtree.tasks.warehouse.atomic import staging_folder
from yieldtree.tasks.warehouse.connection import open_warehouse

_FILES = "bid_price_vectors", "leg_limits", "product_limits", "withdrawn"
_PREFIX, _MANIFEST = "handover-", "handover.json"


def write_outlets(path: Path, settings: Settings) -> Iterator[Export]:
    """The hand-over and the export, where the settings give them a folder."""
    wait = settings.run.lock_wait_seconds
    if folder := settings.handover.folder:
        yield hand_over(path, folder, settings.handover, wait)
    if folder := settings.export.folder:
        yield export_controls(path, folder, settings.export, wait)


def hand_over(
    path: Path,
    folder: Path,
    settings: HandoverSettings,
    wait_seconds: float = 60,
    whole: bool = False,
) -> Export:
    """Each edition gets a subfolder, to be applied in the order of their names."""
    check_published(path, wait_seconds)
    with staging_folder(folder) as staging:
        sources = [staging / f"{name}.parquet" for name in _FILES]
        with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
            (edition,) = warehouse.records("queries/reporting/export/edition")
            since = 0 if whole else last_exported(warehouse, folder / _MANIFEST)
            if since == edition["edition"]:
                return Export(folder, 0, {})
            departures = warehouse.value("queries/reporting/handover/begin", since=since)
            for source in sources:
                given = {
                    "since": since,
                    "days": settings.selling_days,
                    "path": str(source.resolve()),
                }
                warehouse.run(f"queries/reporting/handover/{source.stem}", **given)
        finished = staging / "finished"
        finished.mkdir()
        rows = {f"{source.stem}.{settings.format}": count_rows([source]) for source in sources}

        def finish(source: Path) -> None:
            target = finished / f"{source.stem}.{settings.format}"
            if settings.format == "parquet":
                source.replace(target)
            else:  # for a program to read, so codes stay as they are
                write_csv([source], target, guard_formulas=False)

        list(ahead(finish, sources, threads=len(sources)))
        about = edition | {"since_edition": since, "departures": departures}
        target = release(
            finished, folder, f"{_PREFIX}{edition['edition']:06d}", _MANIFEST, about, rows
        )
    if settings.keep:
        written = sorted(
            folder.glob(f"{_PREFIX}{'[0-9]' * 6}"), key=lambda each: each.stat().st_mtime_ns
        )
        for old in written[: -settings.keep]:
            shutil.rmtree(old)
    return Export(target, departures, rows)
