"""Side processes that do the arithmetic of threaded tasks.

HiGHS and the compiled loops free the interpreter's lock, so large solves scale on threads. Small
ones spend most of their time in Python, and thousands of them would use a single core.

The pool is loky's. Unlike the standard library's, which Prefect's process runner uses, it does not
run the caller's script again in each process, nor stay broken after a kill. It is not loky's
reusable one, which is the caller's.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor

from yieldtree.tasks.domain.lifetime import end_with

Job = TypeVar("Job")
Result = TypeVar("Result")


class _Pool:
    """It starts at the first job, and again after one of its processes is killed."""

    def __init__(self, processes: int) -> None:
        self._processes, self._submitting = processes, threading.Lock()
        self._executor: Any = None

    def submit(self, function: Callable[[Job], Result], job: Job) -> Any:
        with self._submitting:
            if self._executor:
                try:
                    return self._executor.submit(function, job)
                except BrokenProcessPool:
                    self.close()
            self._executor = ProcessPoolExecutor(
                self._processes,
                initializer=end_with,
                initargs=(os.getpid(),),
                # Each process has one core. loky would take 300 MB of growth for a leak.
                env={"OPENBLAS_NUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"},
            )
            return self._executor.submit(function, job)

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


@contextmanager
def side_processes(count: int) -> Iterator[None]:
    """Within the block, `compute` uses that many processes."""
    pool = _Pool(count)
    token = _pool.set(pool if count else None)
    try:
        yield
    finally:
        pool.close()
        _pool.reset(token)


def compute(function: Callable[[Job], Result], job: Job) -> Result:
    """`function(job)`, in a side process if there are any."""
    if not (pool := _pool.get()):
        return function(job)
    try:
        return pool.submit(function, job).result()
    except BrokenProcessPool as error:
        raise ChildProcessError(f"A side process ended: {error}") from None
