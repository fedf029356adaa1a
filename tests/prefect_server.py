"""One real Prefect server for the whole test session, shared by pytest-xdist's workers."""

import os

import pytest

from tests.once import shared_folder
from yieldtree.flows.cli.server import NO_TELEMETRY, LocalServer

os.environ.update(NO_TELEMETRY)


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API's URL. PREFECT_API_URL names it to sessions, flows and commands started by tests.

    Set YIELDTREE_TEST_API_URL to save the start-up while developing.
    """
    server = LocalServer(shared_folder(tmp_path_factory) / "prefect")
    if url := os.environ.get("YIELDTREE_TEST_API_URL"):
        yield from _use(url)
    else:
        with server.joined(None, print):
            yield from _use(server.api_url())


def _use(url):
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with pytest.MonkeyPatch.context() as patch, temporary_settings({PREFECT_API_URL: url}):
        patch.setenv("PREFECT_API_URL", url)
        yield url
        EventsWorker.drain_all(timeout=30)
        APILogWorker.drain_all(timeout=30)
