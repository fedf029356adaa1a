"""`yieldtree optimize` on simulated airlines, from warehouse to published controls.

Each run takes a fresh copy of its warehouse and a Prefect server that is already up. Its time is
the flow run's, as Prefect records it, and its memory is the peak over all its processes.
"""

import itertools
import json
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

from benchmarks.airlines import AS_OF
from benchmarks.problems import arguments, last_departure, warehouse_of
from benchmarks.tables import print_table
from yieldtree.flows.cli.session import prefect_session
from yieldtree.tasks.execution.memory import GB, memory_needs
from yieldtree.tasks.settings import Settings

TARGETS = {
    "40-legs": "15 s, 2 GB",
    "200-legs": "60 s, 4 GB",
    "1000-legs": "360 s, 12 GB",
    "300-flights": "300 s; 1.6 times as fast as on one core",
}
GROWTH_TARGET = 1.5
YIELDTREE = str(Path(sys.executable).with_name("yieldtree"))


@dataclass(frozen=True)
class Measurement:
    name: str
    solved: int
    seconds: float  # of the flow run
    command_seconds: float  # with Python's imports and the connection to Prefect
    memory: float  # bytes
    step_seconds: dict[str, float]


@contextmanager
def on_cores(count):
    """Processes started within the block use only that many cores (on Linux)."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    usable = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(usable)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, usable)


def run_command(command, **options):
    """The seconds and the peak resident bytes of a command that must succeed."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} ended with status {process.returncode}.")
    return time.perf_counter() - started, peak


def measure(name, loaded, cores=2, *settings):
    with tempfile.TemporaryDirectory(dir=loaded.parent) as scratch, on_cores(cores):
        warehouse = Path(shutil.copy(loaded, scratch)).resolve()
        with prefect_session(warehouse) as url:
            from prefect import get_client  # the session sets Prefect up first

            seconds, memory = run_command(
                [YIELDTREE, "optimize", f"--as-of={AS_OF}", f"--warehouse={warehouse}", *settings],
                env=os.environ | {"PREFECT_API_URL": url},
                cwd=scratch,
            )
            with duckdb.connect(warehouse, read_only=True) as connection:
                run = connection.table("runs").select("solved", "step_seconds", "prefect_run_id")
                [(solved, steps, flow_run)] = run.fetchall()
            with get_client(sync_client=True) as client:
                in_flow = client.read_flow_run(flow_run).total_run_time.total_seconds()
    return Measurement(name, solved, in_flow, seconds, memory, json.loads(steps))


def main():
    cases, folder = arguments(__doc__, list(TARGETS))
    measure("compiling", warehouse_of("paper", folder), 2, "--set=model.method=decomposition")
    runs, rows, networks = [], [], []
    for case in cases:
        loaded = warehouse_of(case, folder)
        runs.append(run := measure(case, loaded))
        seconds, products, nonzero, estimate = f"{run.seconds:.1f}", "-", "-", "-"
        if case.endswith("flights"):
            runs.append(alone := measure(f"{case}, one core", loaded, 1))
            seconds += f" ({alone.seconds / run.seconds:.2f} times as fast as on one core)"
        else:
            history, departure = last_departure(loaded)
            networks.append((run, history.bookings.nnz))
            products, nonzero = f"{departure.network.products:,}", f"{history.bookings.nnz:,}"
            needs = memory_needs([departure], history, Settings())
            estimate = f"{sum(need.size for need in needs) / GB:.1f}"
        size = [products, nonzero, f"{run.solved:,}"]
        cost = [seconds, f"{run.command_seconds:.1f}", f"{run.memory / GB:.1f}", estimate]
        rows.append([case, *size, *cost, TARGETS.get(case, "")])
    header = ["case", "products", "non-zero demand", "departures", "seconds", "whole command"]
    print_table([*header, "peak GB", "estimated GB", "target"], rows)

    steps = dict.fromkeys(step for run in runs for step in run.step_seconds)
    print_table(
        ["seconds in step", *(run.name for run in runs)],
        [[step, *(f"{run.step_seconds.get(step, 0):.1f}" for run in runs)] for step in steps],
    )
    if len(networks) > 1:
        print_table(
            ["growth", "non-zero demand", "time", "memory", "target"],
            [
                [
                    f"{small.name} to {large.name}",
                    f"{more / fewer:.1f}",
                    f"{large.seconds / small.seconds:.1f}",
                    f"{large.memory / small.memory:.1f}",
                    f"at most {GROWTH_TARGET * more / fewer:.1f}",
                ]
                for (small, fewer), (large, more) in itertools.pairwise(networks)
            ],
        )


if __name__ == "__main__":
    main()
