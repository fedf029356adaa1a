"""What the tree buys: revenue against its leaves and first-stage branches, and the plain fan.

python -m benchmarks.tree_shape DATA/hub
"""

import datetime as dt
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.backtests import DEMO_DAY, write_demo
from benchmarks.hub_problems import revenues
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation import backtest
from yieldtree.tasks.simulation.scoreboard import markdown_table
from yieldtree.tasks.simulation.scores import paired_gain
from yieldtree.tasks.warehouse.backtests import read_flown
from yieldtree.tasks.warehouse.connection import open_warehouse

# (leaves, branches). The first keeps every path and bundles none: it is the plain fan.
SHAPES = [(300, 300), (1, 1), (10, 5), (40, 10), (150, 1), (150, 5), (150, 20), (150, 150)]
PROBLEMS = ["rm_200_4_1.0_4.0", "rm_200_6_1.2_4.0", "rm_200_4_1.6_8.0"]
POLICIES = ["bid_prices", "levels"]
PATHS, DEMO_DAYS = 100, 42


def shaped(leaves, branches):
    # The decomposition, for speed: `benchmarks.hub` shows that it earns the same.
    shape = [f"tree.leaves={leaves}", f"tree.branches={branches}", "model.method=decomposition"]
    return read_settings(None, [*shape, f"backtest.policies={','.join(POLICIES)}"])


def demo_jobs(settings):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "demo.duckdb")
        load_folder(write_demo(Path(scratch)), path, settings.load)
        with open_warehouse(path) as warehouse:
            first = DEMO_DAY - dt.timedelta(days=DEMO_DAYS - 1)
            (flights,), histories = read_flown(warehouse, first, DEMO_DAY, settings.load)
    models = {job.day: backtest.fit(job) for job in backtest.fit_jobs(flights, histories, settings)}
    return backtest.replay_jobs(backtest.reconstruct(flights, settings), models, settings)


def earnings(folder, jobs, settings):
    """Revenue path by path: on the hub problems, then on the demo, for each policy."""
    hub = [revenues(folder / f"{name}.txt", POLICIES, PATHS, settings) for name in PROBLEMS]
    demo = [each for job in jobs for each in backtest.replay(replace(job, settings=settings))]
    return [np.concatenate([earned[policy] for earned in hub]) for policy in POLICIES] + [
        np.array([each.outcomes[policy].revenue for each in demo]) for policy in POLICIES
    ]


def main():
    folder, jobs, rows = Path(sys.argv[1]), demo_jobs(shaped(*SHAPES[0])), []
    fan = earnings(folder, jobs, shaped(*SHAPES[0]))
    for shape in SHAPES[1:]:
        gains = map(paired_gain, earnings(folder, jobs, shaped(*shape)), fan)
        cells = [f"{100 * gain:+.2f} ± {100 * (high - gain):.2f}" for gain, _, high in gains]
        rows.append([*map(str, shape), *cells])
    columns = [f"{place}, {policy}" for place in ("hub", "demo") for policy in POLICIES]
    print(markdown_table(["leaves", "branches", *columns], rows))
    print("\nRevenue in % above the plain fan's, with paired 95% margins.")


if __name__ == "__main__":
    main()
