"""Publishing: a run is first kept as files, and then enters the warehouse in one transaction."""

import json
import os
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

import duckdb
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.runs import LevelChange, RunRecord, RunSummary
from yieldtree.tasks.warehouse.atomic import write_whole
from yieldtree.tasks.warehouse.business_day import after_run, begin_edition
from yieldtree.tasks.warehouse.checkpoints import Checkpoints, LostResultError, counts_key
from yieldtree.tasks.warehouse.connection import MEMORY_VARIABLE, Warehouse
from yieldtree.tasks.warehouse.override_rows import NO_RULINGS
from yieldtree.tasks.warehouse.rows import FACTOR, RECAPTURE
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_SOLVES_PER_RUN = 10**8  # a solve_id starts with its run_id
_ALERT = pa.schema(
    {f.name: pa.date32() if f.name == "departure_date" else pa.string() for f in fields(Alert)}
)

# A retry cannot fix these, and a run that hits one must not block the runs behind it.
_PERMANENT_ERRORS = (
    LostResultError,
    duckdb.DataError,
    duckdb.IntegrityError,
    duckdb.ProgrammingError,
)


def keep(folder: WorkFolder, record: RunRecord) -> Path:
    """Save the run's record. It then counts as finished, and the next publishing takes it."""
    record.finish()
    number = max((int(path.stem) for path in folder.kept_runs()), default=0) + 1
    write_whole(path := folder.kept / f"{number:06}.json", record.model_dump_json().encode())
    return path


def publish_kept(
    warehouse: Warehouse,
    checkpoints: Checkpoints,
    retained_runs: int | None,
    say: Callable[[str], None],
) -> dict[str, RunSummary]:
    """Publish the kept runs in order. Give their summaries by run key."""
    if not os.environ.get(MEMORY_VARIABLE):
        warehouse.run("queries/warehouse/publish/little_memory")
    summaries, used = {}, set()
    for path in checkpoints.folder.kept_runs():
        try:
            record = _kept_record(path, warehouse)
            summaries[record.run_key] = _publish_once(warehouse, checkpoints, record, retained_runs)
            used |= {solve.key for solve in record.solves}
            used |= {key for _, key in record.fits.values()}
        except _PERMANENT_ERRORS as error:
            say(f"A kept run was dropped, so its departures are still due: {error}")
        path.unlink()
    checkpoints.discard(used)
    return summaries


def summarise(
    record: RunRecord, warehouse: Warehouse | None = None, run_id: int | None = None
) -> RunSummary:
    """Without a warehouse, as much as the record of an unpublished run tells."""
    revenue, changes, alerts, alert_count = [], [], record.alerts, len(record.alerts)
    if warehouse:
        revenue = warehouse.rows("queries/warehouse/summary/revenue_by_date", run_id=run_id)
        changes = warehouse.rows("queries/warehouse/summary/largest_changes", run_id=run_id)
        gravest = warehouse.records("queries/warehouse/summary/alerts", run_id=run_id)
        alerts = [Alert(*(row[field.name] for field in fields(Alert))) for row in gravest]
        alert_count = gravest[0]["total"] if gravest else 0
    return RunSummary(
        run_id=run_id,
        command=record.command,
        as_of=record.as_of,
        status=record.status,
        **_counts(record),
        reasons=dict(Counter(solve.reason for solve in record.solves).most_common()),
        step_seconds=record.step_seconds,
        revenue_by_date={date: amount for date, amount in revenue},  # noqa: C416
        changes=[LevelChange(*change) for change in changes],
        alerts=alerts,
        alert_count=alert_count,
        loaded=record.loaded,
    )


def _kept_record(path: Path, warehouse: Warehouse) -> RunRecord:
    try:
        record = RunRecord.model_validate_json(path.read_bytes())
    except ValueError:
        raise LostResultError(f"{path} is damaged.") from None
    ((key, edition),) = warehouse.rows("queries/warehouse/publish/state")
    # The key is empty if the run failed before it opened the warehouse. If the run saw a later
    # edition than this one, the warehouse has been replaced by a backup.
    if record.warehouse_key not in (key, "") or record.seen_edition > edition:
        raise LostResultError("it was made from another warehouse of the same name.")
    return record


