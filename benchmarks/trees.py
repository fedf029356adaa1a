"""How well a tree keeps its fan's demand per leg, and reduction against known optima."""

import itertools

import numpy as np

from benchmarks.problems import arguments, fan_and_forecast, last_departure, warehouse_of
from benchmarks.tables import print_table
from yieldtree.tasks.planning import network_tree
from yieldtree.tasks.scenarios.distances import distances
from yieldtree.tasks.scenarios.reduction import reduce_scenarios
from yieldtree.tasks.scenarios.totals import path_totals
from yieldtree.tasks.settings import read_settings

VARIANTS = ("", "tree.keep_mean=false", "tree.method=backward", "tree.tolerance=0.5")
# Heitsch and Römisch (2003), Examples 4.1 and 4.2: moves, their signs, the fewest paths kept for
# which the optimum is known, and the distance that each dropped path then adds.
EXAMPLES = {
    "binary": ([0.5, 0.6, 0.7, 0.9, 1.1, 1.3, 1.6, 1.9, 2.3, 2.7], [-1, 1], 256, 1.0),
    "ternary": ([0.7, 0.9, 1.2, 1.5, 2.6, 3.3], [-1, 0, 1], 162, 0.7),
}


def worst_excess(moves, signs, least, step, method):
    """Over every number of paths kept, the largest excess over the optimal distance."""
    paths = np.cumsum(np.array(list(itertools.product(signs, repeat=len(moves)))) * moves, axis=1)
    cost, count = distances(paths, "maximum"), len(paths)
    return max(
        reduce_scenarios(cost, np.full(count, 1 / count), keep, method=method).distance
        / (step * (count - keep) / count)
        - 1
        for keep in range(least, count)
    )


def mean_and_spread(totals, probability):
    mean = probability @ totals
    return mean, np.sqrt(probability @ (totals - mean) ** 2)


def row(case, network, fan, variant):
    settings = read_settings(None, variant.split())
    tree = network_tree(network, fan, settings)
    leaves = tree.at(tree.stages)
    of_tree = (tree.paths[leaves] @ (tree.demand @ network.uses.T)).toarray()
    of_fan = path_totals(fan, np.ones((fan.stages, fan.products)), network.uses)
    mean, spread = np.divide(
        mean_and_spread(of_tree, tree.probability[leaves]), mean_and_spread(of_fan, fan.probability)
    )
    size = [tree.leaves, f"{tree.nodes:,}", f"{tree.distance:.2f}"]
    kept = [f"{mean.mean() - 1:+.1%}", f"{np.abs(mean - 1).max():.1%}", f"{spread.mean():.0%}"]
    return [case, f"`{variant}`" if variant else "defaults", *size, *kept]


def main():
    cases, folder = arguments(__doc__, ["paper", "40-legs"])
    rows = []
    for case in cases:
        history, departure = last_departure(warehouse_of(case, folder))
        fan, _ = fan_and_forecast(history, departure)
        rows += [row(case, departure.network, fan, variant) for variant in VARIANTS]
    header = ["case", "settings", "leaves", "nodes", "distance"]
    print_table([*header, "bias of the mean", "worst compartment", "spread kept"], rows)
    print_table(
        ["example", "forward (target 3%)", "backward (target 7%)"],
        [
            [name, *(f"{worst_excess(*example, way):.1%}" for way in ("forward", "backward"))]
            for name, example in EXAMPLES.items()
        ],
    )


if __name__ == "__main__":
    main()
