"""What the desk keeps between requests, and how it shares the warehouse with the runs."""

import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from yieldtree.tasks.desk.queue import Queue
from yieldtree.tasks.desk.reference import Reference, run_day
from yieldtree.tasks.desk.requests import Request
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.execution.processes import compute
from yieldtree.tasks.settings import Settings, read_settings
from yieldtree.tasks.warehouse.connection import Warehouse, WarehouseLockedError, open_warehouse
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_WAIT_SECONDS = 1
_LARGE_BYTES = 100e6
_PAUSE_SECONDS = 0.3  # longer than a waiting run takes to try the lock again
_PUBLISHING = "A run is publishing or loading, and has the warehouse for now."
_RUNNING = "A run is at work on the warehouse. Nothing was changed: try again when it has finished."


class BusyError(YieldtreeError):
    """The warehouse cannot be had now, which will pass."""


class Desk:
    def __init__(self, warehouse: Path, config: Path | None, assignments: Sequence[str]) -> None:
        self.settings = read_settings(config, assignments)
        self.folder = WorkFolder(warehouse)
        self.token = secrets.token_urlsafe(24)  # in every form, which other sites cannot read
        self.run: Future[subprocess.CompletedProcess[str]] | None = None  # the latest from here
        self._options = [f"--warehouse={warehouse}", *(f"--set={each}" for each in assignments)]
        self._options += [f"--config={config}"] if config else []
        self._runs = ThreadPoolExecutor(1)
        self._turn = threading.Lock()
        self._closed_at = 0.0
        self._stamp: object = None
        self._reference: Reference | None = None
        self._queue: Queue | None = None

    @property
    def is_running(self) -> bool:
        """Whether any run is under way, wherever it was started."""
        return self.folder.is_running()

    @contextmanager
    def opened(self, *, write: bool = False) -> Iterator[Warehouse]:
        """One request at a time, with pauses during a run: readers in relay would shut it out."""
        with self._turn:
            if self.is_running:
                if self.folder.kept_runs():
                    raise BusyError(_PUBLISHING)
                time.sleep(max(self._closed_at + _PAUSE_SECONDS - time.monotonic(), 0))
            try:
                with open_warehouse(
                    self.folder.warehouse,
                    write=write,
                    wait_seconds=_WAIT_SECONDS,
                    on_wait=lambda _: None,
                ) as warehouse:
                    is_known = self._stamp == self._file_stamp()
                    yield warehouse
                if write and is_known:  # a new override or rule changes no figure yet
                    self._stamp = self._file_stamp()
            except WarehouseLockedError as error:
                ours = _RUNNING if write else _PUBLISHING
                raise BusyError(ours if self.is_running else str(error)) from None
            finally:
                self._closed_at = time.monotonic()

    def reference(self, warehouse: Warehouse) -> Reference:
        """With its tables defined on this connection."""
        stamp = self._file_stamp()
        if self._reference and stamp == self._stamp:
            self._reference.define(warehouse)
        else:
            self._reference = Reference.read(warehouse, self.settings)
            self._stamp, self._queue = stamp, None
        return self._reference

    def queue(self, warehouse: Warehouse) -> Queue:
        reference = self.reference(warehouse)
        self._queue = self._queue or Queue.read(warehouse, reference)
        return self._queue

    def prepare(self) -> None:
        """Count a large schedule's queue before it is asked for, since that takes seconds."""
        with suppress(YieldtreeError, OSError):
            if self.folder.warehouse.stat().st_size > _LARGE_BYTES:
                with self.opened() as warehouse:
                    self.queue(warehouse)

    def prepare_after_runs(self, stopping: threading.Event) -> None:
        was_running = False
        while not stopping.wait(_WAIT_SECONDS):
            is_running = self.is_running
            if was_running and not is_running:
                self.prepare()
            was_running = is_running

    def trial(self, name: str, request: Request) -> Any:
        """A trial reads for longer than a page, and needs memory, so it gives way to a run."""
        if self.is_running:
            raise BusyError(_RUNNING)
        run = self.settings.run.model_copy(update={"lock_wait_seconds": _WAIT_SECONDS})
        job = (
            name,
            self.folder.warehouse.resolve(),
            self.settings.model_copy(update={"run": run}),
            request,
        )
        try:
            return compute(_solve, job)
        except WarehouseLockedError as error:
            raise BusyError(str(error)) from None
        except ChildProcessError:
            raise YieldtreeError("The solve was killed, most likely for want of memory.") from None

    def publish(self, warehouse: Warehouse) -> None:
        """Start `optimize` on the day of the latest run, after any that the desk has started."""
        program = [sys.executable, "-P", "-c", "from yieldtree.flows.cli import main; main()"]
        as_of = [f"--as-of={day}"] if (day := run_day(warehouse)) else []
        self.run = self._runs.submit(
            subprocess.run,
            [*program, "optimize", *as_of, *self._options],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )

    def _file_stamp(self) -> list[tuple[int, int]]:
        path = self.folder.warehouse.resolve()
        files = [each.stat() for each in (path, Path(f"{path}.wal")) if each.exists()]
        return [(each.st_mtime_ns, each.st_size) for each in files]


def _solve(job: tuple[str, Path, Settings, Request]) -> Any:
    """In the side process. The solver is slow to import, and pages do without it."""
    from yieldtree.tasks.trials.preview import preview
    from yieldtree.tasks.trials.quote import quote
    from yieldtree.tasks.trials.whatif import what_if

    trials: dict[str, Callable[..., Any]] = {"preview": preview, "whatif": what_if, "quote": quote}
    return trials[job[0]](*job[1:])
