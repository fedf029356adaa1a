"""Side processes that do the arithmetic of threaded tasks.

HiGHS and the compiled loops free the interpreter's lock, so large solves scale on threads. Small
ones spend most of their time in Python, and thousands of them would use a single core.

The pool is loky's. Unlike the standard library's, which Prefect's process runner uses, it does not
run the caller's script again in each process, and it starts anew after a process is killed.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from loky import BrokenProcessPool, get_reusable_executor

Job = TypeVar("Job")
Result = TypeVar("Result")

_processes: ContextVar[int] = ContextVar("processes", default=0)
_submitting = threading.Lock()  # or each thread that finds the pool empty starts all its processes


@contextmanager
def side_processes(count: int) -> Iterator[None]:
    """Within the block, `compute` uses that many processes."""
    token = _processes.set(count)
    try:
        yield
    finally:
        if count:
            _pool().shutdown(kill_workers=True)
        _processes.reset(token)


def compute(function: Callable[[Job], Result], job: Job) -> Result:
    """`function(job)`, in a side process if there are any."""
    if not _processes.get():
        return function(job)
    try:
        with _submitting:
            future = _pool().submit(function, job)
        return future.result()
    except BrokenProcessPool as error:
        raise ChildProcessError(f"A side process ended: {error}") from None


def _pool() -> Any:
    return get_reusable_executor(
        _processes.get(),
        timeout=None,
        initializer=_end_with,
        initargs=(os.getpid(),),
        env={"OPENBLAS_NUM_THREADS": "1"},  # each process has one core
    )


def _end_with(parent: int) -> None:
    """A killed run must leave no process behind, even in mid-solve."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
