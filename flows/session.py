"""What a command or a notebook needs around a flow: a Prefect server, and a quiet console."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from yieldtree.flows.server import HOST, NO_TELEMETRY, LocalServer
from yieldtree.tasks.errors import YieldtreeError
from yieldtree.tasks.warehouse.folder import WorkFolder

_CHATTY = ("prefect", "distributed")


@contextmanager
def prefect_session(warehouse: Path, *, ui_port: int | None = None) -> Iterator[str]:
    """Give the API's URL: that of PREFECT_API_URL, or else of the warehouse's own local server.

    Import the flows inside the block, so that Prefect is set up before it is first imported.
    """
    WorkFolder(warehouse).require()
    for key, text in NO_TELEMETRY.items():
        os.environ.setdefault(key, text)
    with ExitStack() as stack:
        named = os.environ.get("PREFECT_API_URL")
        server = LocalServer(WorkFolder(warehouse).prefect)
        if not named:
            _bypass_proxies()
            stack.enter_context(server.joined(ui_port, lambda text: print(text, file=sys.stderr)))
        import yieldtree.flows.optimize  # noqa: F401 (slow, so it runs while the server starts)

        if named:
            _check_answers(named)
        url = named or server.api_url()
        stack.enter_context(_quiet_console())
        stack.enter_context(_connected(url))
        yield url


@contextmanager
def _connected(url: str) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    try:
        with temporary_settings({PREFECT_API_URL: url}):
            yield
    finally:  # task records and logs are sent in the background
        EventsWorker.drain_all(timeout=60)
        APILogWorker.drain_all(timeout=60)


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's and Dask's logs stay off the console, unless the user names a level."""
    from prefect.logging.handlers import PrefectConsoleHandler

    def wanted(record: logging.LogRecord) -> bool:
        return "PREFECT_LOGGING_LEVEL" in os.environ or not record.name.startswith(_CHATTY)

    consoles = [each for each in logging.root.handlers if isinstance(each, PrefectConsoleHandler)]
    for console in consoles:
        console.addFilter(wanted)
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(wanted)


def _bypass_proxies() -> None:
    """A company's proxy cannot reach a server on this machine."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if not {HOST, "*"} & set(exempt.split(",")):
        os.environ["no_proxy"] = f"{exempt},{HOST}".lstrip(",")


def _check_answers(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise YieldtreeError(
                f"The Prefect server {url} does not answer ({fault}). Start it, or unset "
                "PREFECT_API_URL to use a local one."
            )
