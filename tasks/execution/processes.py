"""Side processes that do the arithmetic of threaded tasks.

HiGHS and the compiled loops free the interpreter's lock, so large solves scale on threads. Small
ones spend most of their time in Python, and thousands of them would use a single core.

`ProcessPoolExecutor` does not serve: it runs the caller's script again in each process, one killed
process breaks the pool, and the others outlive a killed parent. These end with their pipe.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import IO, Any, TypeVar, cast

Job = TypeVar("Job")
Result = TypeVar("Result")


class _SideProcess:
    def __init__(self) -> None:
        self._process = self._start()

    def call(self, function: Callable[[Any], Any], job: object) -> tuple[bool, Any]:
        jobs, answers = cast("tuple[IO[bytes], ...]", (self._process.stdin, self._process.stdout))
        try:
            pickle.dump((function, job), jobs, pickle.HIGHEST_PROTOCOL)
            jobs.flush()
            return cast("tuple[bool, Any]", pickle.load(answers))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            status, self._process = self._process.returncode, self._start()
            raise ChildProcessError(f"A side process ended with status {status}.") from None

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass  # leaving closes the pipes and collects the status

    @staticmethod
    def _start() -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},  # each process has one core
            start_new_session=True,
        )


_idle: ContextVar[queue.SimpleQueue[_SideProcess] | None] = ContextVar("idle", default=None)


@contextmanager
def side_processes(count: int) -> Iterator[None]:
    """Within the block, `compute` uses that many processes."""
    processes = [_SideProcess() for _ in range(count)]
    idle: queue.SimpleQueue[_SideProcess] = queue.SimpleQueue()
    for process in processes:
        idle.put(process)
    token = _idle.set(idle if count else None)
    try:
        yield
    finally:
        _idle.reset(token)
        for process in processes:
            process.stop()


def compute(function: Callable[[Job], Result], job: Job) -> Result:
    """`function(job)`, in a side process if there are any."""
    idle = _idle.get()
    if idle is None:
        return function(job)
    process = idle.get()
    try:
        succeeded, answer = process.call(function, job)
    finally:
        idle.put(process)
    if not succeeded:
        raise answer
    return cast(Result, answer)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the answers
    calls: queue.SimpleQueue[tuple[Callable[[Any], Any], object]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent is gone: stop even in mid-solve

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, job = calls.get()
        try:
            answer = True, function(job)
        except Exception as error:
            error.add_note(traceback.format_exc())
            answer = False, error
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    _serve()
