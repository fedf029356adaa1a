"""Commands that start their own Prefect server."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import httpx
import psutil
import pytest

from tests.flows.flights import AS_OF, day, wait_until
from yieldtree.flows.orphans import SERVE_PID
from yieldtree.flows.server import LocalServer
from yieldtree.flows.session import prefect_session
from yieldtree.tasks.errors import YieldtreeError
from yieldtree.tasks.warehouse.folder import WorkFolder


def without_server():
    return {key: text for key, text in os.environ.items() if key != "PREFECT_API_URL"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))


def test_a_one_off_run_shows_later_in_serve_which_runs_deployments_and_leaves_nothing(fresh):
    one_off = fresh.start("optimize", "--as-of", AS_OF, env=without_server())
    (server,) = wait_until(psutil.Process(one_off.pid).children)
    output, _ = one_off.communicate()
    assert one_off.returncode == 0, output
    assert "6 departures solved" in output
    assert len(output.splitlines()) < 12
    assert all_gone([server])
    with closing(sqlite3.connect(WorkFolder(fresh.path).prefect / "prefect.db")) as records:
        tasks = records.execute("select name, state_type from task_run").fetchall()
    assert ("publish", "COMPLETED") in tasks

    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    options = [
        f"--set=schedule.{item}"
        for item in (f"port={port}", "timezone=Asia/Tokyo", "cron=0 2 1 1 *")
    ]
    serve = fresh.start("serve", *options, env=without_server())
    try:
        assert "Serving" in serve.stdout.readline()

        def deployments():
            found = httpx.post(f"{url}/deployments/filter", timeout=60).json()
            return len(found) == 3 and {each["entrypoint"].split(".")[-1]: each for each in found}

        served = wait_until(deployments)
        schedule = served["optimize"]["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("0 2 1 1 *", "Asia/Tokyo")
        parameter = served["restart"]["parameter_openapi_schema"]["properties"]["departure"]
        assert (parameter["format"], bool(parameter["description"])) == ("date", True)
        assert "<html" in httpx.get(f"http://127.0.0.1:{port}/", follow_redirects=True).text
        assert httpx.post(f"{url}/task_runs/count", json={}).json() == len(tasks)
        children = psutil.Process(serve.pid).children(recursive=True)
        listening = {c.laddr.ip for p in children for c in p.net_connections() if not c.raddr}
        assert listening == {"127.0.0.1"}

        request = {"parameters": {"departure": str(day(8)), "dcp": 2, "leg": "A"}}
        address = f"{url}/deployments/{served['restart']['id']}/create_flow_run"
        flow_run = httpx.post(address, json=request, timeout=60).json()["id"]

        def final_state():
            state = httpx.get(f"{url}/flow_runs/{flow_run}", timeout=60).json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state

        assert wait_until(final_state, 300)["type"] == "COMPLETED"
        assert fresh.sql("select dcp from solves where run_id = 2") == [(2,)]
        children += psutil.Process(serve.pid).children(recursive=True)
    finally:
        serve.send_signal(signal.SIGTERM)
        output, _ = serve.communicate(timeout=120)
    assert serve.returncode == 0, output
    wait_until(lambda: all_gone(children))


def test_the_server_of_a_killed_command_stops(fresh):
    command = fresh.start("optimize", "--as-of", AS_OF, env=without_server())
    children = wait_until(psutil.Process(command.pid).children)
    command.kill()
    command.communicate()
    wait_until(lambda: all_gone(children))


def test_a_served_run_ends_when_serve_is_killed():
    program = [sys.executable, "-c", "import yieldtree.flows; print(flush=True); input()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen(program, **pipes) as serve,
        subprocess.Popen(program, **pipes, env=os.environ | {SERVE_PID: str(serve.pid)}) as run,
    ):
        run.stdout.readline()
        assert run.poll() is None
        serve.kill()
        assert run.wait(60) == 1


def test_a_taken_port_is_a_clear_error(tmp_path):
    server = LocalServer(tmp_path)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        server.joined(taken.getsockname()[1], print),
        pytest.raises(YieldtreeError, match=r"schedule\.port"),
    ):
        server.api_url()


def test_a_named_server_that_does_not_answer_is_a_clear_error(fresh, monkeypatch):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{silent.getsockname()[1]}/api")
        with pytest.raises(YieldtreeError, match="does not answer"), prefect_session(fresh.path):
            pass
