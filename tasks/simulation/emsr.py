"""Belobaba's EMSR-b."""

import numpy as np
from scipy import special

from yieldtree.tasks.domain.arrays import Floats


def emsr_b(fare: Floats, mean: Floats, covariance: Floats) -> Floats:
    """Seats held back for classes 1..k from class k + 1. Classes come dearest first."""
    total = np.cumsum(mean)[:-1]
    spread = np.sqrt(np.maximum(covariance.cumsum(axis=0).cumsum(axis=1).diagonal()[:-1], 0))
    mean_fare = np.cumsum(fare * mean)[:-1] / np.maximum(total, 1e-12)
    chance = np.clip(1 - fare[1:] / np.maximum(mean_fare, 1e-12), 1e-12, 1 - 1e-12)
    return np.maximum.accumulate(np.maximum(total + spread * special.ndtri(chance), 0))
