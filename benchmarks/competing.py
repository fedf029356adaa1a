"""Parallel flights, learnt from history alone, against the exact joint optimum.

python -m benchmarks.competing [--data DATA] [--paths 8] [--histories 3]

With the folder of parallel.json it also sells the problems of Bront, Méndez-Díaz and Vulcano.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from tests.competing import MARKETS, ParallelFlights
from tests.families import DCPS
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.customers import Logit
from yieldtree.tasks.simulation.scoreboard import markdown_table

FIRST_SEED = 100  # the model was shaped on seeds 0 and 1


def published(data):
    """The tightest, the middle and the roomiest capacities, with each problem's own optimum."""
    problems = json.loads((data / "parallel.json").read_text())
    arrivals = np.outer(problems["arrival_probability"], np.ones(DCPS[0])) / DCPS[0]
    for case in problems["cases"][:3] + problems["cases"][6:9] + problems["cases"][12:]:
        segments = tuple(
            Logit(own * problems["periods"], np.flatnonzero(weights), weights[weights > 0], none)
            for own, weights, none in zip(
                arrivals, np.array(problems["weights"]), case["no_purchase"], strict=True
            )
        )
        fares = np.reshape(problems["fares"], (-1, 2))
        name = f"seats {case['capacity']}, no purchase {case['no_purchase']}"
        yield name, ParallelFlights(segments, tuple(case["capacity"]), fares), case["optimum"]


def row(problem, given):
    (name, market, optimum), cells = problem, []
    for extra in [], ["demand.recapture_scale=0"]:
        settings = read_settings(None, [*given.set, *extra])
        seeds = range(FIRST_SEED, FIRST_SEED + given.histories)
        share, margin = 100 * np.array([market.share(settings, s, given.paths) for s in seeds]).T
        between = 1.96 * share.std(ddof=len(seeds) > 1) / np.sqrt(len(seeds))
        cells.append(
            f"{share.mean():.1f} ± {max(between, np.linalg.norm(margin) / len(seeds)):.1f}"
        )
    return [name, *cells, f"{100 * market.optimum / optimum:.1f}" if optimum else ""]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--paths", type=int, default=8)
    parser.add_argument("--histories", type=int, default=3)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    problems = [(name, market, None) for name, market in MARKETS.items()]
    problems += published(given.data) if given.data else []
    with ProcessPoolExecutor(given.processes) as pool:
        rows = list(pool.map(partial(row, given=given), problems))
    header = ["% of the optimum", "together", "each alone", "our optimum, in % of the published"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
