import datetime as dt
import re
import shlex
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from yieldtree.flows.api import Project
from yieldtree.flows.cli import app
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.simulation.airlines import hub_network
from yieldtree.tasks.simulation.demo import earlier_day, write_files
from yieldtree.tasks.simulation.example_history import simulate

AS_OF = dt.date(2027, 3, 1)
WITHOUT_PREFECT = """
import shlex, sys
sys.modules["prefect"] = None
from yieldtree.flows.cli import app
for line in sys.argv[1:]:
    app(shlex.split(line)[1:], standalone_mode=False)
"""


def yieldtree(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).stdout


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def small():
    return simulate(hub_network(), AS_OF, days_flown=7)


def test_the_papers_flight_from_files_to_report(prefect_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yieldtree.toml").write_text('export.folder = "live"')
    line = "demo files --airline paper --warehouse 'my demo.duckdb'"
    output = yieldtree(line)
    assert "Simulated data" in (tmp_path / "files/report.html").read_text(encoding="utf-8")
    assert not (tmp_path / "yieldtree.duckdb").exists()
    assert not (tmp_path / "live").exists(), "simulated controls must not reach a real system"

    project = Project("my demo.duckdb")
    solves = project.read("solves")
    assert solves[solves.dcp == 0].scenarios.eq(150).all()
    assert solves.dcp.min() == 0
    assert list(project.read("day_clusters").sort_values("weekday").cluster) == [
        0,
        0,
        0,
        0,
        1,
        2,
        3,
    ]

    files = contents(tmp_path / "files")
    yieldtree(line)
    assert project.read("runs").solved.tolist() == [len(solves), 0]
    assert {file for file in files if file.read_bytes() != files[file]} <= {
        tmp_path / "files/report.html"
    }

    suggested = re.findall(r"yieldtree (?:explain|export|report) .*", output)
    shown = subprocess.check_output([sys.executable, "-c", WITHOUT_PREFECT, *suggested], text=True)
    assert re.search(r"is closed\..*Exported.*Wrote report\.html", shown, re.DOTALL)


def test_it_does_not_load_into_a_warehouse_with_other_data(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Project().load(small.write(tmp_path / "mine"))
    before = contents(tmp_path)
    with pytest.raises(InputError, match="--warehouse"):
        yieldtree(f"demo --as-of {AS_OF}")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["legs.csv", "Bookings.XLSX", "report.html"])
def test_it_does_not_write_among_the_users_files(small, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        write_files(tmp_path, small)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_it_remembers_its_day_and_keeps_a_file_that_the_user_has_edited(small, tmp_path):
    write_files(tmp_path, small)
    write_files(tmp_path, small)
    assert earlier_day(tmp_path) == AS_OF
    (tmp_path / "fares.csv").write_text("edited")
    with pytest.raises(InputError, match=r"fares\.csv"):
        write_files(tmp_path, small)
    assert (tmp_path / "fares.csv").read_text() == "edited"
