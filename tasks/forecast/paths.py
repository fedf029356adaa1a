"""Past departures as the paths of a fan.

Each path is a whole past departure, divided by the level that the model would have forecast for
it at the root. What is left is the forecast's error, with all its correlation.
"""

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.history import Cancellations
from yieldtree.tasks.forecast.mean.calendar import SeasonalIndex
from yieldtree.tasks.forecast.observed.closures import Spells
from yieldtree.tasks.forecast.observed.departures import Departures

_FEWEST_PATHS = 20  # a cluster with fewer departures gets simulated paths too
_TOPPED_UP = 100  # the number of paths that such a cluster is filled up to
_SIMULATED_VARIANCE = 0.09  # of a simulated path's level
_LEAST_DIVISOR = 0.5  # a lone party in a product out of season must not become a flood
_YEAR = 364  # days, in whole weeks


def choose_paths(flown: Departures, cluster: int, count: int, random: np.random.Generator) -> Ints:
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


def deseasonalised(seats: Sparse, index: SeasonalIndex, mix: Floats, root: int) -> Sparse:
    """Rows shaped like `History.bookings`, cut at the root and divided by their level."""
    products = len(mix)
    paths = seats[:, (root + 1) * products :].astype(np.float64)
    least = _LEAST_DIVISOR * (index.product @ mix)
    interval = index.interval[:, root + 1 :].copy()
    _divide(paths.data, paths.indptr, paths.indices, interval, index.product, least)
    return paths


@compiled
def _divide(
    seats: Floats, starts: Ints, column: Ints, interval: Floats, product: Floats, least: Floats
) -> None:
    for row in range(len(least)):
        for cell in range(starts[row], starts[row + 1]):
            stage, p = divmod(np.uint32(column[cell]), np.uint32(product.shape[1]))
            seats[cell] = seats[cell] / max(product[row, p], least[row]) / interval[row, stage]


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
