"""The commands and examples of the docs, run in the order printed."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests import ladders
from tests.published import SMALL
from yieldtree.flows.cli import app
from yieldtree.tasks.domain.errors import InputError

QUICK = [f"--set={key}={value}" for key, value in SMALL.items()]
QUICK += ["--set=backtest.policies=bid_prices,emsr_b", "--set=backtest.refit_days=180"]
QUICK += ["--set=model.method=decomposition"]
DOCS = Path(__file__).resolve().parents[1] / "docs"


@pytest.fixture(autouse=True)
def reader(prefect_server, tmp_path, monkeypatch):
    """An empty folder, with the command on PATH."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def blocks(page, language="sh"):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run(block, quick=QUICK):
    """Our own commands run in this process and on small trees, which saves a minute."""
    output = ""
    for part in re.split(r"^(yieldtree .*)$", block, flags=re.MULTILINE):
        if not part.startswith("yieldtree "):
            subprocess.run(["sh", "-ec", part], check=True)
            continue
        arguments = [*shlex.split(part, comments=True)[1:], *quick]
        result = CliRunner().invoke(app, arguments)
        if "# exit status 2" in part:
            assert isinstance(result.exception, InputError)
        else:
            assert result.exit_code == 0, f"{part}: {result.output} {result.exception!r}"
        output += result.stdout
    return output


def test_the_tutorial_leads_from_a_timetable_to_a_schedule(prefect_server):
    *steps, serve = blocks("tutorial.md")
    output = "".join(map(run, steps))
    assert re.search(r"flights +26 rows", output)
    assert "not in `flights`" not in output
    assert "LHR-VIE/Q/WEB on Friday 2027-03-05 is closed." in output
    assert "max_level 0 (No promotional fares)" in output
    changed = pd.read_csv("handover/handover-000002/product_limits.csv.gz")
    assert set(changed.departure_date.str[-2:]) == {"08", "09", "10", "13"}

    # The analyst's pages go on from the same warehouse.
    run("".join(blocks("desk.md")[1:] + blocks("rules.md") + blocks("handover.md")))
    assert "Backtest of 8 past flight dates" in Path("friday.html").read_text(encoding="utf-8")
    Path("changes/overrides.csv").write_text(*blocks("rules.md", "csv"))
    assert re.search(r"overrides +3 rows", run("yieldtree load changes"))

    with subprocess.Popen(["sh", "-c", f"exec {serve}"], stdout=subprocess.PIPE) as served:
        try:
            assert b"'0 2 * * *' (Europe/Vienna)" in served.stdout.readline()
            said = next(line for line in served.stdout if b"nightly deployment" in line).decode()
            name = re.search(r"optimize/nightly-yieldtree[-\w]*", said)[0]
            deployment = f"{prefect_server}/deployments/name/{name}"
            while (answer := httpx.get(deployment, timeout=60)).status_code == 404:
                with pytest.raises(subprocess.TimeoutExpired):
                    served.wait(0.3)
            assert answer.json()["schedules"][0]["schedule"]["timezone"] == "Europe/Vienna"
        finally:
            served.terminate()


def test_a_ticket_export_leads_to_prices(monkeypatch):
    Path("inputs").mkdir()
    *tables, export = blocks("price-ladders.md", "csv")
    for name, text in zip(("flights", "fare_classes", "market_fares"), tables, strict=True):
        Path(f"inputs/{name}.csv").write_text(text)
    Path("yieldtree.toml").write_text(*blocks("price-ladders.md", "toml"))
    monkeypatch.setattr(ladders, "FARES", fares := np.array([10, 14, 20, 28]))
    rng, rows, earned = np.random.default_rng(0), export.splitlines()[:1], 0
    for date in pd.date_range("2026-01-05", "2026-07-31"):
        for day, hour, step in ladders.Ladder().sell(rng)[0]:
            sold, fare = date + pd.Timedelta(days=-day, hours=hour), fares[int(step)]
            earned += fare * ("07-13" <= f"{date:%m-%d}" <= "07-19")
            if sold < pd.Timestamp("2026-07-21"):
                rows.append(f"T{len(rows)},C1,{date:%F},P{step + 1:.0f},WEB,{sold:%F %R},{fare}")
    Path("inputs/segments.csv").write_text("\n".join(rows))
    check, prices = blocks("price-ladders.md")
    output = run(check, [*QUICK, "--set=backtest.policies=actual,bid_prices"])
    assert re.search(rf"actual +\| +{earned:,} ", output)
    output = run(prices)
    assert "P4" in output
    assert "does not give back" not in output


def test_the_examples_of_the_api():
    run(*blocks("api.md"))
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testfile(str(DOCS / "api.md"), module_relative=False, optionflags=options)
    assert result.attempted > 10
    assert not result.failed
