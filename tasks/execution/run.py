"""A run in progress, from taking its turn on the warehouse to letting go of it."""

import datetime as dt
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from prefect.runtime import flow_run

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import Command, RunRecord, RunSummary
from yieldtree.tasks.execution.events import announce_breakdown, reporting_crashes
from yieldtree.tasks.execution.progress import say
from yieldtree.tasks.model.solver import check_solver
from yieldtree.tasks.scheduling.fingerprints import code_version
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.checkpoints import Checkpoints
from yieldtree.tasks.warehouse.connection import Warehouse, WarehouseLockedError, open_warehouse
from yieldtree.tasks.warehouse.publish import publish_kept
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

    def publish_kept(self, *, wait: bool) -> dict[str, RunSummary]:
        with self.open(write=True, wait=wait) as warehouse:
            return publish_kept(warehouse, self.checkpoints, self.settings.retention.runs, say)


@contextmanager
def begin_run(
    command: Command, as_of: dt.date | None, warehouse: Path, settings: Settings
) -> Iterator[Run]:
    """Have the warehouse to this run alone, and first publish what earlier ones had to keep."""
    folder = WorkFolder(warehouse)
    record = RunRecord(
        command=command,
        as_of=as_of,
        seed=settings.seed,
        settings=settings.model_dump_json(),
        code_version=code_version(),
        prefect_run_id=str(flow_run.id),
    )
    try:
        check_solver(settings.model)
        with folder.exclusive(say), reporting_crashes(folder, record.prefect_run_id):
            run = Run(settings, folder, Checkpoints(folder), record)
            if folder.kept_runs():
                with suppress(WarehouseLockedError):  # they will go in with this run's
                    for kept in run.publish_kept(wait=False).values():
                        say(f"Published the kept results of an earlier run as run {kept.run_id}.")
            with run.open() as opened:
                ((record.warehouse_key, record.seen_edition, _),) = opened.rows(
                    "queries/warehouse/publish/state"
                )
            yield run
    except OSError as error:
        fault = YieldtreeError(
            f"The run had to stop: {error}. Published controls are unchanged, and the next run "
            "will reuse the work that is finished."
        )
        announce_breakdown(fault, warehouse)
        raise fault from error
    except Exception as error:
        announce_breakdown(error, warehouse)
        raise
