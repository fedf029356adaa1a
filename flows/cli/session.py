"""What a command or a notebook needs around a flow: a Prefect server, and a quiet console."""

import gc
import logging
import os
import sys
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from yieldtree.flows.cli.guest import collector_paused, logging_kept, own_environment
from yieldtree.flows.cli.server import HOST, NO_TELEMETRY, LocalServer
from yieldtree.flows.cli.server.secret import read_secret
from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.settings.server import ServerSettings
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_CHATTY = ("prefect", "distributed")
_LOG_FORMAT = "%(asctime)s | %(levelname)-7s | %(name)s - %(message)s"


class NoAnswerError(YieldtreeError):
    """The Prefect server is down, which may pass."""


@contextmanager
def prefect_session(
    warehouse: Path, settings: ServerSettings | None = None, *, ui_port: int | None = None
) -> Iterator[str]:
    """Give the API's URL: that of the server which the user names, or of the warehouse's own.

    Import the flows inside the block, so that Prefect is set up before it is first imported.
    """
    folder = WorkFolder(warehouse)
    folder.make()
    protected = (settings or ServerSettings()).protected
    server = LocalServer(folder.prefect, folder.secret if protected else None)
    named = named_server()
    if named and server.is_at(named):
        named = None
    with own_environment(), ExitStack() as stack:
        for key, text in NO_TELEMETRY.items():
            os.environ.setdefault(key, text)
        if not named:
            _bypass_proxies()
            stack.enter_context(server.joined(ui_port, lambda text: print(text, file=sys.stderr)))
        _import_flows()  # slow, so it runs while the server starts
        url = named or server.api_url()
        stack.enter_context(_quiet_console())
        stack.enter_context(_connected(url, None if named else read_secret(folder.secret)))
        check_server(url)
        if not named:
            stack.callback(_await_recording)
        yield url


@contextmanager
def command_session(
    warehouse: Path, settings: ServerSettings | None, *, ui_port: int | None = None
) -> Iterator[str]:
    """The same for a command, whose process is ours to tune."""
    with prefect_session(warehouse, settings, ui_port=ui_port) as url:
        gc.freeze()  # modules stay for good, so the collector need not search them again
        yield url


def named_server() -> str | None:
    """PREFECT_API_URL of the environment, or else of the active Prefect profile.

    Prefect's own lookup would also obey whatever files lie in the current folder.
    """
    if "PREFECT_API_URL" in os.environ:
        return os.environ["PREFECT_API_URL"] or None
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    path = os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml"
    try:
        stored = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8"))
    except (OSError, RuntimeError):  # no profiles, or no home
        return None
    except ValueError as error:
        raise InputError(f"Prefect's profiles in {path} are not valid TOML: {error}.") from None
    active = os.environ.get("PREFECT_PROFILE") or stored.get("active")
    return stored.get("profiles", {}).get(active, {}).get("PREFECT_API_URL") or None


def check_server(url: str) -> None:
    """Ask for data, since the health check needs no credentials."""
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise YieldtreeError(
                f"The Prefect server {url} refuses the credentials: they are missing or wrong. "
                "Set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud. A server "
                "that yieldtree started takes what the file `secret` in its work folder then held."
            ) from None
        raise NoAnswerError(
            f"The Prefect server {url} does not answer ({_first_line(error)}). Start it, or "
            "unset PREFECT_API_URL, in the environment and the Prefect profile, to use a local one."
        ) from None


def server_answers(url: str) -> bool:
    try:
        check_server(url)
    except NoAnswerError:
        return False
    return True


def _import_flows() -> None:
    if "yieldtree.flows.optimize" not in sys.modules:
        with collector_paused(), logging_kept():  # collecting would take a quarter of the time
            import yieldtree.flows.optimize  # noqa: F401


@contextmanager
def _connected(url: str, secret: str | None) -> Iterator[None]:
    import httpx
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    changes: dict[Any, str] = {PREFECT_API_URL: url}
    if secret:
        changes[PREFECT_API_AUTH_STRING] = secret
    # A process has one sender of events, which stays with the server that it first met.
    EventsWorker.drain_all(timeout=60)
    try:
        with temporary_settings(changes):
            yield
    except httpx.HTTPError as error:
        raise YieldtreeError(
            f"The Prefect server {url} failed ({_first_line(error)}). `yieldtree status` says "
            "what is published."
        ) from error
    finally:  # task records and logs are sent in the background
        EventsWorker.drain_all(timeout=60)
        APILogWorker.drain_all(timeout=60)


def _await_recording() -> None:
    from yieldtree.flows.cli.server.recording import await_recording
    from yieldtree.tasks.execution.progress import monitoring

    with monitoring("the last task records"):
        await_recording()


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's and Dask's logs stay off the console, unless the user names a level.

    A caller that has handlers of its own gets them there, like any library's.
    """
    from prefect.logging.handlers import PrefectConsoleHandler

    def wanted(record: logging.LogRecord) -> bool:
        return "PREFECT_LOGGING_LEVEL" in os.environ or not record.name.startswith(_CHATTY)

    with ExitStack() as stack:
        if not logging.root.handlers:
            logging.root.addHandler(lent := PrefectConsoleHandler(sys.stderr))
            lent.setFormatter(logging.Formatter(_LOG_FORMAT, "%H:%M:%S"))
            stack.callback(logging.root.removeHandler, lent)
        for console in logging.root.handlers:
            if isinstance(console, PrefectConsoleHandler):
                console.addFilter(wanted)
                stack.callback(console.removeFilter, wanted)
        yield


def _bypass_proxies() -> None:
    """A company's proxy cannot reach a server on this machine."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if not {HOST, "*"} & set(exempt.split(",")):
        os.environ["no_proxy"] = f"{exempt},{HOST}".lstrip(",")


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0] or type(error).__name__
