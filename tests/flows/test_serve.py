"""Deployments on a shared server, and runs while that server fails."""

import os
import select
import signal
import socket
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from uuid import uuid4

import httpx
import pytest
from prefect import get_client
from prefect.runner import Runner

from tests.flows.flights import wait_until
from yieldtree.flows.deployments import deployments, nightly_schedule
from yieldtree.flows.serve import as_left, pause_on_leaving
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings.operations import ScheduleSettings
from yieldtree.tasks.warehouse.work_folder import WorkFolder


@pytest.fixture
def proxy(prefect_server):
    """The test server, but every request gets an HTTP 500 while `failing` is set."""

    class Relay(BaseRequestHandler):
        def handle(self):
            address = ("127.0.0.1", httpx.URL(prefect_server).port)
            with suppress(OSError), socket.create_connection(address) as server:
                other_end = {self.request: server, server: self.request}
                while True:
                    source = select.select(list(other_end), [], [])[0][0]
                    if not (data := source.recv(65536)):
                        return
                    if source is self.request:
                        proxy.requests.append(data.partition(b" HTTP/")[0])
                        if proxy.failing:
                            source.sendall(b"HTTP/1.1 500 Down\r\nconnection: close\r\n\r\n")
                            return
                    other_end[source].sendall(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.failing, proxy.requests, proxy.daemon_threads = False, [], True
        proxy.url = f"http://127.0.0.1:{proxy.server_address[1]}/api"
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield proxy
        proxy.shutdown()


@pytest.mark.parametrize("cron", ["0 2 30 2 *", "0 0 31 4,6 *"])
def test_a_cron_that_never_fires_is_refused(cron):
    with pytest.raises(InputError, match="never fires"):
        nightly_schedule(ScheduleSettings(cron=cron))


def test_a_cron_for_leap_days_is_accepted():
    assert nightly_schedule(ScheduleSettings(cron="0 2 29 2 *")).cron == "0 2 29 2 *"


def test_warehouses_of_one_file_name_keep_their_own_deployments(prefect_server, tmp_path):
    def register(folder):
        warehouse = tmp_path / folder / "a?b&c.duckdb"
        warehouse.parent.mkdir(exist_ok=True)
        warehouse.touch()
        schedule = nightly_schedule(ScheduleSettings())
        nightly, *_ = deployments(warehouse, None, (), schedule, shared_server=True)
        return nightly.name, nightly.apply()

    north, south = register("north"), register("south")
    assert north[0] == "nightly-a_b_c"
    assert south[0].startswith("nightly-a_b_c-")
    with get_client(sync_client=True) as client:
        client.pause_deployment(north[1])
        assert register("east")[0] not in (north[0], south[0])
        (tmp_path / "north").rename(tmp_path / "moved")
        assert (register("south"), register("moved")) == (south, north)


def test_serving_again_undoes_its_own_pause_and_keeps_an_operators(
    prefect_server, tmp_path, capsys
):
    warehouse = tmp_path / f"{uuid4()}.duckdb"

    def serve():
        schedule = nightly_schedule(ScheduleSettings())
        nightly, *_ = deployments(warehouse, None, (), schedule, shared_server=False)
        stored = client.read_deployment(Runner().add_deployment(as_left(nightly)))
        return stored, stored.paused or not stored.schedules[0].active

    with get_client(sync_client=True) as client:
        stored, _ = serve()
        pause_on_leaving({stored.id})
        assert client.read_deployment(stored.id).paused
        assert not serve()[1]
        assert "paused" not in capsys.readouterr().err

        client.pause_deployment(stored.id)
        assert serve()[1]  # as after a kill
        pause_on_leaving({stored.id})
        assert serve()[1]
        assert "is paused in Prefect" in capsys.readouterr().err

        client.resume_deployment(stored.id)
        stored, is_paused = serve()
        assert not is_paused
        client.update_deployment_schedule(stored.id, stored.schedules[0].id, active=False)
        assert serve()[1]


def test_a_run_publishes_when_its_monitoring_fails(fresh, monkeypatch, capsys):
    def refuse(*arguments, **options):
        raise httpx.ReadTimeout("no answer")

    for name in (
        "progress.update_progress_artifact",
        "events.create_markdown_artifact",
        "events.emit_event",
        "events.get_client",
    ):
        monkeypatch.setattr(f"yieldtree.tasks.execution.{name}", refuse)
    folder = WorkFolder(fresh.path)
    folder.make()
    folder.unfinished.write_text(str(uuid4()))
    assert fresh.optimize().status == "completed"
    assert fresh.sql("select count(*) from solves") == [(6,)]
    said = capsys.readouterr().err
    for what in ("progress", "summary", "event run.completed", "crash of an earlier run"):
        assert f"Prefect did not get the {what}: no answer" in said


def test_serve_outlasts_an_outage_of_a_shared_server_and_pauses_on_ctrl_c(fresh, proxy):
    def polled():
        return b"POST /api/deployments/get_scheduled_flow_runs" in proxy.requests

    serve = fresh.start("serve", env=os.environ | {"PREFECT_API_URL": proxy.url})
    try:
        wait_until(polled)
        proxy.failing = True
        assert any("Serving is interrupted" in line for line in serve.stdout)
        proxy.failing, proxy.requests = False, []
        wait_until(polled)
    finally:
        serve.send_signal(signal.SIGINT)
        output, _ = serve.communicate(timeout=120)
    assert serve.returncode == 0, output
    assert "Serving again" in output
    with get_client(sync_client=True) as client:
        ours = [
            each for each in client.read_deployments() if str(fresh.path) in str(each.parameters)
        ]
    assert [each.paused for each in ours] == [True] * 3
