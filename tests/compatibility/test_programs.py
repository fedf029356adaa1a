"""What a release's docs told users to write still runs."""

import doctest
import json
import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.compatibility.surface import command, flags, parameters
from yieldtree.flows import api

RELEASES = Path(__file__).resolve().with_name("releases")
QUICK = ["--set=scenarios.count=12", "--set=tree.leaves=4", "--set=tree.branches=2"]
QUICK += ["--set=backtest.policies=bid_prices,emsr_b", "--set=backtest.refit_days=180"]
QUICK += ["--set=model.method=decomposition"]


def blocks(release, page, language="sh"):
    text = (release / f"{page}.txt").read_text(encoding="utf-8")
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)


def follow(steps):
    """On small trees. `serve` and `desk` never end, so here they only have their words parsed."""
    printed = ""
    for part in re.split(r"(?m)^(yieldtree .*)$", "".join(steps)):
        if part.startswith("yieldtree "):
            words = shlex.split(part, comments=True)[1:]
            extra = ["--help"] if words[0] in ("serve", "desk") else QUICK
            printed += command(*words, *extra, status=2 if "# exit status 2" in part else 0)
        else:
            subprocess.run(["sh", "-ec", part], check=True)
    return printed


def interface(release):
    return json.loads((release / "interface.json").read_text(encoding="utf-8"))


def test_the_readme(project, release, prefect_server):
    Path("yieldtree.duckdb").unlink()
    Path("yieldtree.duckdb.work").rename("unused")
    # It optimises as of today, so the simulated dates move there.
    shift = pd.Timestamp.today().normalize() - pd.Timestamp("2024-04-06")
    for file in Path("inputs").iterdir():
        table = pd.read_csv(file)
        for column in table.filter(regex="_date$|_on$|^closed_"):
            table[column] = pd.to_datetime(table[column]) + shift
        table.to_csv(file, index=False)
    follow(blocks(release, "readme"))
    assert len(project.read("solves")) > 0
    assert Path("rm.html").is_file()


@pytest.mark.parametrize("release", [RELEASES / "0.1.0"], indirect=True, ids=["0.1.0"])
def test_the_tutorial_and_the_analysts_page(release, prefect_server):
    printed = follow(blocks(release, "tutorial"))
    assert "max_level 0 (No promotional fares)" in printed
    solves = pd.read_csv("controls/solves.csv")
    assert list(solves.departure_date[solves.run_id == 2].str[-2:]) == ["08", "09", "10", "13"]

    assert "LHR-VIE-ATH/Q/WEB on Friday" in follow(blocks(release, "analysis"))
    Path("changes/overrides.csv").write_text(*blocks(release, "analysis", "csv"))
    Path("yieldtree.toml").write_text(*blocks(release, "analysis", "toml"))
    command("load", "changes")
    assert len(api.Project().read("overrides")) == 3


@pytest.mark.parametrize("page", ["tutorial", "analysis", "handover"])
def test_the_steps_of_format_13_are_among_those_that_the_manuals_test_runs(page):
    """Once a page changes, run its frozen steps here instead."""
    today = ["desk", "rules"] if page == "analysis" else [page]
    text = "".join((RELEASES.parents[2] / f"docs/{each}.md").read_text("utf-8") for each in today)

    def commands(steps):
        return [line.partition("#")[0].strip() for line in steps.splitlines()]

    released, present = commands("".join(blocks(RELEASES / "format-13", page))), commands(text)
    assert released
    assert [line for line in released if line not in present] == []


def test_the_examples_of_the_api(release, prefect_server):
    follow(blocks(release, "api"))
    text = "\n".join(blocks(release, "api", "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, "api", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(examples)
    assert result.attempted > 10
    assert not result.failed


def test_every_command_keeps_its_flags(release):
    commands = interface(release)["commands"]
    assert "--replay" in commands["optimize"]
    for name, released in commands.items():
        assert set(released) <= set(flags(name)), name


def test_every_setting_takes_its_released_value(release):
    settings = interface(release)["settings"]
    assert "tree.leaves" in settings
    api.Project(settings=settings)  # which refuses a key that it does not know


def test_every_function_and_flow_takes_its_released_arguments(release):
    assert set(interface(release)["exports"]) <= set(api.__all__)
    for name, released in interface(release)["parameters"].items():
        present = parameters(name)
        by_place = [each[0] for each in released if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert [each[0] for each in present[: len(by_place)]] == by_place, name
        assert {each[0] for each in released} <= {each[0] for each in present}, name
        assert {p[0] for p in present if p[2]} <= {p[0] for p in released if p[2]}, name
