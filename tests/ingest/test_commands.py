import re

from typer.testing import CliRunner

from tests.warehouse.inputs import stored
from yieldtree.flows.cli import app
from yieldtree.tasks.settings import Settings, read_settings, setting_fields


def run(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.output


def test_what_init_writes_loads_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init")
    assert "Nothing was loaded" in run("load", "inputs", "--check")
    assert stored("yieldtree.duckdb", "from legs") == []
    assert "Warning" not in run("load", "inputs")
    assert stored("yieldtree.duckdb", "select count(*) from fares") == [(2,)]


def test_a_load_says_what_it_did_and_can_be_undone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init")
    run("load", "inputs")
    (tmp_path / "fares.csv").write_text("itinerary,fare_class,pos,fare\nAAA-BBB,Y,WEB,310\n")
    assert "0 added, 1 changed, 1 removed" in run("load", "fares.csv")
    assert "1 added, 1 changed, 0 removed" in run("load", "--undo")
    assert stored("yieldtree.duckdb", "select fare from fares order by fare") == [(120,), (300,)]


CHOSEN = ["model.overbooking_cap=0.15", "retention.runs=14"]
CHOSEN += ["handover.folder=handover", "handover.keep=14"]


def test_the_settings_file_shows_every_default_and_a_few_choices(tmp_path):
    run("init", str(tmp_path))
    config = tmp_path / "yieldtree.toml"
    text = config.read_text(encoding="utf-8")
    capped = read_settings(None, CHOSEN)
    assert read_settings(config) == capped != Settings()
    assert len(re.findall(r"(?m)^(# )?\w+( = |: not set)", text)) == len(list(setting_fields()))
    config.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text), encoding="utf-8")
    assert read_settings(config) == capped


def test_init_keeps_given_settings_and_existing_files(tmp_path):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "legs.xlsx").write_text("mine")
    given = ["load.columns.Flug Nr=leg", "seed=7", "model.overbooking_cap=0"]
    run("init", str(tmp_path), *(f"--set={assignment}" for assignment in given))
    run("init", str(tmp_path))
    assert read_settings(tmp_path / "yieldtree.toml") == read_settings(None, CHOSEN + given)
    assert not (tmp_path / "inputs" / "legs.csv").exists()
