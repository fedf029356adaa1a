"""The local Prefect server's own process, which `LocalServer` starts."""

import os
import socket
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from yieldtree.flows.cli.server import (
    HOST,
    NO_TELEMETRY,
    POLL_SECONDS,
    STOP_SECONDS,
    Launch,
    LocalServer,
)
from yieldtree.flows.cli.server.secret import read_secret
from yieldtree.tasks.warehouse.atomic import write_whole

if TYPE_CHECKING:
    from starlette.types import ASGIApp


def run(local: LocalServer) -> None:
    alive = FileLock(local.alive)
    alive.acquire()
    launch = local.launch()
    try:
        listener = socket.create_server((HOST, launch.port))
    except OSError as error:
        sys.exit(f"{error.strerror}; choose another schedule.port")
    launch = replace(launch, port=listener.getsockname()[1])
    local.note(launch)
    os.chdir(local.home)  # Prefect reads prefect.toml, .env and pyproject.toml where it runs
    os.environ.update(_settings(local.home, launch))
    set_up = local.home / "set-up"
    if not set_up.exists():  # a first start that was cut short leaves a half-made database
        for remnant in local.home.glob("prefect.db*"):
            remnant.unlink()
    unused = threading.Event()
    threading.Thread(target=_watch_users, args=(local, unused), daemon=True).start()

    import uvicorn

    config = uvicorn.Config(_application(launch), log_level="warning", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)

    def steer() -> None:
        while not server.started:
            time.sleep(POLL_SECONDS / 2)
        set_up.touch()
        write_whole(local.address, os.environ["PREFECT_API_URL"].encode())
        unused.wait()
        server.should_exit = True

    threading.Thread(target=steer, daemon=True).start()
    server.run([listener])
    os._exit(0)  # an orderly exit of the interpreter would add a second to every command


def _application(launch: Launch) -> "ASGIApp":
    from prefect.server.api.server import create_app

    from yieldtree.flows.cli.server.guard import own_origin_only
    from yieldtree.flows.cli.server.ui import with_entrances

    app = with_entrances(create_app(final=True))
    return own_origin_only(app) if launch.secret_file else app


def _settings(home: Path, launch: Launch) -> dict[str, str]:
    origin, services = f"http://{HOST}:{launch.port}", "PREFECT_SERVER_SERVICES_"
    settings = NO_TELEMETRY | {
        "PREFECT_HOME": str(home),
        # Relative, since `?` or `%20` in a folder's name would be read as part of the URL.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
        "PREFECT_API_URL": f"{origin}/api",
        "PREFECT_SERVER_UI_API_URL": "/api",  # also as localhost, or through a tunnel
        "PREFECT_SERVER_UI_ENABLED": str(launch.ui),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(launch.ui),
        f"{services}SCHEDULER_ENABLED": str(launch.ui),
        # Writing task records one by one would cost more than a small solve.
        f"{services}TASK_RUN_RECORDER_BATCH_SIZE": "100",
        f"{services}TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        f"{services}EVENT_PERSISTER_BATCH_SIZE": "100",
        f"{services}EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    }
    if launch.secret_file:
        secret = read_secret(Path(launch.secret_file))
        settings |= {
            "PREFECT_SERVER_API_AUTH_STRING": secret,
            "PREFECT_API_AUTH_STRING": secret,  # automations are clients of their own server
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
        }
    return settings


def _watch_users(local: LocalServer, unused: threading.Event) -> None:
    try:
        while True:
            time.sleep(POLL_SECONDS)
            with local.door():
                if not local.in_use():
                    local.stopping.touch()
                    return
    finally:  # also when the folder has been deleted, or the disk is full
        unused.set()
        # A server that has not answered yet has nothing to record.
        time.sleep(STOP_SECONDS if local.address.exists() else 0)
        os._exit(1)


if __name__ == "__main__":
    run(LocalServer(Path(sys.argv[1]).resolve()))
