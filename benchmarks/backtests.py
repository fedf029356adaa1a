"""`yieldtree backtest` over the last six months of the hotel's data sets, and of the demo.

python -m benchmarks.backtests DATA [--cases hotel-nights,demo] [--set key=value]
"""

import argparse
import datetime as dt
import subprocess
import tempfile
from pathlib import Path

from benchmarks.processes import YIELDTREE
from yieldtree.tasks.simulation.airlines import hub_network
from yieldtree.tasks.simulation.example_history import simulate

DEMO_DAY = dt.date(2027, 2, 28)
CASES = {
    "hotel-nights": ("2017-03-01", "2017-08-31"),
    "hotel-weeks": ("2017-03-01", "2017-08-31"),
    "hotel-stays": ("2017-03-01", "2017-08-31"),
    "demo": ("2026-09-01", str(DEMO_DAY)),
}


def write_demo(folder):
    return simulate(hub_network(), DEMO_DAY).write(folder / "inputs")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", type=lambda text: text.split(","), default=list(CASES))
    parser.add_argument("--set", action="append", default=[])
    given = parser.parse_args()
    for case in given.cases:
        with tempfile.TemporaryDirectory() as scratch:
            inputs = write_demo(Path(scratch)) if case == "demo" else given.folder / case
            shared = [f"--warehouse={scratch}/w.duckdb", *(f"--set={each}" for each in given.set)]
            first, last = CASES[case]
            print(f"\n## {case}\n", flush=True)
            subprocess.run([YIELDTREE, "load", inputs, *shared], check=True, capture_output=True)
            subprocess.run(
                [YIELDTREE, "backtest", "--from", first, "--to", last, *shared], check=True
            )


if __name__ == "__main__":
    main()
