"""Past departures as the paths of a fan.

Each path is a whole past departure, divided by the level that the model would have forecast for
it at the root. What is left is the forecast's error, with all its correlation.
"""

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.history import Cancellations
from yieldtree.tasks.forecast.mean.calendar import SeasonalIndex
from yieldtree.tasks.forecast.observed.closures import Spells
from yieldtree.tasks.forecast.observed.departures import Departures

_FEWEST_PATHS = 20  # a cluster with fewer departures gets simulated paths too
_TOPPED_UP = 100  # paths in all
_SIMULATED_VARIANCE = 0.09  # of a simulated path's level
_LEAST_DIVISOR = 0.5  # a lone party in a product out of season must not become a flood
_ERROR_HALF_LIFE = 90  # days
_PARAMETERS, _MOST_OPTIMISM = 5, 1.2  # fitted to a root's errors, and a cap on the allowance
_YEAR = 364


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


def error_powers(days: Floats, known: Floats, pickup: Floats, due: Floats) -> Floats:
    """For each day, the power that brings pickup / due to the size that the next error will have.

    Forecasts improve as history grows, so old errors are too large. And all are too small, as
    the model was fitted to them: the more so, the more neighbouring dates err alike.
    """
    error = np.sqrt((pickup + 1) / (due + 1)) - 1
    grid = np.append(np.arange(known[0], known[-1], 14), known[-1])
    near = 0.5 ** (np.abs(grid[:, None] - known) / _ERROR_HALF_LIFE)
    size = np.sqrt(near @ error**2 / near.sum(axis=1)) + 1e-9
    alike = np.clip(ratio(error[1:] @ error[:-1], error @ error, 0.0), 0, 1)
    independent = min(len(error), _YEAR) * (1 - alike) / (1 + alike)
    optimism = min(1 + _PARAMETERS / max(independent, 1), _MOST_OPTIMISM)
    return optimism * np.interp(days, grid, size[-1] / size)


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
