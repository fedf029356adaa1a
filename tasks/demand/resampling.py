"""From past departures to a fan.

Each path is a whole past departure, divided by the level that the model would have forecast for
it at the root. What is left is the forecast's error, with all its correlation.
"""

import numpy as np
from scipy import sparse

from yieldtree.tasks.arrays import Floats, Ints, Sparse
from yieldtree.tasks.demand.closures import Spells, cumulative
from yieldtree.tasks.demand.credibility import ratio
from yieldtree.tasks.demand.flown import Flown
from yieldtree.tasks.demand.season import Level
from yieldtree.tasks.history import Cancellations
from yieldtree.tasks.network import Network
from yieldtree.tasks.trees.fan import Fan

_FEWEST_PATHS = 20  # a cluster with fewer departures gets simulated paths too
_TOPPED_UP = 100  # paths in all
_SIMULATED_VARIANCE = 0.09  # of a simulated path's level
_LEAST_DIVISOR = 0.5  # a lone party in a product out of season must not become a flood
_MOST_MATCHING = 2.0  # factor by which a product's or stage's mean may be moved


def choose_paths(flown: Flown, cluster: int, count: int, random: np.random.Generator) -> Ints:
    """At most `count` departures of the cluster, evenly spread from a random start.

    They come from its latest year, or from further back if that has too few. Taking each once
    is the limit of drawing with replacement and merging duplicates, without the noise.
    """
    rows = np.flatnonzero(flown.ordinary & (flown.cluster == cluster) & flown.served.any(axis=1))
    if len(rows) <= count:
        return rows
    in_a_year = np.count_nonzero(flown.dates[rows] > flown.dates[-1] - np.timedelta64(364, "D"))
    rows = rows[-max(count, int(in_a_year)) :]
    return rows[((np.arange(count) + random.random()) * len(rows) / count).astype(np.int64)]


def paths_to_simulate(paths: int, count: int) -> int:
    return min(count, _TOPPED_UP) - paths if paths < _FEWEST_PATHS else 0


def levelled(seats: Sparse, level: Level, mix: Floats, root: int) -> Sparse:
    """Rows shaped like `History.bookings`, cut at the root and divided by their level."""
    products = len(mix)
    paths = seats[:, (root + 1) * products :].astype(np.float64)
    row = np.repeat(np.arange(paths.shape[0]), np.diff(paths.indptr))
    stage, product = np.divmod(paths.indices, products)
    least = _LEAST_DIVISOR * (level.product @ mix)
    paths.data /= np.maximum(level.product[row, product], least[row])
    paths.data /= level.interval[row, stage + root + 1]
    return paths


def simulated(
    rate: Floats, missing: Floats, dispersion: float, random: np.random.Generator
) -> Sparse:
    """Paths at a (stages, P) rate, for the products marked in `missing` (paths, P)."""
    (row, product), paths = np.nonzero(missing), len(missing)
    start = np.zeros(len(row))
    spells = Spells(row.astype(np.int32), product.astype(np.int32), start, start + len(rate))
    level = random.gamma(1 / _SIMULATED_VARIANCE, _SIMULATED_VARIANCE, (paths, 1)) * missing
    cluster = np.zeros(paths, dtype=np.int64)
    return spells.requests(cumulative(rate[None]), cluster, level, dispersion, random)


def cancellation_counts(records: Cancellations, like: Sparse, products: int) -> Sparse:
    """Seats by the interval in which they were cancelled, shaped `like` the bookings."""
    column = records.cancelled_in.astype(np.int64) * products + records.product
    return sparse.csr_array((records.seats, (records.departure, column)), shape=like.shape)


def make_fan(network: Network, rate: Floats, demand: Sparse, cancellations: Sparse | None) -> Fan:
    """Equally likely paths, with duplicates merged and the mean moved to a (stages, P) rate."""
    paths, columns = demand.shape
    factor = _matching(network, demand.sum(axis=0).reshape(rate.shape) / paths, rate).ravel()
    tables = [demand] if cancellations is None else [demand, cancellations]
    # Two different paths do not give the same sum of irrational weights.
    key = np.column_stack([table @ np.sin(np.arange(1, columns + 1)) for table in tables])
    _, first, copies = np.unique(key, axis=0, return_index=True, return_counts=True)
    order = np.argsort(first)
    tables = [table[first[order]] if len(first) < paths else table for table in tables]
    for table in tables:
        table.data *= factor[table.indices]
    return Fan(copies[order] / paths, tables[0], len(rate), None if len(tables) < 2 else tables[1])


def _matching(network: Network, mean: Floats, rate: Floats) -> Floats:
    """(stages, P) factors that bring a mean to the rate by leg, and near it elsewhere."""

    def towards(wanted: Floats, found: Floats) -> Floats:
        return np.clip(ratio(wanted, found), 1 / _MOST_MATCHING, _MOST_MATCHING)

    product, stage = np.ones(network.products), np.ones(len(rate))
    for _ in range(2):
        stage = towards(rate.sum(axis=1), mean @ product)
        product = towards(rate.sum(axis=0), stage @ mean)
    uses, found = network.uses, stage @ mean
    wanted, legs = uses @ rate.sum(axis=0), np.maximum(uses.sum(axis=0), 1)
    for _ in range(3):
        product *= np.exp(uses.T @ np.log(towards(wanted, uses @ (found * product))) / legs)
    return np.outer(stage, product)
