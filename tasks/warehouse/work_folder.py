"""The folder beside a warehouse, for what must work while the file itself is locked."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from yieldtree.tasks.domain.errors import InputError, YieldtreeError


@dataclass(frozen=True)
class WorkFolder:
    """`yieldtree.duckdb.work/` for `yieldtree.duckdb`."""

    warehouse: Path

    @property
    def root(self) -> Path:
        warehouse = self.warehouse.resolve()
        return warehouse.with_name(f"{warehouse.name}.work")

    @property
    def results(self) -> Path:
        """The checkpoints of finished tasks."""
        return self.root / "results"

    @property
    def kept(self) -> Path:
        """The manifests of finished runs that wait to be published."""
        return self.root / "kept"

    @property
    def prefect(self) -> Path:
        """The local Prefect server's database."""
        return self.root / "prefect"

    @property
    def secret(self) -> Path:
        """The password of what is served for this warehouse."""
        return self.root / "secret"

    @property
    def desk_address(self) -> Path:
        """Holds the desk's URL while it is served."""
        return self.root / "desk-address"

    @property
    def unfinished(self) -> Path:
        """Holds the Prefect id of the current run, and so stays behind if that is killed."""
        return self.root / "unfinished"

    @property
    def waiting(self) -> Path:
        """Names the kept run that is waiting for the warehouse, and can still be cancelled."""
        return self.root / "waiting"

    @property
    def flow_runs(self) -> Path:
        """The ids of this warehouse's runs in Prefect, for retention."""
        return self.root / "flow-runs"

    def require(self) -> None:
        """Check that the warehouse exists, so that a mistyped name leaves no work folder behind."""
        if not self.warehouse.is_file():
            raise InputError(
                f"There is no warehouse at {self.warehouse}. Create one with "
                "`yieldtree load DIR`, or name yours with --warehouse."
            )
        if self._is_inaccessible():
            raise YieldtreeError(
                f"{self.root} is private to another user. Run this command as that user."
            )

    def make(self) -> None:
        """Create the folder, or make it private to its owner: runs execute what they find in it."""
        self.require()
        try:
            self.root.mkdir(mode=0o700, exist_ok=True)
            if self.root.stat().st_mode & 0o077:
                self.root.chmod(0o700)
        except OSError as error:
            raise YieldtreeError(
                f"Cannot make {self.root} a private folder: {error.strerror}. Run this command "
                "as the user who owns the warehouse."
            ) from None

    def kept_runs(self) -> list[Path]:
        """The oldest first. Other users, who may still read the warehouse, see none."""
        return [] if self._is_inaccessible() else sorted(self.kept.glob("*.json"))

    def drop_waiting_run(self) -> None:
        """Drop a run that was stopped while waiting to publish. Its solves can be reused."""
        with suppress(FileNotFoundError):
            name = self.waiting.read_text()
            for path in self.kept_runs():
                if path.name == name:
                    path.unlink()
            self.waiting.unlink()

    def is_running(self) -> bool:
        return self._is_unfinished() and self._is_locked()

    def was_killed(self) -> bool:
        """Whether the latest run died without cleaning up.

        The marker is checked twice, since a run may finish normally between the two looks.
        """
        return self._is_unfinished() and not self._is_locked() and self._is_unfinished()

    @contextmanager
    def exclusive(self, on_wait: Callable[[str], None]) -> Iterator[None]:
        """Wait for the warehouse's other runs. The system frees the lock of a killed one."""
        self.make()
        for folder in (self.results, self.kept):
            folder.mkdir(parents=True, exist_ok=True)
        lock, holder = FileLock(self.root / "run.lock"), self.root / "run.pid"
        try:
            lock.acquire(blocking=False)
        except Timeout:
            pid = f" (PID {holder.read_text()})" if holder.exists() else ""
            on_wait(f"Waiting for another run{pid} on {self.warehouse} to finish.")
            lock.acquire()
        try:
            holder.write_text(str(os.getpid()))
            self.drop_waiting_run()
            yield
        finally:
            lock.release()

    def _is_unfinished(self) -> bool:
        return not self._is_inaccessible() and self.unfinished.exists()

    def _is_locked(self) -> bool:
        """Try the lock. A process id would not do: that of a killed run may have been reused."""
        try:
            with FileLock(self.root / "run.lock", blocking=False):
                return False
        except Timeout:
            return True

    def _is_inaccessible(self) -> bool:
        return self.root.is_dir() and not os.access(self.root, os.R_OK | os.X_OK)
