"""Running deployments as they fall due, through whatever happens to the Prefect server."""

import asyncio
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from uuid import UUID

from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from yieldtree.flows.orphans import SERVE_PID
from yieldtree.tasks.execution.progress import monitoring, say

_QUERY_SECONDS = 2
_RETRY_SECONDS = 5


def serve_deployments(served: list[RunnerDeployment], answers: Callable[[], bool]) -> None:
    """Until Ctrl-C or SIGTERM, which pause the schedule. Each run gets a process of its own."""
    os.environ[SERVE_PID] = str(os.getpid())
    registered: set[UUID] = set()
    with suppress(KeyboardInterrupt):
        while not _run(served, registered):
            time.sleep(_RETRY_SECONDS)
            while not answers():
                time.sleep(_RETRY_SECONDS)
            say("The Prefect server answers. Serving again.")
    with monitoring("the pause of the schedule"), get_client(sync_client=True) as client:
        for deployment in registered:
            client.pause_deployment(deployment)


def _run(served: list[RunnerDeployment], registered: set[UUID]) -> bool:
    """Whether it was asked to stop. Prefect's runner also gives up after three failed polls."""
    # A pause after a mere outage would delete the runs that have fallen due meanwhile.
    runner = Runner(query_seconds=_QUERY_SECONDS, pause_on_shutdown=False)
    _interrupt_on_signals()
    try:
        for deployment in served:
            registered.add(runner.add_deployment(deployment))  # type: ignore[arg-type]
        signal.signal(signal.SIGINT, runner.handle_sigterm)
        asyncio.run(runner.start())
    except Exception as error:
        if not registered:
            raise
        if not runner.stopping:
            say(f"Serving is interrupted ({_cause(error)}). Waiting for the Prefect server.")
        return runner.stopping
    finally:
        _interrupt_on_signals()
    return True


def _cause(error: BaseException) -> str:
    return _cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else repr(error)


def _interrupt_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
