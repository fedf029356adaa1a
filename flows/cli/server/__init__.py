"""The local Prefect server of a warehouse: a process that lives as long as a command uses it.

Each user holds a lock file under `users/`. The system frees it however the command ends, kill -9
included, and the server stops when it finds none held. `door.lock` keeps a command from joining
at the moment when the server decides to stop, and `alive.lock` is held until it has stopped.
If the server dies, any of its users starts it again at the same address.
"""

import json
import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.warehouse.atomic import write_whole

HOST = "127.0.0.1"
NO_TELEMETRY = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
POLL_SECONDS = 0.1
STOP_SECONDS = 120

_START_SECONDS = 300
_REVIVE_SECONDS = 2


@dataclass(frozen=True)
class Launch:
    """How the server was started."""

    port: int  # 0 for any free one
    ui: bool  # and the scheduler
    secret_file: str | None


@dataclass(frozen=True)
class LocalServer:
    """The server whose state is in the folder `home`. Without `secret_file` it starts open."""

    home: Path
    secret_file: Path | None = None
    _started: list[subprocess.Popen[bytes]] = field(default_factory=list, init=False)

    @contextmanager
    def joined(self, ui_port: int | None, on_wait: Callable[[str], None]) -> Iterator[None]:
        """Start the server or share the one running, without waiting for it to answer.

        With `ui_port` it must be a server of our own, with the UI and the scheduler.
        """
        (self.home / "users").mkdir(parents=True, exist_ok=True)
        if ui_port and self._running():
            on_wait(f"Waiting for another command's Prefect server in {self.home} to stop.")
        user = FileLock(self.home / "users" / f"{uuid.uuid4().hex}.lock")
        while not user.is_locked:
            with self.door():
                if not self._running() and not self.in_use():
                    secret_file = str(self.secret_file) if self.secret_file else None
                    self.note(Launch(ui_port or 0, bool(ui_port), secret_file))
                    self._start()
                    user.acquire()
                elif not ui_port and not self.stopping.exists():
                    if not self._running():
                        self._start()
                    user.acquire()
            time.sleep(0 if user.is_locked else POLL_SECONDS)
        leaving = threading.Event()
        keeper = threading.Thread(target=self._keep_alive, args=(leaving, on_wait), daemon=True)
        keeper.start()
        try:
            yield
        finally:
            leaving.set()
            keeper.join()
            self._leave(user)

    def api_url(self) -> str:
        """Wait until the server answers."""
        deadline = time.monotonic() + _START_SECONDS
        while not self.address.exists():
            if not self._running() or time.monotonic() > deadline:
                lines = self._log.read_text(errors="replace").strip().splitlines() or ["no message"]
                raise YieldtreeError(
                    f"The local Prefect server did not start: {lines[-1]} (see {self._log})."
                )
            time.sleep(POLL_SECONDS)
        return self.address.read_text()

    def is_at(self, url: str) -> bool:
        """Whether it is running, and `url` is its API."""
        with suppress(FileNotFoundError):
            same = url.rstrip("/").replace("//localhost:", f"//{HOST}:") == self.address.read_text()
            return same and self._running()
        return False

    def note(self, launch: Launch) -> None:
        write_whole(self.home / "launch.json", json.dumps(asdict(launch)).encode())

    def launch(self) -> Launch:
        return Launch(**json.loads((self.home / "launch.json").read_text()))

    def in_use(self) -> bool:
        for user in (self.home / "users").iterdir():
            if _held(user):
                return True
            user.unlink(missing_ok=True)
        return False

    def door(self) -> FileLock:
        return FileLock(self.home / "door.lock")

    @property
    def alive(self) -> Path:
        return self.home / "alive.lock"

    @property
    def address(self) -> Path:
        """Holds the API's URL, once it answers."""
        return self.home / "address"

    @property
    def stopping(self) -> Path:
        return self.home / "stopping"

    @property
    def _log(self) -> Path:
        return self.home / "server.log"

    def _running(self) -> bool:
        return _held(self.alive)

    def _start(self) -> None:
        self.address.unlink(missing_ok=True)
        self.stopping.unlink(missing_ok=True)
        if self._log.exists():
            self._log.replace(self.home / "previous.log")
        with self._log.open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "yieldtree.flows.cli.server.process", str(self.home)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # A user's own Prefect settings could point this server at another database.
                env={key: os.environ[key] for key in os.environ if "PREFECT_" not in key.upper()},
                # Ctrl-C is for the command, which still needs the server.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # on Windows
            )
        self._started[:] = [*(each for each in self._started if each.poll() is None), process]
        while process.poll() is None and not self._running():
            time.sleep(POLL_SECONDS / 5)

    def _keep_alive(self, leaving: threading.Event, say: Callable[[str], None]) -> None:
        """Prefect's clients try again for about a minute, so runs carry on through a restart."""
        while not self.address.exists():  # a first start that fails is for `api_url` to report
            if leaving.wait(POLL_SECONDS):
                return
        while not leaving.wait(_REVIVE_SECONDS):
            with suppress(OSError), self.door():  # a full disk may have room next time
                if not self._running():
                    self._start()
                    say(f"The Prefect server stopped, and is starting again (logs in {self.home}).")

    def _leave(self, user: FileLock) -> None:
        """The last user waits for the server to stop."""
        with self.door():
            user.release()
            last = not self.in_use()
        deadline = time.monotonic() + STOP_SECONDS
        while last and self._running() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS / 2)
            with self.door():
                last = not self.in_use()
        while last and self._started:
            process = self._started.pop()
            process.kill()  # it has let go of its database; this only ends the wait for it
            process.wait()


def _held(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True
