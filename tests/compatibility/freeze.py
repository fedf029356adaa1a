"""Freeze a release as test data. Run it with that release's own Python, from this repository:

    git worktree add ../released c4d7b41
    uv run --project ../released python -m tests.compatibility.freeze ../released 0.1.0

It writes releases/0.1.0/, which the tests then find by themselves. A later release of that version
number is named after its format, as format-13 is for commit 0ffd04c.
"""

import contextlib
import inspect
import json
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from tests.compatibility.surface import FLOWS, command, flags, parameters
from yieldtree.flows import api

PAGES = ("README.md", *(f"docs/{n}.md" for n in ("tutorial", "desk", "rules", "handover", "api")))
CONTROLS = ("solves", "protection_levels", "compartment_limits", "authorizations", "bid_prices")
WAREHOUSE = "yieldtree.duckdb"
SETTINGS = "[scenarios]\ncount = 20\n\n[tree]\nleaves = 6\n"
FARES = {"Y": 400, "M": 200, "Q": 80}


def write_inputs(folder):
    """Simulated: two legs and their connection, with sales that run on past the runs' days."""
    rng, dates = np.random.default_rng(4), pd.date_range("2024-03-04", "2024-04-08")
    routes = [("A-B", "A-B"), ("B-C", "B-C"), ("A-C", "A-B"), ("A-C", "B-C")]
    keys = ["itinerary", "fare_class", "pos"]
    products = [(route, code, "WEB") for route in dict(routes) for code in FARES]
    sold = pd.DataFrame(
        [(date, *each) for date in dates for each in products for _ in range(rng.poisson(5))],
        columns=["departure_date", *keys],
    )
    lead = rng.integers(0, sold.fare_class.map({"Y": 8, "M": 16, "Q": 24}))
    left = pd.to_timedelta(rng.integers(0, lead + 1), "D").where(rng.random(len(sold)) < 0.1)
    sold["booked_on"] = sold.departure_date - pd.to_timedelta(lead, "D")
    sold["cancelled_on"] = sold.departure_date - left
    tables = {
        "legs": {"leg": ["A-B", "B-C"], "compartment": "ECO", "capacity": [24, 28]},
        "itineraries": pd.DataFrame(routes, columns=["itinerary", "leg"]),
        "fare_classes": {"fare_class": list(FARES), "compartment": "ECO"},
        "fares": pd.DataFrame([(*p, FARES[p[1]]) for p in products], columns=[*keys, "fare"]),
        "dcps": {"days_before": [21, 14, 7, 3, 0]},
        "departures": {"departure_date": dates},
        "bookings": sold,
        "closures": {"departure_date": dates[:3], "fare_class": "Q"}
        | {"closed_from": dates[:3], "closed_until": dates[:3]},
        "overrides": {"departure_date": dates[-1:], "demand_factor": 1.2, "reason": "Trade fair"},
    }
    folder.mkdir()
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)


def save_controls(folder):
    folder.mkdir()
    with duckdb.connect(WAREHOUSE, read_only=True) as connection:
        for view in CONTROLS:
            connection.table(view).write_parquet(str(folder / f"{view}.parquet"))


def hand_over():
    if "--handover" in flags("export"):
        command("export", "handover", "--handover", "--format", "csv")


def make_project(archive):
    """Three published runs, a backtest, and a fourth run that a reader kept from publishing."""
    Path("yieldtree.toml").write_text(SETTINGS)
    write_inputs(Path("inputs"))
    command("load", "inputs")
    command("optimize", "--as-of", "2024-03-31")
    save_controls(Path("after-run-1"))
    hand_over()
    command("optimize", "--as-of", "2024-04-01", "--all")
    hand_over()
    command("restart", "--departure", "2024-04-08", "--dcp", "2")
    command("backtest", "--from", "2024-03-30", "--to", "2024-03-31")
    with duckdb.connect(WAREHOUSE, read_only=True):
        command("optimize", "--as-of", "2024-04-02", "--set=run.lock_wait_seconds=0", status=1)
    project = Path(
        shutil.copytree(".", "../project", ignore=shutil.ignore_patterns("prefect", "secret"))
    )
    command("publish")
    save_controls(project / "after-publish")

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(archive, "w:xz") as tar:
        tar.add(project, ".", filter=anonymous)


def dotted(values, prefix=""):
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def interface():
    names = re.findall(r"^[│|] ([a-z]+) ", command("--help"), re.MULTILINE)
    functions = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]
    methods = [f"Project.{name}" for name in vars(api.Project) if not name.startswith("_")]
    offered = [f"{api.__name__}.{name}" for name in ("Project", *methods, *functions)]
    return {
        "commands": {name: flags(name) for name in names},
        "settings": dict(dotted(json.loads(api.Project().read("runs").settings[0]))),
        "exports": api.__all__,
        "parameters": {name: parameters(name) for name in (*FLOWS, *offered)},
    }


def main(checkout, release):
    folder = Path(__file__).resolve().parent / "releases" / release
    folder.mkdir(exist_ok=True)
    for page in map(Path(checkout).joinpath, PAGES):
        blocks = re.findall(r"(?ms)^```(?:sh|csv|toml|pycon)\n.*?^```\n", page.read_text("utf-8"))
        (folder / f"{page.stem.lower()}.txt").write_text("\n".join(blocks), "utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "work").mkdir()
        with contextlib.chdir(Path(scratch, "work")):
            make_project(folder / "project.tar.xz")
            text = re.sub(r"\n {3,}|\n  (?=\])", "", json.dumps(interface(), indent=1))
    (folder / "interface.json").write_text(text + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
