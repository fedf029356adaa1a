"""A small warehouse with real runs in it, for the tests of what reads results."""

import datetime as dt
import shutil

import pandas as pd
import pytest

from tests.once import built_once
from yieldtree.flows.api import Project
from yieldtree.tasks.simulation.airlines import hub_network
from yieldtree.tasks.simulation.example_history import simulate

AS_OF = dt.date(2027, 3, 3)
THURSDAY, FRIDAY, SATURDAY = (AS_OF + dt.timedelta(days=days) for days in (1, 2, 3))
SMALL = {"scenarios.count": 30, "tree.leaves": 12, "tree.branches": 4}

# Codes and words that a page, a spreadsheet or a console could take for its own.
AGENT, WEB = "=1+1", "007"
MARKUP = "</script><img src=x onerror=alert(1)><b>[bold]"
CLASS_Q = "<r>Q</r>"


def load_overrides(project, folder, *rows):
    folder.mkdir(exist_ok=True)
    pd.DataFrame(rows).to_csv(folder / "overrides.csv", index=False)
    project.load(folder)


@pytest.fixture(scope="session")
def published(tmp_path_factory, prefect_server):
    """Run 1 is as of the day before; run 2 follows new bookings and two overrides on Saturday."""
    folder = built_once(tmp_path_factory, "published", _publish)
    return Project(folder / "yieldtree.duckdb", settings=SMALL)


def _publish(folder):
    example = simulate(hub_network(), AS_OF, days_flown=42, days_on_sale=3)
    for table in example.tables.values():
        table.replace({"AGENT": AGENT, "WEB": WEB, "Q": CLASS_Q}, inplace=True)
    project = Project(folder / "yieldtree.duckdb", settings=SMALL)
    project.load(example.write(folder / "inputs"))
    project.optimize(AS_OF - dt.timedelta(days=1))
    saturday = {"departure_date": SATURDAY, "itinerary": "VIE-ARN"}
    load_overrides(
        project,
        folder / "overrides",
        saturday | {"fare_class": "Y", "max_level": 0, "reason": MARKUP},
        saturday | {"demand_factor": 1.5, "reason": "Trade fair"},
    )
    project.optimize(AS_OF, solve_all=True)


@pytest.fixture
def own_copy(published, tmp_path):
    """The same, for a test that changes it."""
    return Project(shutil.copy(published.warehouse, tmp_path / "copy.duckdb"), settings=SMALL)
