"""How quiet the morning queue is on ordinary simulated mornings, and whether it finds what matters.

python -m benchmarks.morning [--seeds FIRST:END] [--folder FOLDER]

Each seed simulates the demo's seven legs with five weeks on sale. The queue is read after a run on
those records, and again after a run on the same records with five events planted in them.
"""

import argparse
import datetime as dt
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.proving_ground.__main__ import seed_range
from benchmarks.tables import print_table
from yieldtree.flows.api import Project
from yieldtree.tasks.simulation.airlines import hub_network
from yieldtree.tasks.simulation.example_events import with_events
from yieldtree.tasks.simulation.example_family import with_family_route
from yieldtree.tasks.simulation.example_history import simulate

DAYS_ON_SALE, FIRST_ROWS = 35, 10
QUICK = {"tree.leaves": 10, "tree.branches": 4, "model.method": "decomposition"}
# A row finds an event only if it names the flight for a reason that fits.
REASONS = {
    "a lost feed": {"fault"},
    "a slump": {"pace_shift", "pace", "empty_seats"},
    "a group": {"group"},
    "a surge": {"pace", "pickup", "selling_out"},
    "a smaller aircraft": {"fewer_seats", "denied_boardings"},
}


def queue(example, folder):
    """A warehouse that is in the folder already is only read."""
    project = Project(folder / "yieldtree.duckdb", settings=QUICK)
    if not project.warehouse.exists():
        project.load(example.write(folder / "inputs"))
        project.optimize(example.as_of)
    return project.queue()


def finds(rows, event):
    """Any reason of a row counts for all its flights, which share its cause."""
    for row in rows[(rows.place <= FIRST_ROWS) & rows.kind.isin(REASONS[event.kind])].itertuples():
        named = [(row.leg, row.departure_date), *row.flights]
        if any(leg == event.leg and event.date in (None, date) for leg, date in named):
            return True
    return False


def main(seeds, folder):
    shares, lengths, found = [], [], Counter(dict.fromkeys(REASONS, 0))
    for seed in seeds:
        today = dt.date(2027, 3, 1) + dt.timedelta(days=seed)
        hub = simulate(hub_network(), today, seed=seed, days_flown=182, days_on_sale=DAYS_ON_SALE)
        ordinary = with_family_route(hub, seed)
        rows = queue(ordinary, folder / f"{seed}-ordinary")
        listed = {flight for flights in rows.flights for flight in flights}
        shares.append(len(listed) / (DAYS_ON_SALE * ordinary.tables["legs"].leg.nunique()))
        eventful, events = with_events(ordinary, seed)
        rows = queue(eventful, folder / f"{seed}-eventful")
        lengths.append(rows.place.nunique())
        found.update(event.kind for event in events if finds(rows, event))
        missed = [str(event) for event in events if not finds(rows, event)]
        print(f"seed {seed}: {shares[-1]:.1%} listed; missed {missed or 'nothing'}", flush=True)
    count, mean = len(seeds), sum(shares) / len(shares)
    print_table(
        ["measure", "result"],
        [
            ["flights listed on an ordinary morning", f"{mean:.1%}, at most {max(shares):.1%}"],
            ["rows on a morning with five events", f"{min(lengths)} to {max(lengths)}"],
            *([f"{kind} in the first ten rows", f"{n} of {count}"] for kind, n in found.items()),
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default=range(100, 110))
    parser.add_argument("--folder", type=Path, help="keeps the warehouses, to be read again")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(given.seeds, given.folder or Path(scratch))
