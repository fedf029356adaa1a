"""Every failure shows in `status`, as an alert and as an event. Backups can be restored."""

import duckdb
import httpx
import pandas as pd
import pytest
from prefect import get_client
from prefect.exceptions import ObjectNotFound
from typer.testing import CliRunner

from tests.flows.flights import QUICK, day, wait_until
from yieldtree.flows.api import InputError, Project, YieldtreeError
from yieldtree.flows.backtest import backtest
from yieldtree.flows.cli import app
from yieldtree.flows.optimize import optimize


def assert_reported(airline, url, state, kind, words):
    ((status, flow_run),) = airline.sql(
        "select status, prefect_run_id from runs order by run_id desc limit 1"
    )
    assert status == state
    ((message,),) = airline.sql("select message from alerts where kind = ?", kind)
    assert words in message
    shown = CliRunner().invoke(app, airline.arguments("status")).output
    assert f"error {kind}" in shown
    assert words in shown

    def events():
        related = {"id": [f"prefect.flow-run.{flow_run}"]}
        query = {"filter": {"event": {"prefix": ["yieldtree."]}, "related": related}}
        found = httpx.post(f"{url}/events/filter", json=query).json()["events"]
        return {event["event"].replace("-", "_") for event in found}

    wait_until(lambda: {f"yieldtree.run.{state}", f"yieldtree.alert.error.{kind}"} <= events())


def test_broken_settings_are_reported(airline, tmp_path, prefect_server):
    (config := tmp_path / "broken.toml").write_text("[tree]\nleafs = 3\n")
    with pytest.raises(InputError):
        optimize(day(1), warehouse=airline.path, config=config)
    assert_reported(airline, prefect_server, "failed", "bad_input", "did you mean tree.leaves")


def test_a_failed_hand_over_is_reported(airline, tmp_path, prefect_server):
    (tmp_path / "out").write_text("a file where the folder should be")
    with pytest.raises(YieldtreeError):
        airline.optimize(1, f"handover.folder={tmp_path / 'out'}")
    assert_reported(airline, prefect_server, "partly_failed", "not_exported", "not exported")


def test_a_cut_off_file_is_named_first_and_its_faults_are_grouped(airline, tmp_path):
    project = Project(airline.path)
    airline.sql("delete from bookings where booked_on > ?", day(0))
    (tmp_path / "in").mkdir()
    fares = project.read("fares")[["itinerary", "fare_class", "pos", "fare"]]
    fares.head(2).to_csv(tmp_path / "in" / "fares.csv", index=False)
    with pytest.raises(InputError) as raised:
        project.load(tmp_path / "in")
    first, *rest = str(raised.value).splitlines()
    assert first.startswith("fares.csv is refused: it would remove 4 and change 0 row(s)")
    assert len(rest) == 3  # one for each class that lacks a fare
    assert len(project.read("fares")) == 6


def test_a_run_from_the_form_names_the_forms_fields(airline, monkeypatch):
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "any")
    with pytest.raises(InputError, match=r"`until` \S+ lies before `departure`"):
        airline.restart(8, 1, until=day(2))


def test_retention_covers_failed_runs_and_backtests(airline):
    keep = "retention.runs=1"
    with pytest.raises(InputError):
        airline.restart(9, 1)
    for _ in range(2):
        backtest(day(-1), day(0), airline.path, None, [*QUICK, keep, 'backtest.policies=["fcfs"]'])
        old = airline.sql("select prefect_run_id from runs where status = 'failed'")
    airline.optimize(1, keep)
    assert airline.sql("select backtest_id from backtests") == [(2,)]
    assert airline.sql("from runs where status = 'failed'") == []
    with get_client(sync_client=True) as client, pytest.raises(ObjectNotFound):
        client.read_flow_run(old[0][0])


def test_runs_that_only_fail_are_pruned_too(airline):
    airline.sql("update legs set capacity = -1")
    for _ in range(3):
        with pytest.raises(InputError):
            airline.optimize(1, "retention.runs=2")
    assert airline.sql("select run_id from runs where status = 'failed'") == [(3,), (4,)]
    assert airline.sql("select count(*) from open_fares") == [(6,)]


def test_a_restored_backup_is_whole_and_must_take_the_hand_over_back(airline, tmp_path):
    project, folder = Project(airline.path), tmp_path / "out"
    airline.sql("create table notes as select 'mine' as note")
    controls, fares = airline.controls(), project.read("open_fares")
    project.backup(tmp_path / "monday.duckdb")
    with pytest.raises(InputError, match="there already"):
        project.backup(tmp_path / "monday.duckdb")
    airline.optimize(1, f"handover.folder={folder}")

    aside = project.restore(tmp_path / "monday.duckdb")
    assert (airline.controls(), airline.sql("from notes")) == (controls, [("mine",)])
    assert sorted(project.read("open_fares").seats) == sorted(fares.seats)
    with duckdb.connect(aside) as replaced:
        assert replaced.sql("select count(*) from runs").fetchall() == [(2,)]
    with pytest.raises(InputError, match="--take-over"):
        project.hand_over(folder)
    written = project.hand_over(folder, take_over=True)
    (limits,) = (file for file in written if "product_limits" in file.name)
    assert len(pd.read_csv(limits)) == len(controls["protection_levels"])


def test_what_is_no_backup_replaces_nothing(airline, tmp_path):
    controls = airline.controls()
    (tmp_path / "notes.txt").write_text("not a warehouse")
    with pytest.raises(InputError, match="no DuckDB file"):
        Project(airline.path).restore(tmp_path / "notes.txt")
    assert airline.controls() == controls
