"""A tiny simulated airline, with the files and commands that its operator has."""

import datetime as dt
import random
import shutil
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pandas as pd

from yieldtree.flows.api import Project
from yieldtree.flows.cli.editions import rollback
from yieldtree.flows.optimize import optimize, restart

FIRST_DAY = dt.date(2024, 3, 31)
HORIZON, SEATS = 6, 12
ROUTES = {"A": ["A"], "B": ["B"], "AB": ["A", "B"], "C": ["C"]}
BOOKINGS = ["booking_id", "departure_date", "itinerary", "fare_class", "pos", "booked_on"]


def day(days):
    return FIRST_DAY + dt.timedelta(days)


DATES = [day(n) for n in range(-18, 60, 3)]


def fares(top=300, itineraries=tuple(ROUTES)):
    rows = [
        (itinerary, fare_class, "WEB", fare * len(ROUTES[itinerary]))
        for itinerary in itineraries
        for fare_class, fare in (("Y", top), ("Q", 90))
    ]
    return pd.DataFrame(rows, columns=["itinerary", "fare_class", "pos", "fare"])


def sales(on):
    """Most of them come on a date's first day on sale, so that each has enough to lose."""
    draw = random.Random(on.toordinal())
    return pd.DataFrame(
        [
            (f"{on}/{date}/{itinerary}/{n}", date, itinerary, draw.choice("YQQ"), "WEB", on)
            for date in DATES
            if 0 <= (date - on).days <= HORIZON
            for itinerary, early in (("A", 4), ("B", 4), ("AB", 3), ("C", 7))
            for n in range(early if (date - on).days == HORIZON else draw.random() < 0.5)
        ],
        columns=BOOKINGS,
    )


@dataclass
class Office:
    """A project's folder. The selling system's folder lies elsewhere, and never moves."""

    folder: Path
    outlet: Path
    retention: int | None = None
    control: str | None = None

    @classmethod
    def founded(cls, folder, has_timetable):
        office = cls(folder / "project", folder / "outlet")
        tables = {
            "legs": pd.DataFrame({"leg": list("ABC"), "compartment": "ECO", "capacity": SEATS}),
            "itineraries": pd.DataFrame(
                [(name, leg) for name, legs in ROUTES.items() for leg in legs],
                columns=["itinerary", "leg"],
            ),
            "fare_classes": pd.DataFrame({"fare_class": ["Y", "Q"], "compartment": "ECO"}),
            "fares": fares(),
            "dcps": pd.DataFrame({"days_before": [HORIZON, 3, 0]}),
            "bookings": pd.concat(sales(day(n)) for n in range(-18 - HORIZON, 1)),
        }
        if has_timetable:
            tables["departures"] = pd.DataFrame({"departure_date": DATES})
        office.inbox.mkdir(parents=True)
        for name, table in tables.items():
            table.to_csv(office.inbox / f"{name}.csv", index=False)
        with duckdb.connect(office.path):
            pass
        office.optimize(FIRST_DAY, nightly=True)
        return office

    @property
    def path(self):
        return self.folder / "airline.duckdb"

    @property
    def inbox(self):
        return self.folder / "inbox"

    @property
    def settings(self):
        return {
            "scenarios.count": 8,
            "tree.leaves": 3,
            "run.workers": 1,
            "run.retries": 0,
            "run.lock_wait_seconds": 0,
            "schedule.lock_wait_seconds": 0,
            "schedule.inbox": self.inbox,
            "schedule.inbox_quiet_seconds": 0,
            "handover.folder": self.outlet,
            "handover.format": "csv",
            "handover.selling_days": 1,
            "retention.runs": self.retention or "none",
            "demand.controls_in_force": self.control or "none",
        }

    @property
    def project(self):
        unset = {key: None for key, value in self.settings.items() if value == "none"}
        return Project(self.path, settings=self.settings | unset)

    def options(self, *more):
        assignments = [f"{key}={value}" for key, value in self.settings.items()]
        return {"warehouse": self.path, "assignments": [*assignments, *more]}

    def optimize(self, as_of, *assignments, **options):
        return optimize(as_of, **options, **self.options(*assignments))

    def restart(self, date, dcp):
        return restart(date, dcp, **self.options())

    def rollback(self, run):
        rollback(run, **self.options())

    def load(self, name, table):
        """By hand, from a folder of corrections."""
        folder = self.folder / "corrections"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        table.to_csv(folder / f"{name}.csv", index=False)
        self.project.load(folder)

    def sql(self, *statements):
        with duckdb.connect(self.path) as connection:
            return [connection.execute(statement).fetchall() for statement in statements]
