"""How often real cancellations trip the guard against collapsed bookings, and lost rows escape it.

python -m benchmarks.collapse DATA
"""

import datetime as dt
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.scheduling.collapse import CollapseRule
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

SETTINGS = Settings().load
NIGHTS = 28


def thinned(departure, share):
    """With that share of every record missing."""
    so_far, kept = departure.so_far, 1 - share
    gone = replace(so_far.cancellations, seats=so_far.cancellations.seats * kept)
    so_far = replace(so_far, bookings=so_far.bookings * kept, cancellations=gone)
    return replace(departure, booked=departure.booked * kept, so_far=so_far)


def nightly_runs(warehouse, first):
    """Each departure is solved at its DCPs, and each alarm is confirmed at once."""
    counts, peaks, roots, alarmed = Counter(), {}, {}, set()
    for night in range(NIGHTS):
        day = first + dt.timedelta(days=night)
        catalogue = read.catalogue(warehouse, day, SETTINGS)
        (network,) = catalogue.networks
        if night == 0:
            rule = CollapseRule(
                network, {network: read.histories(warehouse, catalogue)[network.name]}.get
            )
        for now in read.departures(warehouse, catalogue)[network.name]:
            seats, before = rule.counts(now), peaks.get(now.date, {})
            alarm = bool(rule.finding(now, before))
            counts.update(checks=bool(before), alarms=alarm)
            if alarm:
                alarmed.add(day)
            elif night % 7 == 1 and np.max([n for _, n in before.values()], initial=0) >= 20:
                counts.update(losses=1, seen=bool(rule.finding(thinned(now, 0.75), before)))
            if before and not alarm and roots[now.date] == now.dcp:
                seats = {leg: max(seats[leg], before[leg], key=lambda c: c.seats) for leg in seats}
            peaks[now.date], roots[now.date] = seats, now.dcp
    return counts, len(alarmed)


def main(data):
    print(
        "| data | from | checks | alarms | nights with one | lost rows seen |\n" + "|---" * 6 + "|"
    )
    for name in ("hotel-nights", "hotel-weeks"):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "collapse.duckdb")
            load_folder(Path(data, name), path, SETTINGS)
            for first in (dt.date(2016, 7, 1), dt.date(2017, 1, 1)):
                with open_warehouse(path) as warehouse:
                    counts, nights = nightly_runs(warehouse, first)
                print(
                    f"| {name} | {first} | {counts['checks']:,} | {counts['alarms']} | "
                    f"{nights} of {NIGHTS} | "
                    f"{counts['seen'] / counts['losses']:.1%} of {counts['losses']:,} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
