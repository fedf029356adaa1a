"""The hand-over to a selling system, which sees only the folder and applies each subfolder once.

After any sequence of commands it must hold exactly the published limits, and prices for the
business day. So a difference is always against what was last written to that very folder.
"""

import datetime as dt
import glob
from pathlib import Path

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.threads import ahead
from yieldtree.tasks.reporting.export import Export, check_published
from yieldtree.tasks.reporting.export_formats import count_rows, write_csv, write_parquet
from yieldtree.tasks.reporting.handover_folder import HandoverFolder, Manifest
from yieldtree.tasks.settings.analyst import HandoverFormat, HandoverSettings
from yieldtree.tasks.warehouse.atomic import staging_folder
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse

_QUERIES = "queries/reporting/handover"
_FILES = "bid_price_vectors", "leg_limits", "product_limits", "withdrawn"
_LIMITS = "products", "legs"
_PRODUCTS_PER_PART = 1_000_000  # whose open fares are worked out at once, to bound the memory
_NOT_OURS = (
    "{folder} was filled by {other}, so nothing is handed over. If this warehouse is to feed "
    "that selling system from now on, run `yieldtree export {folder} --handover --take-over`."
)


def hand_over(
    path: Path,
    folder: Path,
    settings: HandoverSettings,
    wait_seconds: float = 60,
    whole: bool = False,
    take_over: bool = False,
) -> Export:
    """Write the next subfolder, unless the folder has what is published already."""
    check_published(path, wait_seconds)
    target = HandoverFolder(folder)
    with staging_folder(folder) as staging, target.locked():
        staging, last = staging.resolve(), target.latest()
        seen = {key: last and last[key] for key in ("edition", "published_at")}
        with open_warehouse(path, wait_seconds=wait_seconds) as warehouse:
            (edition,) = warehouse.records("queries/reporting/export/edition")
            (own,) = warehouse.records(f"{_QUERIES}/warehouse", **seen)
            other = last and _other_writer(target, last, own, path)
            if other and not take_over:
                raise InputError(_NOT_OURS.format(folder=folder, other=other))
            since = last["edition"] if last and not other else 0
            whole = whole or take_over or not target.is_complete()
            if last and not whole:
                if since == edition["edition"]:
                    return Export(folder, 0, {})
                # A reader may have dropped the dates that a replay puts on sale again.
                whole = str(own["selling_day"]) < str(last["selling_day"])
            limits = staging / "limits"
            departures = _write_limits(warehouse, limits, edition["edition"], own["as_of"])
            former = target.limits() or _limits_of(warehouse, staging, since, own["as_of"])
            given = {"as_of": own["as_of"], "whole": whole, "days": settings.selling_days}
            sources = _write_differences(warehouse, staging, limits, former, given)
            if settings.open_fares:
                sources["open_fares"] = _write_open_fares(warehouse, staging)
        manifest = {
            "name": target.next_name(edition["edition"]),
            "follows": target.last_name(),
            "whole": whole,
            "selling_day": own["selling_day"],
            **edition,
            "since_edition": 0 if whole else since,
            "departures": departures,
            "warehouse_key": own["warehouse_key"],
            **target.places_of(path),
            "rows": (rows := _convert(sources, staging / "new" / "files", settings.format)),
        }
        written = target.release(staging / "new" / "files", limits, manifest)
        if settings.keep:
            target.prune(settings.keep)
    return Export(written, departures, rows)


def _other_writer(target: HandoverFolder, last: Manifest, own: Manifest, path: Path) -> str | None:
    """Who wrote the last hand-over, unless this warehouse did."""
    if writer := target.other_writer(last, path):
        return f"the warehouse {writer}"
    if not own["has_made"] or last.get("warehouse_key") not in (None, own["warehouse_key"]):
        return "another warehouse, or by this one before a backup was restored"
    return None


def _write_limits(warehouse: Warehouse, folder: Path, edition: int, as_of: dt.date | None) -> int:
    """Give the number of flight dates."""
    folder.mkdir()
    files = {name: str(folder / f"{name}.parquet") for name in _LIMITS}
    return warehouse.value(f"{_QUERIES}/limits", edition=edition, as_of=as_of, **files)


def _limits_of(
    warehouse: Warehouse, staging: Path, edition: int, as_of: dt.date | None
) -> list[Path]:
    """For a folder that an older release filled, and which so has no record of its limits."""
    _write_limits(warehouse, staging / "former", edition, as_of)
    return [staging / "former"]


def _write_differences(
    warehouse: Warehouse, staging: Path, limits: Path, former: list[Path], given: dict[str, object]
) -> dict[str, list[Path]]:
    """Give the parts of each file."""
    for name in _LIMITS:
        given[name] = _literally(limits / f"{name}.parquet")
        given[f"former_{name}"] = [_literally(each / f"{name}.parquet") for each in former]
    sources = {name: [staging / f"{name}.parquet"] for name in _FILES}
    for name, (source,) in sources.items():
        warehouse.run(f"{_QUERIES}/{name}", path=str(source), **given)
    return sources


def _write_open_fares(warehouse: Warehouse, staging: Path) -> list[Path]:
    parts = []
    for first, last in warehouse.rows(f"{_QUERIES}/date_ranges", rows=_PRODUCTS_PER_PART):
        parts.append(staging / f"open_fares_{first}.parquet")
        warehouse.run(f"{_QUERIES}/open_fares", path=str(parts[-1]), first=first, last=last)
    return parts


def _literally(path: Path) -> str:
    """DuckDB reads a path as a glob pattern."""
    return glob.escape(str(path.resolve()))


def _convert(
    sources: dict[str, list[Path]], files: Path, file_format: HandoverFormat
) -> dict[str, int]:
    """Give each file's rows."""
    files.mkdir(parents=True)
    rows = {f"{name}.{file_format}": count_rows(parts) for name, parts in sources.items()}

    def convert(name: str) -> None:
        parts, target = sources[name], files / f"{name}.{file_format}"
        if file_format != "parquet":  # for a program to read, so codes stay as they are
            write_csv(parts, target, guard_formulas=False)
        elif len(parts) == 1:
            parts[0].replace(target)
        else:
            write_parquet(parts, target, lambda _: None)

    list(ahead(convert, sources, threads=len(sources)))
    return rows
