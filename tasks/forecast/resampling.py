"""From past departures to a fan.

Each path is a whole past departure, divided by the level that the model would have forecast for
it at the root. What is left is the forecast's error, with all its correlation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.history import Cancellations
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.closures import Spells
from yieldtree.tasks.forecast.credibility import ratio
from yieldtree.tasks.forecast.flown import Flown
from yieldtree.tasks.forecast.season import Level

_FEWEST_PATHS = 20  # a cluster with fewer departures gets simulated paths too
_TOPPED_UP = 100  # paths in all
_SIMULATED_VARIANCE = 0.09  # of a simulated path's level
_LEAST_DIVISOR = 0.5  # a lone party in a product out of season must not become a flood
_MOST_MATCHING = 3.0  # factor by which a mean or a path may be moved
_ERROR_HALF_LIFE = 90  # days
_PARAMETERS, _MOST_OPTIMISM = 5, 1.2  # fitted to a root's errors, and a cap on the allowance
_YEAR = 364
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Paths:
    """n paths at the cluster's usual level, with columns as in a `Fan`."""

    demand: Sparse
    cancellations: Sparse  # empty unless cancellations are counts
    weight: Floats  # (n,)
    volume: Floats  # (n,) what each should add up to in the season at hand

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            sparse.vstack([part.demand for part in parts], format="csr"),
            sparse.vstack([part.cancellations for part in parts], format="csr"),
            np.concatenate([part.weight for part in parts]),
            np.concatenate([part.volume for part in parts]),
        )


def choose_paths(flown: Flown, cluster: int, count: int, random: np.random.Generator) -> Ints:
    """At most `count` departures of the cluster, evenly spread from a random start.

    They come from its latest year, or from further back if that has too few. Taking each once
    is the limit of drawing with replacement and merging duplicates, without the noise.
    """
    rows = np.flatnonzero(flown.ordinary & (flown.cluster == cluster) & flown.served.any(axis=1))
    if len(rows) <= count:
        return rows
    in_a_year = np.count_nonzero(flown.dates[rows] > flown.dates[-1] - np.timedelta64(_YEAR, "D"))
    rows = rows[-max(count, int(in_a_year)) :]
    return rows[((np.arange(count) + random.random()) * len(rows) / count).astype(np.int64)]


def paths_to_simulate(paths: int, count: int) -> int:
    return min(count, _TOPPED_UP) - paths if paths < _FEWEST_PATHS else 0


def error_powers(days: Floats, known: Floats, came: Floats, due: Floats) -> Floats:
    """For each day, the power that brings came / due to the size that the next error will have.

    Forecasts improve as history grows, so old errors are too large. And all are too small, as
    the model was fitted to them: the more so, the more neighbouring dates err alike.
    """
    error = np.sqrt((came + 1) / (due + 1)) - 1
    grid = np.append(np.arange(known[0], known[-1], 14), known[-1])
    near = 0.5 ** (np.abs(grid[:, None] - known) / _ERROR_HALF_LIFE)
    size = np.sqrt(near @ error**2 / near.sum(axis=1)) + 1e-9
    alike = np.clip(ratio(error[1:] @ error[:-1], error @ error, 0.0), 0, 1)
    independent = min(len(error), _YEAR) * (1 - alike) / (1 + alike)
    optimism = min(1 + _PARAMETERS / max(independent, 1), _MOST_OPTIMISM)
    return optimism * np.interp(days, grid, size[-1] / size)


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
    total: Floats, wanted: Bools, dispersion: float, random: np.random.Generator
) -> Sparse:
    """Paths for the (paths, P) products wanted, from one cluster's `cumulative` demand."""
    (row, product), paths = np.nonzero(wanted), len(wanted)
    start, end = np.zeros(len(row)), np.full(len(row), total.shape[2] - 1.0)
    spells = Spells(row.astype(np.int32), product.astype(np.int32), start, end)
    level = random.gamma(1 / _SIMULATED_VARIANCE, _SIMULATED_VARIANCE, (paths, 1)) * wanted
    return spells.requests(total, np.zeros(paths, dtype=np.int64), level, dispersion, random)


def cancellation_counts(records: Cancellations, like: Sparse, products: int) -> Sparse:
    """Seats by the interval in which they were cancelled, shaped `like` the bookings."""
    column = records.cancelled_in.astype(np.int64) * products + records.product
    return sparse.csr_array((records.seats, (records.departure, column)), shape=like.shape)


def make_fan(network: Network, paths: Paths, rate: Floats, season: Floats, counts: bool) -> Fan:
    """Move the paths' mean to rate x season, both (stages, P), and merge duplicates.

    A path brought from another season has little of what sells now, and scaling that up would
    magnify its noise. So paths are also held to their volume in the season at hand.
    """
    probability, size = paths.weight / paths.weight.sum(), np.ones(len(paths.weight))
    volume = paths.volume * ratio((rate * season).sum(), probability @ paths.volume)

    def matching() -> Floats:
        mean = paths.demand.T @ (probability * size)
        return _matching(network, mean.reshape(rate.shape), rate)

    factor = matching()
    for _ in range(_ROUNDS if np.ptp(season) > 1e-9 else 0):
        size = _towards(volume, paths.demand @ (factor * season).ravel())
        factor = matching()

    tables = paths.demand, paths.cancellations
    # Two different paths do not give the same sum of irrational weights.
    irrational = np.sin(np.arange(1, rate.size + 1))
    key = np.column_stack([size, *(table @ irrational for table in tables)])
    _, first, copy = np.unique(key, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    for table in tables:
        table.data *= (factor * season).ravel()[table.indices]
        table.data *= np.repeat(size, np.diff(table.indptr))
    demand, cancellations = (t[first[order]] if len(first) < len(size) else t for t in tables)
    merged = np.bincount(copy.ravel(), probability)[order]
    return Fan(merged, demand, len(rate), cancellations if counts else None)


def _towards(wanted: Floats, found: Floats) -> Floats:
    return np.clip(ratio(wanted, found), 1 / _MOST_MATCHING, _MOST_MATCHING)


def _matching(network: Network, mean: Floats, rate: Floats) -> Floats:
    """(stages, P) factors that bring a mean to the rate by leg, and near it elsewhere."""
    product, stage = np.ones(network.products), np.ones(len(rate))
    by_stage, by_product = rate.sum(axis=1), rate.sum(axis=0)
    for _ in range(2):
        stage = _towards(by_stage, mean @ product)
        product = _towards(by_product, stage @ mean)
    uses, used_by, found = network.uses, network.uses.T, stage @ mean
    wanted, legs = uses @ by_product, np.bincount(uses.indices, minlength=network.products)
    for _ in range(_ROUNDS):
        product *= np.exp(used_by @ np.log(_towards(wanted, uses @ (found * product))) / legs)
    return np.outer(stage, product)
