"""A run in progress."""

import datetime as dt
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal

from yieldtree.tasks.domain.runs import RunRecord, SolvedDeparture
from yieldtree.tasks.scheduling.fingerprints import code_version
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.checkpoints import is_whole
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse
from yieldtree.tasks.warehouse.work_folder import WorkFolder, write_whole


class Run:
    """Its settings, files and record. Not a dataclass, which Prefect would search for futures."""

    def __init__(
        self,
        command: Literal["optimize", "restart"],
        as_of: dt.date | None,
        warehouse: Path,
        settings: Settings,
        prefect_run_id: str,
        say: Callable[[str], None],
    ) -> None:
        self.settings = settings
        self.folder = WorkFolder(warehouse)
        self.say = say
        self.record = RunRecord(
            command=command,
            as_of=as_of,
            seed=settings.seed,
            settings=settings.model_dump_json(),
            code_version=code_version(),
            prefect_run_id=prefect_run_id,
        )

    def open(self, *, write: bool = False, wait: bool = True) -> AbstractContextManager[Warehouse]:
        seconds = self.settings.run.lock_wait_seconds if wait else 0
        return open_warehouse(
            self.folder.warehouse, write=write, wait_seconds=seconds, on_wait=self.say
        )

    def has_result(self, key: str) -> bool:
        return is_whole(self.folder.results / key)

    def save_result(self, key: str, result: bytes) -> None:
        write_whole(self.folder.results / key, result)

    def add_seconds(self, seconds: dict[str, float]) -> None:
        total = self.record.step_seconds
        total |= {step: total.get(step, 0.0) + taken for step, taken in seconds.items()}

    def fail(self, error: Exception, entries: list[SolvedDeparture]) -> None:
        """These departures, all of one network, keep the controls that they have."""
        self.record.failed += len(entries)
        date = entries[0].departure_date if len(entries) == 1 else None
        self.record.add_failure(error, entries[0].network, date)
