"""The share of the price-led customers who pay a price.

With x the price over the reference fare, less 1, and u = log(x / (FRAT5 - 1)), it is 2 ^ -exp(p).
p is 0 at u = 0 and piecewise linear in u. With all its slopes, the *bends*, at 1 willingness to pay
is exponential; other slopes give it a hump, or a second segment that pays much more.
"""

from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Floats

_KNOTS = np.array([-np.inf, -0.7, 0.0, 0.5, 1.0, np.inf])  # in u
BENDS = len(_KNOTS) - 1


class Willing(NamedTuple):
    share: Floats
    by_frat5: Floats  # its slope in log(FRAT5 - 1)
    by_bend: Floats  # (..., BENDS) and in the log of each bend


def willing(excess: Floats, log_frat5: Floats, bends: Floats) -> Willing:
    """A price below the reference gains as many customers as one so far above it would lose."""
    u = np.log(np.maximum(np.abs(excess), 1e-9)) - log_frat5
    low, high = _KNOTS[:-1], _KNOTS[1:]
    parts = (np.clip(u[..., None], low, high) - np.clip(0, low, high)) * bends
    loss = np.log(2) * np.exp(np.minimum(parts.sum(axis=-1), 5))
    share = np.exp(-loss)
    slope = np.sign(excess) * share * loss
    bend = bends[_KNOTS.searchsorted(u) - 1]
    return Willing(np.where(excess < 0, 2 - share, share), slope * bend, -slope[..., None] * parts)
