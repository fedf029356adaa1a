"""Commands that start their own Prefect server."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from types import SimpleNamespace

import httpx
import psutil
import pytest
from prefect.events import emit_event
from prefect.settings import temporary_settings

from tests.flows.flights import AS_OF, Airline, day, wait_until
from yieldtree.flows.cli.server import LocalServer
from yieldtree.flows.cli.session import named_server, prefect_session
from yieldtree.flows.orphans import SERVE_PID
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.warehouse.work_folder import WorkFolder


def without_server():
    return os.environ | {"PREFECT_API_URL": ""}


def answers(origin):
    with suppress(httpx.TransportError):
        return httpx.get(f"{origin}/api/health").is_success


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


@pytest.fixture(scope="module")
def one_off(flights_loaded, tmp_path_factory):
    """A run in a hostile place: odd names, an open work folder, and other Prefect settings."""
    folder = tmp_path_factory.mktemp("server") / "r&d %20"
    airline = Airline(flights_loaded.copy(folder).path.rename(folder / "a&b%20.duckdb"))
    WorkFolder(airline.path).prefect.mkdir(parents=True)
    WorkFolder(airline.path).root.chmod(0o777)
    stray = f"sqlite+aiosqlite:///{folder.parent}/stray.db"
    (folder / "prefect.toml").write_text(f'[server.database]\nconnection_url = "{stray}"')
    (folder / "pyproject.toml").write_text('[tool.prefect.server.api]\nbase_path = "/other"')
    (folder / ".env").write_text("PREFECT_API_AUTH_STRING=other:server")
    command = airline.start("optimize", "--as-of", AS_OF, env=without_server(), cwd=folder)
    (server,) = wait_until(psutil.Process(command.pid).children)
    output, _ = command.communicate()
    assert command.returncode == 0, output
    with closing(sqlite3.connect(WorkFolder(airline.path).prefect / "prefect.db")) as records:
        tasks = records.execute("select name, state_type from task_run").fetchall()
        events = [event for (event,) in records.execute("select event from events")]
    return SimpleNamespace(
        airline=airline, output=output, server=server, tasks=tasks, events=events
    )


def test_a_one_off_run_keeps_its_records_in_private_and_leaves_no_server(one_off):
    assert "6 flight dates solved" in one_off.output
    assert "Prefect" not in one_off.output
    assert len(one_off.output.splitlines()) < 12
    assert all_gone([one_off.server])
    assert ("publish", "COMPLETED") in one_off.tasks
    assert "end of records" not in dict(one_off.tasks)
    assert "yieldtree.run.completed" in one_off.events
    folder = WorkFolder(one_off.airline.path)
    assert [path.stat().st_mode & 0o777 for path in (folder.root, folder.secret)] == [0o700, 0o600]
    assert not (folder.root.parents[1] / "stray.db").exists()


def test_serve_is_closed_to_others_outlives_its_server_and_leaves_nothing(
    one_off, fresh, monkeypatch, capsys
):
    airline, port = one_off.airline, free_port()
    folder, origin = WorkFolder(airline.path), f"http://127.0.0.1:{port}"
    secret = folder.secret.read_text()
    owner = httpx.Client(base_url=f"{origin}/api", auth=tuple(secret.split(":")), timeout=60)
    options = [
        f"--set=schedule.{item}"
        for item in (f"port={port}", "timezone=Asia/Tokyo", "cron=0 2 1 1 *")
    ]
    serve = airline.start("serve", *options, env=without_server(), cwd=airline.path.parent)
    try:
        assert "Serving" in serve.stdout.readline()

        def deployments():
            found = owner.post("/deployments/filter").json()
            return len(found) == 3 and {each["entrypoint"].split(".")[-1]: each for each in found}

        served = wait_until(deployments)
        assert served["optimize"]["name"] == "nightly-a_b_20"
        schedule = served["optimize"]["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("0 2 1 1 *", "Asia/Tokyo")
        parameter = served["restart"]["parameter_openapi_schema"]["properties"]["departure"]
        assert (parameter["format"], bool(parameter["description"])) == ("date", True)
        page = httpx.get(f"{origin}/runs", headers={"accept": "text/html"}, follow_redirects=True)
        assert (page.url.path, "<html" in page.text) == ("/v2/runs", True)
        assert "prefect-password" in httpx.get(f"{origin}/sign-in").text
        assert owner.post("/task_runs/count", json={}).json() == len(one_off.tasks)
        (server,) = psutil.Process(serve.pid).children()
        assert {each.laddr.ip for each in server.net_connections()} == {"127.0.0.1"}

        assert httpx.post(f"{origin}/api/deployments/filter").status_code == 401
        for headers, status in [
            ({"origin": origin}, 200),
            ({"origin": f"http://localhost:{port}", "host": f"localhost:{port}"}, 200),
            ({"origin": "http://127.0.0.1:1"}, 403),
            ({"origin": "null"}, 403),
            ({"host": f"other.example:{port}"}, 403),
        ]:
            assert owner.post("/deployments/filter", headers=headers).status_code == status

        emit_event("tests.earlier", {"prefect.resource.id": "tests"})  # to the shared server
        monkeypatch.setenv("PREFECT_API_URL", f"http://localhost:{port}/api")
        with prefect_session(airline.path) as url:  # its own warehouse's commands need nothing
            assert url == f"{origin}/api"
        assert "Prefect did not get" not in capsys.readouterr().err
        for wrong in (None, "yieldtree:wrong"):
            with (
                temporary_settings({"api.auth_string": wrong}),
                pytest.raises(YieldtreeError, match="Set PREFECT_API_AUTH_STRING"),
                prefect_session(fresh.path),
            ):
                pass
        with temporary_settings({"api.auth_string": secret}), prefect_session(fresh.path):
            pass

        server.kill()
        wait_until(lambda: all_gone([server]) and answers(origin))
        request = {"parameters": {"departure": str(day(8)), "dcp": 2, "leg": "A"}}
        address = f"/deployments/{served['restart']['id']}/create_flow_run"
        assert httpx.post(f"{origin}/api{address}", json=request).status_code == 401

        def created():
            answer = owner.post(address, json=request)
            busy = answer.status_code == 503  # Prefect's own clients try again too
            return not busy and answer.raise_for_status().json()["id"]

        flow_run = wait_until(created)

        def final_state():
            state = owner.get(f"/flow_runs/{flow_run}").json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state

        assert wait_until(final_state, 300)["type"] == "COMPLETED"
        assert airline.sql("select dcp from solves where run_id = 2") == [(2,)]
        children = psutil.Process(serve.pid).children(recursive=True)
    finally:
        owner.close()
        serve.send_signal(signal.SIGTERM)
        output, _ = serve.communicate(timeout=120)
    assert serve.returncode == 0, output
    wait_until(lambda: all_gone(children))
    with closing(sqlite3.connect(folder.prefect / "prefect.db")) as records:
        assert records.execute("select paused from deployment").fetchall() == [(1,)] * 3


def test_a_profile_names_the_server_unless_the_environment_does(tmp_path, monkeypatch):
    (tmp_path / "profiles.toml").write_text(
        'active = "a"\n[profiles.a]\nPREFECT_API_URL = "http://127.0.0.1:1/api"\n[profiles.b]\n'
    )
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    monkeypatch.setenv("PREFECT_API_URL", "")
    assert named_server() is None
    monkeypatch.delenv("PREFECT_API_URL")
    assert named_server() == "http://127.0.0.1:1/api"
    monkeypatch.setenv("PREFECT_PROFILE", "b")
    assert named_server() is None


def test_an_unprotected_server_has_no_secret_and_stops_with_a_killed_command(fresh):
    command = fresh.start("optimize", "--set=server.protected=false", env=without_server())
    children = wait_until(psutil.Process(command.pid).children)
    command.kill()
    command.communicate()
    wait_until(lambda: all_gone(children))
    assert LocalServer(WorkFolder(fresh.path).prefect).launch().secret_file is None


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
