"""Scenario reduction against the PyPI package ScenarioReducer: 2,000 paths to 200.

uv run --with ScenarioReducer python -m benchmarks.reduction
"""

import sys
import time

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.tables import print_table
from yieldtree.tasks.scenarios.distances import distances
from yieldtree.tasks.scenarios.reduction import reduce_scenarios

SCENARIOS, KEEP, STAGES, CLASSES = 2000, 200, 18, 14
REPEATS = 3


def main():
    try:
        from ScenarioReducer import Fast_forward
    except ImportError:
        sys.exit("This comparison needs the package ScenarioReducer: pip install ScenarioReducer")

    rng = np.random.default_rng(0)
    mean = rng.gamma(2, 0.7, STAGES * CLASSES) * rng.gamma(16, 1 / 16, (SCENARIOS, 1))
    paths = rng.poisson(mean).astype(float)
    probability = np.full(SCENARIOS, 1 / SCENARIOS)

    def ours(method):
        return paths[reduce_scenarios(distances(paths), probability, KEEP, method=method).kept]

    reducers = {
        "ScenarioReducer": lambda: Fast_forward(paths.T, probability).reduce(2, KEEP)[0].T,
        "yieldtree, forward": lambda: ours("forward"),
        "yieldtree, backward": lambda: ours("backward"),
    }
    rows, theirs = [], None
    for name, reducer in reducers.items():
        seconds = np.inf
        for _ in range(REPEATS):  # the best run leaves out compiling, on both sides
            started = time.perf_counter()
            kept = reducer()
            seconds = min(seconds, time.perf_counter() - started)
        theirs = theirs or seconds
        distance = probability @ cdist(paths, kept).min(axis=1)
        rows.append([name, f"{seconds:.3f}", f"{theirs / seconds:.0f}", f"{distance:.4f}"])
    print_table(["reducer", "seconds", "speed-up", "distance"], rows)
    print("Target: 5 times as fast, at no greater a distance.")


if __name__ == "__main__":
    main()
