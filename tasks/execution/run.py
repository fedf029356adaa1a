"""A run in progress, from taking its turn on the warehouse to letting go of it."""

import datetime as dt
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from prefect.runtime import flow_run

from yieldtree.tasks.domain.errors import RunCancelledError, YieldtreeError
from yieldtree.tasks.domain.runs import Command, RunRecord
from yieldtree.tasks.execution.events import announce_breakdown, reporting_crashes
from yieldtree.tasks.execution.form import in_form_words
from yieldtree.tasks.execution.progress import say
from yieldtree.tasks.execution.retention import note_flow_run
from yieldtree.tasks.model.solver import check_solver
from yieldtree.tasks.scheduling.fingerprints import code_version
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.checkpoints import Checkpoints
from yieldtree.tasks.warehouse.connection import Warehouse, WarehouseLockedError, open_warehouse
from yieldtree.tasks.warehouse.publish import keep, publish_kept
from yieldtree.tasks.warehouse.work_folder import WorkFolder


@dataclass(frozen=True, eq=False)
class Run:
    settings: Settings
    folder: WorkFolder
    checkpoints: Checkpoints
    record: RunRecord

    def open(self, *, write: bool = False, wait: bool = True) -> AbstractContextManager[Warehouse]:
        seconds = self.settings.run.lock_wait_seconds if wait else 0
        return open_warehouse(self.folder.warehouse, write=write, wait_seconds=seconds, on_wait=say)


@contextmanager
def begin_run(
    command: Command, as_of: dt.date | None, warehouse: Path, settings: Settings
) -> Iterator[Run]:
    """Take the lock that serialises runs, and first publish any results that earlier ones kept."""
    folder, record = WorkFolder(warehouse), _new_record(command, as_of, settings)
    check_solver(settings.model)
    with folder.exclusive(say), reporting_crashes(folder, record):
        run = Run(settings, folder, Checkpoints(folder), record)
        if folder.kept_runs():
            # If it is locked, they will go in with this run's.
            with suppress(WarehouseLockedError), run.open(write=True, wait=False) as opened:
                retained = settings.retention.runs
                for kept in publish_kept(opened, run.checkpoints, retained, say).values():
                    say(f"Published the kept results of an earlier run as run {kept.run_id}.")
        with run.open() as opened:
            ((record.warehouse_key, record.seen_edition),) = opened.rows(
                "queries/warehouse/publish/state"
            )
        yield run


@contextmanager
def reporting_failure(command: Command, as_of: dt.date | None, warehouse: Path) -> Iterator[None]:
    """Around a whole flow. Whatever stops it becomes a failed run, with its alert and events."""
    record, folder = _new_record(command, as_of, Settings()), WorkFolder(warehouse)
    try:
        note_flow_run(folder, "run")
        with in_form_words():
            try:
                yield
            except OSError as error:
                raise YieldtreeError(
                    f"The run had to stop: {error}. Published controls are unchanged, and the "
                    "next run will reuse the work that is finished."
                ) from error
    except RunCancelledError:
        raise
    except Exception as error:
        record.add_failure(error)
        announce_breakdown(record.alerts[0], _store_failure(folder, record), warehouse)
        raise


def _store_failure(folder: WorkFolder, record: RunRecord) -> int | None:
    """Its run_id. If the warehouse cannot be had, `status` finds it among the kept runs."""
    with suppress(Exception), folder.exclusive(say):
        keep(folder, record)
        if len(folder.kept_runs()) == 1:  # a failure must not publish others' results unseen
            with open_warehouse(folder.warehouse, write=True, wait_seconds=0) as warehouse:
                for summary in publish_kept(warehouse, Checkpoints(folder), None, say).values():
                    return summary.run_id
    return None


def _new_record(command: Command, as_of: dt.date | None, settings: Settings) -> RunRecord:
    return RunRecord(
        command=command,
        as_of=as_of,
        seed=settings.seed,
        settings=settings.model_dump_json(),
        code_version=code_version(),
        prefect_run_id=str(flow_run.id),
    )
