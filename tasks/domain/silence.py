"""Testing whether a spell without sales is chance: for a product, a network, or its feed.

A *chance* is a cell in which a sale could have been made, such as a date. Chances are counted, and
not seats, since groups book together. If k of the m chances around a silent run of n have sold,
Fisher's exact test gives the run the p-value C(m, k) / C(m + n, k).
"""

import math

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.compiling import compiled, compiled_part

NEIGHBOURS = 28  # least dates on each side that a run is compared with
_SIGNIFICANCE = 0.001  # the chance of one false finding among all the runs that are tried


@compiled_part
def surprise(silent: float, sold: float, around: float) -> float:
    """-log of the p-value."""
    with_run = math.lgamma(around + silent + 1) - math.lgamma(around + silent - sold + 1)
    return with_run - math.lgamma(around + 1) + math.lgamma(around - sold + 1)


@compiled
def total_surprise(silent: Floats, sold: Floats, around: Floats) -> float:
    """The sum of `surprise` over several kinds of chance, such as the days before departure."""
    total = 0.0
    for kind in range(len(silent)):
        total += surprise(silent[kind], sold[kind], around[kind])
    return total


@compiled_part
def least_surprise(runs_tried: float) -> float:
    """The `surprise` from which a run is significant, with Bonferroni's correction."""
    return math.log(runs_tried / _SIGNIFICANCE)
