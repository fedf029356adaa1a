"""Kills, a full disk, and other programs that hold the warehouse."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context

import httpx
import pytest
from typer.testing import CliRunner

from tests.flows.casualties import REPORTED, exit_status, fill_disk, kill
from tests.flows.flights import Airline, flights, wait_until
from yieldtree.flows.cli import app
from yieldtree.tasks.domain.runs import RunFailedError
from yieldtree.tasks.warehouse.connection import WarehouseLockedError
from yieldtree.tasks.warehouse.work_folder import WorkFolder

NO_WAIT = "run.lock_wait_seconds=0"
SOLVING = ("execution.solving.ParallelWork.record", None, 1)  # one or two dates share a task
IN_TRANSACTION = ("warehouse.statements.Warehouse.run", "queries/warehouse/publish/switch", 1)
COMMITTED = ("warehouse.publish._publish_once", None, 1)


@pytest.fixture(scope="module")
def new_controls(flights_optimized, tmp_path_factory):
    airline = flights_optimized.copy(tmp_path_factory.mktemp("undisturbed"))
    airline.optimize(0, "seed=1")
    assert airline.controls() != flights_optimized.controls()
    return airline.controls()


@pytest.mark.parametrize(
    ("mishap", "moment", "is_published", "solved", "reused"),
    [
        (kill, SOLVING, False, 6, {1, 2}),
        (kill, IN_TRANSACTION, False, 0, {0}),
        (kill, COMMITTED, True, 0, {0}),
        (fill_disk, SOLVING, False, 6, {1, 2}),
        (fill_disk, IN_TRANSACTION, False, 0, {0}),
    ],
)
def test_a_mishap_leaves_whole_controls_and_loses_no_work(
    airline, new_controls, prefect_server, mishap, moment, is_published, solved, reused
):
    old = airline.controls()
    status = exit_status(airline, prefect_server, mishap, moment)
    assert status == (-signal.SIGKILL if mishap is kill else REPORTED)
    assert airline.controls() == (new_controls if is_published else old)
    killed = mishap is kill and WorkFolder(airline.path).unfinished.read_text()
    summary = airline.optimize(0, "seed=1")
    if killed:
        assert httpx.get(f"{prefect_server}/flow_runs/{killed}").json()["state_type"] == "CRASHED"
    assert summary.solved == solved
    assert summary.reused in reused
    assert airline.controls() == new_controls
    assert airline.sql("select count(*) from run_solves") == [(12,)]
    folder = WorkFolder(airline.path)
    assert not [*folder.results.iterdir(), *folder.kept.iterdir()]


@contextmanager
def analyst(airline, read_only=True):
    program = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {read_only}); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", program, airline.path], **pipes) as process:
        process.stdout.readline()
        try:
            yield process
        finally:
            process.kill()


def run_and_keep(airline, *arguments, **options):
    with analyst(airline) as holder, pytest.raises(RunFailedError, match=f"PID {holder.pid}"):
        airline.optimize(*arguments, NO_WAIT, **options)


def test_results_are_kept_while_an_analyst_holds_the_file(airline, new_controls):
    old = airline.controls()
    run_and_keep(airline, 0, "seed=1")
    assert airline.controls() == old
    assert (
        "wait for `yieldtree publish`: 1"
        in CliRunner().invoke(app, airline.arguments("status")).output
    )
    assert "Run 2" in CliRunner().invoke(app, airline.arguments("publish")).output
    assert airline.controls() == new_controls


def test_a_run_waits_for_the_holder_and_names_it(airline, capsys):
    with analyst(airline, read_only=False) as holder, ThreadPoolExecutor() as pool:
        with pytest.raises(WarehouseLockedError):
            airline.optimize(0, NO_WAIT)
        capsys.readouterr()
        run = pool.submit(copy_context().run, airline.optimize)
        wait_until(lambda: f"PID {holder.pid}" in capsys.readouterr().err)
        holder.kill()
        assert run.result().status == "completed"


def test_a_kept_older_run_does_not_replace_a_kept_newer_one(airline):
    run_and_keep(airline, 1, solve_all=True)
    run_and_keep(airline, 0, solve_all=True)
    CliRunner().invoke(app, airline.arguments("publish"))
    assert airline.sql("select count(*) from runs") == [(3,)]
    assert airline.sql("select distinct run_id from protection_levels") == [(2,)]


@pytest.mark.parametrize(
    ("change", "reused"),
    [("select 1", 6), ("update bookings set seats = 2 where itinerary = 'B'", 3), ("seed=2", 0)],
)
def test_finished_work_is_reused_only_for_the_same_data_and_settings(airline, change, reused):
    run_and_keep(airline, 0, "seed=1")
    WorkFolder(airline.path).kept_runs()[0].unlink()
    if not change.startswith("seed"):
        airline.sql(change)
    assert airline.optimize(0, change if change.startswith("seed") else "seed=1").reused == reused


def test_a_damaged_result_is_solved_again(airline, new_controls):
    run_and_keep(airline, 0, "seed=1")
    damaged = min(WorkFolder(airline.path).results.glob("*/bid_prices.parquet"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert airline.optimize(0, "seed=1").solved == 6
    assert airline.controls() == new_controls


def test_kept_results_never_reach_another_warehouse_of_that_name(airline):
    run_and_keep(airline, 0, "seed=1")
    airline.path.unlink()
    other = Airline.loaded(airline.path.parent, flights(["C"], ahead=(2,)))
    other.optimize()
    assert other.sql("select run_id, network from run_solves") == [(1, "C")]


def test_runs_on_one_warehouse_take_turns(fresh):
    start = threading.Barrier(2)

    def run():
        start.wait()
        return fresh.optimize().solved

    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(copy_context().run, run) for _ in range(2)]
    assert sorted(run.result() for run in runs) == [0, 6]
