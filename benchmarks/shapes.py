"""Demand of any shape, learnt from history alone, against the exact optimum.

python -m benchmarks.shapes [--shapes "cup final"] [--paths 40] [--histories 3] [--set key=value]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.shapes import SHAPES, shares
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.policies import CONTROLS
from yieldtree.tasks.simulation.scoreboard import markdown_table


def row(name, given):
    """Means over the histories, and last the bid prices of a tree that branches by level alone."""
    shape, cells = SHAPES[name], []
    for policies, extra in (given.policies, []), (["bid_prices"], ["demand.regimes=false"]):
        settings = read_settings(None, [*given.set, *extra])
        found = [shares(shape, policies, given.paths, settings, s) for s in range(given.histories)]
        for policy in policies:
            share, margin = 100 * np.array([each[policy] for each in found]).T
            cells.append(f"{share.mean():.1f} ± {np.linalg.norm(margin) / len(margin):.1f}")
    vars(shape).pop("value", None)  # its programme can take a hundred megabytes
    return [name, *cells]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", choices=list(SHAPES), default=list(SHAPES))
    parser.add_argument("--policies", type=lambda text: text.split(","), default=list(CONTROLS))
    parser.add_argument("--paths", type=int, default=40)
    parser.add_argument("--histories", type=int, default=3)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.processes) as pool:
        rows = list(pool.map(partial(row, given=given), given.shapes))
    print(markdown_table(["% of the optimum", *given.policies, "without regimes"], rows))
    print("\nTargets: bid prices 99, levels and authorizations 98.")


if __name__ == "__main__":
    main()
