"""The commands and examples of the docs, run as they are printed."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pandas as pd
import pytest

DOCS = Path(__file__).resolve().parents[1] / "docs"


@pytest.fixture(autouse=True)
def reader(prefect_server, tmp_path, monkeypatch):
    """An empty folder, with the command on PATH."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def blocks(page, language="sh"):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run(block):
    result = subprocess.run(["sh", "-ec", block], capture_output=True, text=True)
    stated = re.search(r"# exit status (\d)", block)
    assert result.returncode == (int(stated[1]) if stated else 0), block + result.stderr
    return result.stdout


def test_the_tutorial_leads_from_files_to_a_schedule(prefect_server):
    *steps, serve = blocks("tutorial.md")
    output = "".join(map(run, steps))
    assert "LHR-VIE/Q/WEB on Friday 2027-03-05 is closed." in output
    assert "max_level 0 (No promotional fares)" in output
    solves = pd.read_csv("controls/solves.csv")
    assert list(solves.departure_date[solves.run_id == 2].str[-2:]) == ["08", "09", "10", "13"]

    # The analyst's page goes on from the same warehouse.
    run("".join(blocks("analysis.md")))
    assert "Backtest of 4 flown departures" in Path("friday.html").read_text(encoding="utf-8")
    Path("changes/overrides.csv").write_text(*blocks("analysis.md", "csv"))
    assert re.search(r"overrides +3 rows", run("yieldtree load changes"))

    with subprocess.Popen(["sh", "-c", f"exec {serve}"], stdout=subprocess.PIPE) as served:
        try:
            assert b"'0 2 * * *' (Europe/Vienna)" in served.stdout.readline()
            deployment = f"{prefect_server}/deployments/name/optimize/yieldtree"
            while (answer := httpx.get(deployment, timeout=60)).status_code == 404:
                with pytest.raises(subprocess.TimeoutExpired):
                    served.wait(0.3)
            assert answer.json()["schedules"][0]["schedule"]["timezone"] == "Europe/Vienna"
        finally:
            served.terminate()


def test_the_examples_of_the_api():
    run(*blocks("api.md"))
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testfile(str(DOCS / "api.md"), module_relative=False, optionflags=options)
    assert result.attempted > 10
    assert not result.failed
