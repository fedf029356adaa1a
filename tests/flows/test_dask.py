"""A real Dask scheduler with two worker processes, one of which is killed in mid-run."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

distributed = pytest.importorskip("distributed")
pytest.importorskip("prefect_dask")

# These workers could not open the warehouse. The first one dies inside a solve.
WORKER = """
import duckdb, os, signal, sys
del duckdb.connect
if sys.argv.pop(1) == "doomed":
    from yieldtree.tasks.execution import jobs
    jobs.plan_window = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
import yieldtree.flows.optimize
from distributed.cli.dask_worker import main
main()
"""


def test_dask_survives_a_killed_worker_and_equals_threads(fresh, airline, tmp_path):
    with ExitStack() as stack:

        def start(*words):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, *words], stderr=subprocess.DEVNULL, cwd=tmp_path)
            )
            stack.callback(process.kill)
            return process

        cluster = stack.enter_context(
            distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        )
        address = cluster.scheduler_address
        options = (address, "--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1")
        doomed, sound = (start("-c", WORKER, fate, *options) for fate in ("doomed", "sound"))
        cluster.wait_for_workers(2, timeout=120)
        summary = fresh.optimize(0, "run.runner=dask", f"run.dask_address={address}")
        assert (doomed.wait(10), sound.poll()) == (-9, None)
    assert (summary.solved, summary.failed) == (6, 0)
    assert fresh.controls() == airline.controls()
