"""Revenue on the twelve hub-and-spoke problems, against their published results.

python -m benchmarks.hub DATA/hub [--paths 500] [--policies bid_prices,levels] [--set key=value]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.hub_problems import read_published, revenues
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.policies import HINDSIGHT, POLICIES
from yieldtree.tasks.simulation.scoreboard import markdown_table

# The published method that each policy is set against; the Lagrangian one for the rest.
PUBLISHED = {"levels": "rlp", "dlp": "dlp", "rlp": "rlp"}


def controlled_mean(revenue, hindsight, expected_hindsight):
    """Mean revenue and its 95% margin, with hindsight's known mean as a control variate."""
    slope = np.polyfit(hindsight, revenue, 1)[0]
    corrected = revenue - slope * (hindsight - expected_hindsight)
    return corrected.mean(), 1.96 * corrected.std(ddof=2) / np.sqrt(len(revenue))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--paths", type=int, default=500)
    parser.add_argument("--policies", type=lambda text: text.split(","), default=list(POLICIES))
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    published, against = (
        read_published(given.folder),
        [PUBLISHED.get(p, "lr") for p in given.policies],
    )
    run = partial(
        revenues,
        policies=given.policies,
        paths=given.paths,
        settings=read_settings(None, given.set),
    )
    with ProcessPoolExecutor(given.processes) as pool:
        results = list(pool.map(run, [given.folder / f"{name}.txt" for name in published]))

    # (problems, policies, mean and margin) in % of the published revenue
    shares = 100 * np.array(
        [
            [
                np.divide(
                    controlled_mean(earned[policy], earned[HINDSIGHT], known["bound_rlp"]),
                    known[f"revenue_{method}"],
                )
                for policy, method in zip(given.policies, against, strict=True)
            ]
            for earned, known in zip(results, published.values(), strict=True)
        ]
    )
    overall = np.column_stack(
        [shares[:, :, 0].mean(axis=0), np.linalg.norm(shares[:, :, 1], axis=0) / len(shares)]
    )
    rows = [
        [name, *(f"{mean:.1f} ± {margin:.1f}" for mean, margin in row)]
        for name, row in zip(published, shares, strict=True)
    ]
    rows.append(["mean", *(f"{mean:.2f} ± {margin:.2f}" for mean, margin in overall)])
    header = [
        f"{policy} / {method}" for policy, method in zip(given.policies, against, strict=True)
    ]
    print(markdown_table(["problem", *header], rows))
    bounds = [known["revenue_lr"] / known["bound_lr"] for known in published.values()]
    for place, policy in enumerate(given.policies):
        if against[place] == "lr":
            print(f"{policy}: {np.mean(shares[:, place, 0] * bounds):.1f}% of the Lagrangian bound")
    print("\nTargets: bid prices 101 on average and 99.5 on each; levels 102 on average.")


if __name__ == "__main__":
    main()
