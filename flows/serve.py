"""Running deployments as they fall due, through whatever happens to the Prefect server."""

import asyncio
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner

from yieldtree.flows.deployments import NIGHTLY
from yieldtree.flows.orphans import SERVE_PID
from yieldtree.tasks.execution.progress import monitoring, say

_QUERY_SECONDS = 2
_RETRY_SECONDS = 5
_SERVED = "served"  # a tag, which tells an operator's pause from that of a `serve` that has stopped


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
    pause_on_leaving(registered)


def pause_on_leaving(registered: set[UUID]) -> None:
    with monitoring("the pause of the schedule"), get_client(sync_client=True) as client:
        for stored in map(client.read_deployment, registered):
            if not stored.paused:
                tags = [tag for tag in stored.tags if tag != _SERVED]
                client.update_deployment(stored.id, DeploymentUpdate(tags=tags))
                client.pause_deployment(stored.id)


def _run(served: list[RunnerDeployment], registered: set[UUID]) -> bool:
    """Whether it was asked to stop. Prefect's runner also gives up after three failed polls."""
    # A pause after a mere outage would delete the runs that have fallen due meanwhile.
    runner = Runner(query_seconds=_QUERY_SECONDS, pause_on_shutdown=False)
    _interrupt_on_signals()
    try:
        for deployment in served:
            registered.add(runner.add_deployment(as_left(deployment)))  # type: ignore[arg-type]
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


def as_left(deployment: RunnerDeployment) -> RunnerDeployment:
    """Registering it again would undo an operator's pause, of it or of its schedule."""
    is_paused = is_off = False
    with suppress(ObjectNotFound), get_client(sync_client=True) as client:
        stored = client.read_deployment_by_name(deployment.full_name)
        is_paused = stored.paused and _SERVED in stored.tags
        is_off = any(not each.active for each in stored.schedules if each.slug == NIGHTLY)
    if is_paused or is_off:
        say(f"{deployment.full_name} is paused in Prefect, and stays so until you resume it there.")
    schedules = [
        each.model_copy(update={"active": not is_off}) for each in deployment.schedules or ()
    ]
    tags = [*deployment.tags, _SERVED]
    return deployment.model_copy(update={"paused": is_paused, "schedules": schedules, "tags": tags})


def _cause(error: BaseException) -> str:
    return _cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else repr(error)


def _interrupt_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
