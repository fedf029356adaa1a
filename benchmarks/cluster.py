"""A first run on a Dask cluster of two worker processes, one of which is killed midway."""

import os
import signal
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from dask.utils import key_split
from distributed import Client, LocalCluster, WorkerPlugin
from distributed.protocol import serialize_bytelist
from pyarrow.parquet import read_metadata

from benchmarks.airlines import AS_OF, DATES_ON_SALE
from benchmarks.problems import arguments, warehouse_of
from benchmarks.processes import installed
from benchmarks.tables import print_table
from yieldtree.tasks.warehouse.work_folder import WorkFolder


class Weighing(WorkerPlugin):
    """Logs the bytes of each task, and of its result."""

    def setup(self, worker):
        self.worker = worker

    def transition(self, key, start, finish, **_):
        if finish == "executing":
            self.log(key, "sent", self.worker.state.tasks[key].run_spec)
        elif finish == "memory" and start == "executing":
            self.log(key, "returned", self.worker.data[key])

    def log(self, key, way, value):
        size = sum(memoryview(part).nbytes for part in serialize_bytelist(value, compression=False))
        self.worker.log_event("bytes", (key_split(key), way, size))


def run_and_kill(airline, client):
    """The run's seconds, and the flight dates that had been solved at the kill."""
    on_dask = "--set=run.runner=dask", f"--set=run.dask_address={client.scheduler.address}"
    folder, done = WorkFolder(airline.warehouse), 0
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(airline.run, "optimize", f"--as-of={AS_OF}", *on_dask)
        while done < DATES_ON_SALE / 2 and not wait([run], timeout=5).done:
            done = sum(
                read_metadata(f).num_rows for f in folder.results.glob("[!.]*/solves.parquet")
            )
        os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
        return run.result()[0], done


def main():
    cases, folder = arguments(__doc__, ["200-all"])
    local = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": 0, "dashboard_address": None}
    for case in cases:
        with (
            installed(warehouse_of(case, folder)) as airline,
            LocalCluster(host="127.0.0.1", **local) as cluster,
            Client(cluster) as client,
        ):
            client.register_plugin(Weighing())
            seconds, done = run_and_kill(airline, client)
            solved, failed = airline.latest_run("solved", "failed")
            sizes = defaultdict(list)
            for _, (step, way, size) in client.get_events("bytes"):
                sizes[step, way].append(size / 1e6)
        print(f"{case}: {solved} solved, {failed} failed, {seconds:,.0f} s; killed at {done}.\n")
        print_table(
            ["task", "MB", "tasks", "mean", "most"],
            [
                [*key, len(own), f"{np.mean(own):.1f}", f"{max(own):.1f}"]
                for key, own in sizes.items()
            ],
        )


if __name__ == "__main__":
    main()
