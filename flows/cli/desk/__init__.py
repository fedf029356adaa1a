"""Serving the analyst's desk on 127.0.0.1, from a thread of the command that starts it."""

import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import uvicorn

from yieldtree.flows.cli.desk.app import application
from yieldtree.flows.cli.desk.state import Desk
from yieldtree.flows.cli.server import HOST
from yieldtree.flows.cli.server.secret import read_secret
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.execution.processes import side_processes
from yieldtree.tasks.warehouse.atomic import write_whole
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_STOP_SECONDS = 2


@contextmanager
def serving(
    warehouse: Path, config: Path | None, assignments: Sequence[str], *, any_port: bool = False
) -> Iterator[str]:
    """Give the desk's address. With `any_port`, a port that is taken is no error."""
    desk = Desk(warehouse, config, assignments)
    folder, settings = desk.folder, desk.settings
    folder.make()
    app = application(desk, read_secret(folder.secret) if settings.server.protected else None)
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            log_level="warning",
            lifespan="off",
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
    )

    def run() -> None:
        with side_processes(1):  # a trial that runs out of memory must not end `serve`
            server.run([listener])

    with _listener(settings.desk.port, any_port) as listener:
        address = f"http://{HOST}:{listener.getsockname()[1]}"
        desk.prepare()
        stopping = threading.Event()
        threading.Thread(target=desk.prepare_after_runs, args=(stopping,), daemon=True).start()
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        write_whole(folder.desk_address, address.encode())
        try:
            yield address
        finally:
            folder.desk_address.unlink(missing_ok=True)
            stopping.set()
            server.should_exit = True
            thread.join(2 * _STOP_SECONDS)


def print_address(address: str, folder: WorkFolder, protected: bool) -> None:
    print(f"The desk is at {address}.")
    if protected:
        print(f"Sign in with any name, and the text of {folder.secret} as the password.")
        if sys.stdout.isatty():  # others may read a log
            credentials = quote(read_secret(folder.secret), safe=":")
            print(f"This link signs you in: {address.replace('//', f'//{credentials}@')}/sign-in")
    sys.stdout.flush()


def _listener(port: int, any_port: bool) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        if any_port:
            return socket.create_server((HOST, 0))
        raise InputError(
            f"The desk cannot have port {port}: {error.strerror}. Choose another with --port."
        ) from None
