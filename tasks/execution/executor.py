"""Running Prefect tasks side by side, on threads or on Dask, with bounded memory."""

import queue
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from loky import cpu_count
from prefect import Task
from prefect.client.schemas.objects import State, TaskRun
from prefect.futures import PrefectFuture
from prefect.logging import get_run_logger
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.execution.graph import Output
from yieldtree.tasks.settings.operations import RunSettings

Job = TypeVar("Job")
Result = TypeVar("Result")

# A disk, a network or a process may do better next time; data, solvers and bugs will not.
TRANSIENT_FAULTS = (OSError, MemoryError)
_DASK_WAIT_SECONDS = 60
_POLL_SECONDS = 5


@dataclass(frozen=True)
class Executor:
    """A started task runner."""

    runner: TaskRunner[Any]
    workers: int
    settings: RunSettings
    wait_for_workers: Callable[[], None] = lambda: None  # raises if none is left

    @property
    def side_processes(self) -> int:
        """How many would help: none under Dask, whose workers are processes already."""
        return self.workers if self.settings.runner == "threads" and self.workers > 1 else 0

    def each(
        self, task: Task[[Job], Result], jobs: Iterable[Output[Job]]
    ) -> Iterator[tuple[Job, Output[Result | Exception]]]:
        """Run `task(job=...)` for every job, and give each result or error as it comes.

        Jobs are drawn only as workers fall free, so that calls can be chained over more data than
        memory holds.
        """
        task = task.with_options(
            retries=self.settings.retries,
            retry_delay_seconds=self.settings.retry_seconds,
            retry_condition_fn=_is_transient,
        )
        waiting = iter(jobs)
        running: dict[object, tuple[Job, PrefectFuture[Result]]] = {}
        finished: queue.SimpleQueue[PrefectFuture[Result]] = queue.SimpleQueue()
        while True:
            for fed in islice(waiting, self.workers + 1 - len(running)):
                job = fed.value
                # `quote` spares Prefect a search for futures, but Dask makes a bare tuple of it.
                argument = quote(job) if self.settings.runner == "threads" else job
                future = self.runner.submit(task, {"job": argument}, wait_for=fed.edges)  # type: ignore[arg-type]
                running[future.task_run_id] = job, future
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                job, future = running.pop(finished.get(timeout=_POLL_SECONDS).task_run_id)
            except queue.Empty:
                self.wait_for_workers()
                continue
            yield job, Output(_outcome(future), (future.task_run_id,))


@contextmanager
def start_executor(settings: RunSettings, at_most: int | None = None) -> Iterator[Executor]:
    """The task runner that the settings ask for. Use it inside a flow.

    `at_most` is how many tasks fit in this machine's memory at once.
    """
    count = settings.workers or cpu_count()  # within a container's quota
    count = min(count, at_most or count)
    if settings.runner == "threads":
        threads: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=count)
        with threads:
            yield Executor(threads, count, settings)
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            "run.runner = dask needs prefect-dask: install yieldtree with its extra `dask`."
        ) from None
    local = {
        "n_workers": count,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "env": {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"},
        "memory_limit": 0,  # an equal share would kill the worker that gets the one large network
    }
    address = settings.dask_address
    cluster = DaskTaskRunner(address=address, cluster_kwargs=None if address else local)
    with warnings.catch_warnings(), cluster as dask:
        # A job's arrays go with its task, so that any worker can run it after another's death.
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)

        def wait_for_workers() -> None:
            try:
                dask.client.wait_for_workers(1, timeout=_DASK_WAIT_SECONDS)
            except OSError as error:
                place = address or "127.0.0.1"
                raise YieldtreeError(f"Dask at {place} has no worker to give: {error}") from None

        wait_for_workers()
        threads_there = sum(dask.client.nthreads().values())
        yield Executor(dask, settings.workers or threads_there, settings, wait_for_workers)


def _is_transient(task: object, run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, TRANSIENT_FAULTS)


def _outcome(future: PrefectFuture[Result]) -> Result | Exception:
    try:
        return future.result()
    except YieldtreeError as error:
        return error
    except Exception as error:
        get_run_logger().exception("A task failed unexpectedly.")
        return error