def _counts(record: RunRecord) -> dict[str, int]:
    return {
        "solved": len(record.solves),
        "reused": sum(solve.reused for solve in record.solves),
        "skipped": record.skipped,
        "failed": record.failed,
    }


def _publish_once(
    warehouse: Warehouse, checkpoints: Checkpoints, record: RunRecord, retained_runs: int | None
) -> RunSummary:
    with warehouse.transaction():
        run_id = warehouse.value("queries/warehouse/publish/known_run", run_key=record.run_key)
        run_id = run_id or _publish(warehouse, checkpoints, record)
        summary = summarise(record, warehouse, run_id)
        if retained_runs:
            warehouse.run("queries/warehouse/publish/prune", run_id=run_id, runs=retained_runs)
    return summary


def _publish(warehouse: Warehouse, checkpoints: Checkpoints, record: RunRecord) -> int:
    start = time.perf_counter()
    run_id: int = warehouse.value(
        "queries/warehouse/publish/run", **dict(record) | _counts(record), status=record.status
    )
    _store_solves(warehouse, checkpoints, record, run_id)
    _store_fits(warehouse, checkpoints, record, run_id)
    alerts = pa.Table.from_pylist([vars(alert) for alert in record.alerts], _ALERT)
    with warehouse.registered(new_alerts=alerts):
        warehouse.run("queries/warehouse/publish/alerts", run_id=run_id)
    day = after_run(warehouse, record, run_id)
    edition = begin_edition(warehouse, run_id, day)
    warehouse.run(
        "queries/warehouse/publish/switch",
        run_id=run_id,
        edition=edition,
        seen_edition=record.seen_edition,
        withdrawn=record.withdrawn,
    )
    if day and day.run_id == run_id and (counts := counts_key(record.run_key)) in checkpoints:
        for tables in checkpoints.batches("owner", {counts: run_id}):
            with warehouse.lent(**tables):
                warehouse.run("queries/warehouse/publish/counted")
    restart = run_id if record.command == "restart" else None
    warehouse.run("queries/warehouse/publish/uncounted", run_id=restart, counted_on=None)
    record.step_seconds["publish"] = time.perf_counter() - start
    seconds = json.dumps({step: round(taken, 3) for step, taken in record.step_seconds.items()})
    warehouse.run("queries/warehouse/publish/step_seconds", run_id=run_id, step_seconds=seconds)
    return run_id


def _store_solves(
    warehouse: Warehouse, checkpoints: Checkpoints, record: RunRecord, run_id: int
) -> None:
    # Numbered in one order, whichever task finished first.
    solves = sorted(record.solves, key=lambda solve: (solve.departure_date, solve.network))
    entries = pa.Table.from_pylist(
        [
            solve.model_dump(include={"network", "departure_date", "reason", "detail"})
            | {"solve_id": run_id * _SOLVES_PER_RUN + number, "run_id": run_id}
            | {"fingerprints": json.dumps(solve.fingerprints)}
            for number, solve in enumerate(solves)
        ]
    )
    ids = {solve.key: run_id * _SOLVES_PER_RUN + number for number, solve in enumerate(solves)}
    for tables in checkpoints.batches("solve_id", ids):
        with warehouse.lent(new_entries=entries, **{"new_rulings": NO_RULINGS} | tables):
            warehouse.run("queries/warehouse/publish/solves")


def _store_fits(
    warehouse: Warehouse, checkpoints: Checkpoints, record: RunRecord, run_id: int
) -> None:
    networks = {key: network for network, (_, key) in sorted(record.fits.items())}
    # A run that an older release kept lacks the tables added since. List any new one here too.
    lacking = {"new_factors": FACTOR.empty_table(), "new_recapture": RECAPTURE.empty_table()}
    for tables in checkpoints.batches("network", networks):
        with warehouse.lent(**lacking | tables):
            warehouse.run("queries/warehouse/publish/fits", run_id=run_id)
