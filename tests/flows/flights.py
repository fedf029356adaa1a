"""Two small simulated flights, and a warehouse to run the flows on."""

import datetime as dt
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from yieldtree.flows.optimize import optimize, restart
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.settings import Settings

AS_OF = dt.date(2024, 3, 31)
AHEAD = (2, 8, 12)  # days from AS_OF to the departures on sale
FARES = {"Y": 400.0, "M": 200.0, "Q": 80.0}
QUICK = ["scenarios.count=30", "tree.leaves=8", "run.retry_seconds=0", "run.workers=2"]
CONTROLS = (
    "protection_levels",
    "protection_plan",
    "compartment_limits",
    "authorizations",
    "bid_prices",
)


def day(days):
    return AS_OF + dt.timedelta(days=days)


def flights(legs=("A", "B"), ahead=AHEAD, flown=35):
    """Input tables. Bookings run on to each departure, past the as-of day."""
    rng = np.random.default_rng(7)
    dates = [day(n) for n in (*range(1 - flown, 1), *ahead)]
    bookings = []
    for leg in legs:
        for date in dates:
            for fare_class, mean, earliest in (("Y", 6, 8), ("M", 10, 16), ("Q", 20, 24)):
                for lead in rng.integers(0, earliest, rng.poisson(mean)).tolist():
                    left = int(rng.integers(0, lead + 1))
                    cancelled = date - dt.timedelta(days=left) if rng.random() < 0.1 else None
                    booked = date - dt.timedelta(days=lead)
                    bookings.append((date, leg, fare_class, "WEB", booked, cancelled))
    keys = ["itinerary", "fare_class", "pos"]
    return {
        "legs": pd.DataFrame({"leg": legs, "compartment": "ECO", "capacity": 30}),
        "itineraries": pd.DataFrame({"itinerary": legs, "leg": legs}),
        "fare_classes": pd.DataFrame({"fare_class": list(FARES), "compartment": "ECO"}),
        "fares": pd.DataFrame(
            [(leg, name, "WEB", fare) for leg in legs for name, fare in FARES.items()],
            columns=[*keys, "fare"],
        ),
        "dcps": pd.DataFrame({"days_before": [21, 14, 7, 3, 0]}),
        "departures": pd.DataFrame({"departure_date": dates}),
        "bookings": pd.DataFrame(
            bookings, columns=["departure_date", *keys, "booked_on", "cancelled_on"]
        ),
    }


@dataclass(frozen=True)
class Airline:
    """A warehouse, used as the commands use it."""

    path: Path

    @classmethod
    def loaded(cls, folder, tables):
        inputs = folder / "inputs"
        inputs.mkdir(parents=True)
        for name, table in tables.items():
            table.to_csv(inputs / f"{name}.csv", index=False)
        load_folder(inputs, folder / "airline.duckdb", Settings().load)
        return cls(folder / "airline.duckdb")

    def copy(self, folder):
        folder.mkdir(exist_ok=True)
        (folder / self.path.name).write_bytes(self.path.read_bytes())
        return Airline(folder / self.path.name)

    def optimize(self, days=0, *assignments, **options):
        return optimize(
            day(days), warehouse=self.path, assignments=[*QUICK, *assignments], **options
        )

    def restart(self, days, dcp, **options):
        return restart(day(days), dcp, warehouse=self.path, assignments=QUICK, **options)

    def arguments(self, *words):
        settings = [word for assignment in QUICK for word in ("--set", assignment)]
        return [str(word) for word in (words[0], *settings, *words[1:], "--warehouse", self.path)]

    def start(self, *words, **options):
        """The command in a process of its own."""
        program = [sys.executable, "-c", "from yieldtree.flows.cli import main; main()"]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen([*program, *self.arguments(*words)], **output | options)

    def sql(self, statement, *parameters):
        with duckdb.connect(self.path) as connection:
            return connection.execute(statement, parameters).fetchall()

    def controls(self, where="true"):
        """Every published number, without the run that it came from."""
        with duckdb.connect(self.path) as connection:
            return {
                view: connection.execute(
                    f"select * exclude (run_id) from {view} where {where} order by all"
                ).fetchall()
                for view in CONTROLS
            }

    def reasons(self, summary):
        """Why the run solved each departure, by network and days after AS_OF."""
        query = "select network, departure_date, reason from solves where run_id = ?"
        rows = self.sql(query, summary.run_id)
        return {(network, (date - AS_OF).days): reason for network, date, reason in rows}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    pause = 0.05  # grows, since asking a starting server slows it down
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause := min(pause * 1.2, 1))
    return found
