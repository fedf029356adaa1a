"""What a command or a notebook needs around a flow: a Prefect server, and a quiet console."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from yieldtree.flows.server import NO_TELEMETRY, LocalServer
from yieldtree.tasks.errors import YieldtreeError
from yieldtree.tasks.warehouse.folder import WorkFolder


@contextmanager
def prefect_session(warehouse: Path, *, ui_port: int | None = None) -> Iterator[str]:
    """Give the API's URL: that of PREFECT_API_URL, or else of the warehouse's own local server.

    Import the flows inside the block, so that Prefect is set up before it is first imported.
    """
    WorkFolder(warehouse).require()
    for key, text in NO_TELEMETRY.items():
        os.environ.setdefault(key, text)
    with ExitStack() as stack:
        if url := os.environ.get("PREFECT_API_URL"):
            _check_answers(url)
            stack.enter_context(_connected(url))
        else:
            server = LocalServer(WorkFolder(warehouse).prefect)
            stack.enter_context(server.joined(ui_port, lambda text: print(text, file=sys.stderr)))
            # The slow imports run while the server starts.
            import yieldtree.flows.optimize  # noqa: F401

            url = server.api_url()
            stack.enter_context(_connected(url))
        yield url


@contextmanager
def _connected(url: str) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
    from prefect.settings import PREFECT_API_URL, temporary_settings

    # Logs still reach the UI. Naming a level of one's own brings them back to the console.
    consoles = {
        handler: handler.level
        for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs")
        for handler in logging.getLogger(name).handlers
        if isinstance(handler, PrefectConsoleHandler) and "PREFECT_LOGGING_LEVEL" not in os.environ
    }
    for handler in consoles:
        handler.setLevel(logging.CRITICAL)
    try:
        with temporary_settings({PREFECT_API_URL: url}):
            yield
    finally:
        EventsWorker.drain_all(timeout=60)
        APILogWorker.drain_all(timeout=60)
        for handler, level in consoles.items():
            handler.setLevel(level)


def _check_answers(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise YieldtreeError(
                f"The Prefect server {url} does not answer ({fault}). Start it, or unset "
                "PREFECT_API_URL to use a local one."
            )
