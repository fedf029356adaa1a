"""Which of the user's scenarios the bookings in hand make likely."""

import numpy as np
from scipy import optimize, special

from yieldtree.tasks.domain.arrays import Floats

FEW_PATHS = 20  # up to here each path is a scenario of its own; more are a sample

_DEGREES = 10  # of Student's t: bookings far outside every path still find the nearest
_FEWEST_OF_A_SAMPLE = 10  # effective paths that the reweighting must leave


def path_weights(probability: Floats, due: Floats, sold: Floats) -> Floats:
    """(S,) posterior probabilities, given `sold` (cells,) where the paths had `due` (S, cells).

    The square root of a Poisson count has variance 1/4. Only cells in which paths differ count.
    """
    telling = np.ptp(due, axis=0) > 1e-9
    misfit = 4 * (np.sqrt(due[:, telling]) - np.sqrt(sold[telling])) ** 2
    is_sample, exact = len(due) > FEW_PATHS, misfit.sum(axis=1) < 1e-9
    if exact.all() or (exact.any() and not is_sample):
        return probability * exact / (probability @ exact)
    # A path of a sample is itself a draw, which doubles the variance.
    surprise = (_DEGREES + 1) / 2 * np.log1p(misfit / (1 + is_sample) / _DEGREES).sum(axis=1)

    def weights(strength: float) -> Floats:
        return special.softmax(np.log(probability) - strength * surprise)

    def effective_paths(strength: float) -> float:
        return float(1 / (weights(strength) ** 2).sum())

    # Among many cells some path always fits best by luck, so a sample keeps a tenth of its paths.
    fewest = min(max(len(due) / 10, _FEWEST_OF_A_SAMPLE), 0.99 * effective_paths(0)) * is_sample
    if effective_paths(1) >= fewest:
        return weights(1)
    return weights(optimize.brentq(lambda strength: effective_paths(strength) - fewest, 0, 1))
