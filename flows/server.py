"""The local Prefect server of a warehouse: a process that lives as long as a command uses it.

Each user holds a lock file under `users/`. The system frees it however the command ends, kill -9
included, and the server stops when it finds none held. `door.lock` keeps a command from joining
at the moment when the server decides to stop, and `alive.lock` is held until it has stopped.
"""

import os
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from yieldtree.tasks.errors import YieldtreeError

HOST = "127.0.0.1"
NO_TELEMETRY = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}

_POLL_SECONDS = 0.1
_START_SECONDS = 300
_STOP_SECONDS = 120


@dataclass(frozen=True)
class LocalServer:
    """The server whose state is in the folder `home`."""

    home: Path

    @contextmanager
    def joined(self, ui_port: int | None, on_wait: Callable[[str], None]) -> Iterator[None]:
        """Start the server or share the one running, without waiting for it to answer.

        With `ui_port` it must be a server of our own, with the UI and the scheduler.
        """
        (self.home / "users").mkdir(parents=True, exist_ok=True)
        if ui_port and self._running():
            on_wait(f"Waiting for another command's Prefect server in {self.home} to stop.")
        user = FileLock(self.home / "users" / f"{uuid.uuid4().hex}.lock")
        process = None
        while not user.is_locked:
            with self._door():
                if not self._running():
                    process = self._start(ui_port)
                    user.acquire()
                elif not ui_port and not self._stopping.exists():
                    user.acquire()
            time.sleep(0 if user.is_locked else _POLL_SECONDS)
        try:
            yield
        finally:
            with self._door():
                user.release()
                last = not self._in_use()
            deadline = time.monotonic() + _STOP_SECONDS
            while last and self._running() and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS / 2)
                with self._door():
                    last = not self._in_use()
            if last and process:
                process.kill()  # it has let go of its database; this only ends the wait for it
                process.wait()

    def api_url(self) -> str:
        """Wait until the server answers."""
        deadline = time.monotonic() + _START_SECONDS
        while not self._address.exists():
            if not self._running() or time.monotonic() > deadline:
                lines = self._log.read_text(errors="replace").strip().splitlines() or ["no message"]
                raise YieldtreeError(
                    f"The local Prefect server did not start: {lines[-1]} (see {self._log})."
                )
            time.sleep(_POLL_SECONDS)
        return self._address.read_text()

    def serve(self, ui_port: int | None) -> None:
        """The server's own process."""
        alive = FileLock(self.home / "alive.lock")
        alive.acquire()
        try:
            listener = socket.create_server((HOST, ui_port or 0))
        except OSError as error:
            sys.exit(f"{error.strerror}; choose another schedule.port")
        url = f"http://{HOST}:{listener.getsockname()[1]}/api"
        os.environ.update(self._settings(url, ui=ui_port is not None))
        set_up = self.home / "set-up"
        if not set_up.exists():  # a first start that was cut short leaves a half-made database
            for remnant in self.home.glob("prefect.db*"):
                remnant.unlink()
        unused = threading.Event()
        threading.Thread(target=self._watch_users, args=(unused,), daemon=True).start()

        import uvicorn
        from prefect.server.api.server import create_app

        config = uvicorn.Config(
            create_app(final=True), log_level="warning", timeout_graceful_shutdown=2
        )
        server = uvicorn.Server(config)

        def steer() -> None:
            while not server.started:
                time.sleep(_POLL_SECONDS / 2)
            set_up.touch()
            self._address.with_suffix(".new").write_text(url)
            self._address.with_suffix(".new").replace(self._address)
            unused.wait()
            try:
                _await_recording()
            finally:
                server.should_exit = True

        threading.Thread(target=steer, daemon=True).start()
        server.run([listener])
        os._exit(0)  # an orderly exit of the interpreter would add a second to every command

    def _start(self, ui_port: int | None) -> subprocess.Popen[bytes]:
        self._address.unlink(missing_ok=True)
        self._stopping.unlink(missing_ok=True)
        with self._log.open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(self.home), str(ui_port or 0)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # A user's own Prefect settings could point this server at another database.
                env={key: text for key, text in os.environ.items() if "PREFECT_" not in key},
                start_new_session=True,  # Ctrl-C is for the command, which still needs the server
            )
        while process.poll() is None and not self._running():
            time.sleep(_POLL_SECONDS / 5)
        return process

    def _watch_users(self, unused: threading.Event) -> None:
        try:
            while True:
                time.sleep(_POLL_SECONDS)
                with self._door():
                    if not self._in_use():
                        self._stopping.touch()
                        return
        finally:  # also when the folder has been deleted, or the disk is full
            unused.set()
            # A server that has not answered yet has nothing to record.
            time.sleep(_STOP_SECONDS if self._address.exists() else 0)
            os._exit(1)

    def _in_use(self) -> bool:
        for user in (self.home / "users").iterdir():
            if _held(user):
                return True
            user.unlink(missing_ok=True)
        return False

    def _running(self) -> bool:
        return _held(self.home / "alive.lock")

    def _door(self) -> FileLock:
        return FileLock(self.home / "door.lock")

    @property
    def _address(self) -> Path:
        return self.home / "address"

    @property
    def _stopping(self) -> Path:
        return self.home / "stopping"

    @property
    def _log(self) -> Path:
        return self.home / "server.log"

    def _settings(self, url: str, ui: bool) -> dict[str, str]:
        services = "PREFECT_SERVER_SERVICES_"
        return NO_TELEMETRY | {
            "PREFECT_HOME": str(self.home),
            "PREFECT_API_URL": url,
            "PREFECT_SERVER_UI_ENABLED": str(ui),
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self.home / "ui"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(ui),
            f"{services}SCHEDULER_ENABLED": str(ui),
            # Writing task records one by one would cost more than a small solve.
            f"{services}TASK_RUN_RECORDER_BATCH_SIZE": "100",
            f"{services}TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
            f"{services}EVENT_PERSISTER_BATCH_SIZE": "100",
        }


def _held(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True


def _await_recording() -> None:
    """Task records pass through queues in the server's memory, which stopping would drop."""
    from prefect.server.utilities.messaging.memory import Topic

    subscriptions = Topic.by_name("events")._subscriptions
    quiet = 0
    while quiet < 2:
        time.sleep(_POLL_SECONDS)
        quiet = quiet + 1 if all(each._queue.empty() for each in subscriptions) else 0


if __name__ == "__main__":
    LocalServer(Path(sys.argv[1])).serve(int(sys.argv[2]) or None)
