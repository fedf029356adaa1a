"""How often the drift rule restarts a departure: `python -m benchmarks.drift [DATA]`.

Departures are solved as of several days, and checked 1, 3 and 6 days later unless they have passed
a DCP. The same checks are made with the net sales since the solve tripled, where that adds at
least 10 seats. Real bookings also hold true surprises, which count here as false alarms.
"""

import datetime as dt
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import airlines
from tests.markets import DatePlanner
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.planning import summarise
from yieldtree.tasks.scheduling.drift import drift
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

SETTINGS = read_settings(assignments=["model.method=decomposition"])
LATER = (1, 3, 6)
DAYS_AHEAD = 56


def paces(warehouse, as_of):
    """What each departure's plan expects, by network and date."""
    catalogue = read.catalogue(warehouse, as_of, SETTINGS.load)
    histories, found = read.histories(warehouse, catalogue), {}
    last = as_of + dt.timedelta(days=DAYS_AHEAD)
    for name, departures in read.departures(warehouse, catalogue, last=last).items():
        planner = DatePlanner(
            fit_demand(departures[0].network, histories[name], SETTINGS), SETTINGS
        )
        for departure in departures:
            pace = summarise(planner.plan(departure)).pace
            found[name, departure.date] = departure, pace
    return found


def checks(warehouse, as_of):
    solved, counts = paces(warehouse, as_of), Counter()
    for days in LATER:
        catalogue = read.catalogue(warehouse, as_of + dt.timedelta(days=days), SETTINGS.load)
        last = as_of + dt.timedelta(days=DAYS_AHEAD)
        for name, departures in read.departures(warehouse, catalogue, last=last).items():
            for now in departures:
                then, pace = solved[name, now.date]
                if now.dcp != then.dcp:
                    continue
                rule = pace, days / (then.horizon[0] - then.horizon[1]), SETTINGS.drift.false_alarms
                counts.update(checks=1, alarms=bool(drift(now, *rule)))
                extra = 2 * np.maximum(now.booked - then.booked, 0)
                if extra.sum() >= 10:
                    surge = replace(now, booked=now.booked + extra)
                    counts.update(surges=1, seen=bool(drift(surge, *rule)))
    return counts, catalogue.networks[0].products


def measure(title, folder, first, every, runs):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "drift.duckdb")
        load_folder(folder, path, SETTINGS.load)
        with open_warehouse(path) as warehouse:
            results = [checks(warehouse, first + dt.timedelta(days=every * n)) for n in range(runs)]
    total = sum((counts for counts, _ in results), Counter())
    print(
        f"| {title} | {results[0][1]:,} | {total['checks']} | "
        f"{total['alarms'] / total['checks']:.1%} | "
        f"{total['seen'] / total['surges']:.0%} of {total['surges']} |",
        flush=True,
    )


def main(data=None):
    print(f"Target: under {SETTINGS.drift.false_alarms:.0%} on demand that matches the history.\n")
    print("| data | products | checks | alarms | tripled sales seen |\n|---|---|---|---|---|")
    simulated = {
        "simulated flights": airlines.separate_flights(4),
        "simulated hub, 24 legs": airlines.hubs(24, 150),
    }
    for title, schedule in simulated.items():
        with tempfile.TemporaryDirectory() as folder:
            airlines.write_inputs(schedule, Path(folder))
            runs = 1 if schedule.legs == 4 else 3
            measure(title, Path(folder), airlines.AS_OF - dt.timedelta(days=60), -31, runs)
    if data:
        measure("hotel-nights", Path(data, "hotel-nights"), dt.date(2017, 1, 10), 31, 6)
        measure("hotel-weeks", Path(data, "hotel-weeks"), dt.date(2016, 9, 1), 24, 12)


if __name__ == "__main__":
    main(*sys.argv[1:])
