"""Night after night at 40 legs, under the settings that `init` writes: what grows or slows.

The nights share one process, so their seconds leave out Python's imports.
"""

import argparse
import datetime as dt
import sys
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from benchmarks.airlines import AS_OF, night_folder
from benchmarks.problems import FOLDER, SCHEDULES, warehouse_of
from benchmarks.processes import installed, megabytes
from benchmarks.tables import print_table
from yieldtree.flows.cli import app
from yieldtree.tasks.warehouse.work_folder import WorkFolder

CASE, NIGHTS_PER_ROW = "40-all", 10


def sizes(airline):
    work = WorkFolder(airline.warehouse)
    prefect = megabytes(work.prefect)
    own = megabytes(airline.warehouse), megabytes(work.root) - prefect, prefect
    return [f"{size:,.1f}" for size in (*own, megabytes(airline.folder / "handover"))]


def run(airline, *words):
    words = [*map(str, words), f"--warehouse={airline.warehouse}"]
    environment = {"PREFECT_API_URL": airline.url}
    if (
        result := CliRunner().invoke(app, words, env=environment, catch_exceptions=False)
    ).exit_code:
        sys.exit(result.output)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=SCHEDULES[CASE]().nights)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    given = parser.parse_args()
    folder = given.folder.resolve()
    with installed(warehouse_of(CASE, folder)) as airline, chdir(airline.folder):
        run(airline, "init")
        run(airline, "optimize", f"--as-of={AS_OF}")
        rows, nights = [[0, "", "", *sizes(airline)]], []
        for night in range(1, given.nights + 1):
            before = time.process_time()
            run(airline, "load", folder / CASE / night_folder(night))
            run(airline, "optimize", f"--as-of={AS_OF + dt.timedelta(days=night)}")
            nights.append((*airline.latest_run("solved"), time.process_time() - before))
            if night % NIGHTS_PER_ROW == 0:
                means = np.mean(nights[-NIGHTS_PER_ROW:], axis=0)
                rows.append([night, *(f"{mean:.0f}" for mean in means), *sizes(airline)])
                print(*rows[-1], file=sys.stderr)
    places = "warehouse", "work folder", "Prefect", "hand-overs"
    print_table(["night", "dates due", "processor s", *(f"{place}, MB" for place in places)], rows)


if __name__ == "__main__":
    main()
