"""One leg with known Poisson demand, against the exact dynamic programme.

python -m benchmarks.single_leg
"""

import numpy as np

from tests.single_leg import exact_revenue, optimum, single_leg
from yieldtree.tasks.simulation.scoreboard import markdown_table
from yieldtree.tasks.simulation.scores import paired_gain
from yieldtree.tasks.simulation.simulator import compare

SEATS, PATHS = 50, 1000


def main():
    exact, rows = ["bid_prices", "authorizations", "emsr_b"], []
    for factor in (1.0, 1.3, 2.0):
        departure, planner = single_leg(SEATS, factor)
        best = optimum(SEATS, planner.source.mean)
        share = {name: exact_revenue(departure, planner, name) / best for name in exact}
        rng, paired = np.random.default_rng(0), ["levels", "bid_prices"]
        outcomes = [
            compare(departure, planner.source.requests(rng), paired, lambda _, p=planner: p)
            for _ in range(PATHS)
        ]
        gain, _, high = paired_gain(*(np.array([o[n].revenue for o in outcomes]) for n in paired))
        levels = f"{share['bid_prices'] * (1 + gain):.2%} ± {100 * (high - gain):.2f}"
        rows.append([f"{factor:.1f}", f"{best:,.0f}", *(f"{share[n]:.2%}" for n in exact), levels])
    print(markdown_table(["demand / seats", "optimum", *exact, "levels"], rows))
    print("\nTarget: 99.5% of the optimum.")


if __name__ == "__main__":
    main()
