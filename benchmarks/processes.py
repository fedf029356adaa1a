"""Running `yieldtree` as its users do, and measuring it from outside."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import psutil

from yieldtree.flows.cli.session import prefect_session

YIELDTREE = str(Path(sys.executable).with_name("yieldtree"))


def run_command(command, **options):
    """The seconds and the peak resident bytes of a command that must succeed."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} ended with status {process.returncode}.")
    return time.perf_counter() - started, peak


def megabytes(path):
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file()) / 1e6


@dataclass(frozen=True)
class Installation:
    """A warehouse in a folder of its own, with a Prefect server that is up."""

    warehouse: Path
    url: str

    @property
    def folder(self):
        return self.warehouse.parent

    def run(self, *words):
        """As `run_command`."""
        command = [YIELDTREE, *words, f"--warehouse={self.warehouse}"]
        return run_command(command, env=os.environ | {"PREFECT_API_URL": self.url}, cwd=self.folder)

    def latest_run(self, *columns):
        with duckdb.connect(self.warehouse, read_only=True) as connection:
            return connection.table("runs").order("run_id desc").select(*columns).fetchall()[0]


@contextmanager
def installed(loaded):
    """On a copy of that warehouse."""
    with tempfile.TemporaryDirectory(dir=loaded.parent) as scratch:
        warehouse = Path(shutil.copy(loaded, scratch)).resolve()
        with prefect_session(warehouse) as url:
            yield Installation(warehouse, url)
