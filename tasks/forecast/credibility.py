"""Credibility: the empirical Bayes Poisson-gamma update that every part of the model uses.

A group expected to book E seats books A. If its true level varies around 1 with variance v,
and counts have variance `dispersion` x mean, the level's posterior mean is
(1 + w A) / (1 + w E), with credibility weight w = v / dispersion.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import compiled, summing
from yieldtree.tasks.domain.network import Network


@dataclass(frozen=True, eq=False)
class Grouping:
    """Products that share one factor."""

    group: Ints  # (P,) numbered from 0, without gaps

    @classmethod
    def hierarchy(cls, network: Network) -> tuple[Self, ...]:
        """The whole network, then its classes and its markets where there are several."""
        finer = [group for group in (network.classes[1], network.market) if group.any()]
        return tuple(cls(group) for group in [np.zeros_like(network.market), *finer])

    @cached_property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    def total(self, values: Floats) -> Floats:
        """Sum (..., P) into (..., groups)."""
        if self.groups == 1:
            return values.sum(axis=-1, keepdims=True, dtype=np.float64)
        rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, len(self.group))
        totals = _totals(rows, self.group, self.groups)
        return totals.reshape(*values.shape[:-1], self.groups)

    def spread(self, values: Floats) -> Floats:
        """Give each product its group's value: (..., groups) into what broadcasts to (..., P)."""
        return values if self.groups == 1 else np.take(values, self.group, axis=-1)


def credibility_weight(
    actual: Floats, expected: Floats, dispersion: float, least: float = 0.0
) -> float:
    """w = v / dispersion, by the weighted method of moments, less one standard error.

    E[(A - E)^2 - dispersion x A] = v E^2. `least` is a floor on v, for levels known to differ.
    """
    sold, due = (np.require(each, np.float64, ["C", "W"]).ravel() for each in (actual, expected))
    assert len(sold) == len(due)
    excess, variance, information = _moments(sold, due, float(dispersion))
    if not information:
        return least / dispersion
    return float(max((excess - dispersion * np.sqrt(variance)) / information, least) / dispersion)


def posterior(actual: Floats, expected: Floats, weight: float | Floats) -> Floats:
    """The posterior mean (1 + w A) / (1 + w E)."""
    return (1 + weight * actual) / (1 + weight * expected)


def shrunk_ratio(actual: Floats, expected: Floats, dispersion: float, least: float = 0.0) -> Floats:
    """Empirical Bayes shrinkage of A / E towards 1, with w estimated from all the groups."""
    return posterior(actual, expected, credibility_weight(actual, expected, dispersion, least))


def nested_ratio(
    groupings: Iterable[Grouping],
    actual: Floats,
    expected: Floats,
    dispersion: float,
    least: float = 0.0,
) -> Floats:
    """(P,) a `shrunk_ratio` for each grouping in turn, on what the earlier ones leave."""
    factor = np.ones(len(actual))
    for grouping in groupings:
        totals = grouping.total(actual), grouping.total(expected * factor)
        factor *= grouping.spread(shrunk_ratio(*totals, dispersion, least))
    return factor


@summing
def _moments(actual: Floats, expected: Floats, dispersion: float) -> tuple[float, float, float]:
    """Weighted sums: of the excess over chance, of its variance, and of E^2."""
    excess = variance = information = 0.0
    for each in range(len(actual)):
        sold, due = actual[each], expected[each]
        precision = 1 / (due + 3 * dispersion) ** 2  # the 3 keeps thin groups from dominating
        excess += precision * ((sold - due) ** 2 - dispersion * sold)
        variance += 2 * (precision * due) ** 2
        information += precision * due**2
    return excess, variance, information


@compiled
def _totals(rows: Floats, group: Ints, groups: int) -> Floats:
    totals = np.zeros((len(rows), groups))
    for row in range(len(rows)):
        for product in range(len(group)):
            totals[row, np.uint64(group[product])] += rows[row, product]
    return totals
