"""What a departure's bookings so far say about its demand to come.

For the network, then each class, then each market, bookings are compared with those due while
the products were open. The surprise, weighted by its credibility, moves the demand to come with
a strength that is regressed, for each root DCP, on the flown departures.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.arrays import Floats
from yieldtree.tasks.demand.credibility import Grouping, fitted_weight, posterior

FEW_DEPARTURES = 30

_LATELY = 0.3  # the part of the demand so far that counts as recent
_PRIOR = np.array([0.6, 0.0])  # strength of all bookings so far, and of the recent ones on top
_PRIOR_SPREAD = 0.5
_USUAL_VARIANCE = 0.04  # of a level, where there are too few departures to measure it
_LOWEST, _HIGHEST = 0.1, 10.0  # of one factor


def windows(curve: Floats, elapsed: Floats) -> Floats:
    """(2, T + 1) weights of the intervals so far, and of the recent ones.

    `curve` is the demand in each interval, and `elapsed` the share of it that has passed.
    """
    passed = curve * elapsed
    later = passed.sum() - np.cumsum(passed)
    recent = np.clip((_LATELY * passed.sum() - later) / np.maximum(passed, 1e-12), 0, 1)
    return np.stack([elapsed > 0, recent * (elapsed > 0)])


@dataclass(frozen=True, eq=False)
class Evidence:
    """Seats of n departures in the two `windows`."""

    actual: Floats  # (2, n, P)
    expected: Floats  # (2, n, P) at the calendar's level, while open


@dataclass(frozen=True, eq=False)
class _Step:
    grouping: Grouping
    weight: Floats  # (2, 1, 1) credibility of a seat in each window
    strength: Floats  # (2,)

    def surprise(self, actual: Floats, expected: Floats) -> Floats:
        """(2, n, groups) from the groups' totals; 0 where bookings are as expected."""
        return posterior(actual, expected, self.weight) - 1

    def factor(self, surprise: Floats) -> Floats:
        change = self.strength[0] * surprise[0] + self.strength[1] * surprise[1]
        factor: Floats = np.minimum(np.maximum(1 + change, _LOWEST), _HIGHEST)
        return factor


@dataclass(frozen=True, eq=False)
class Conditioning:
    """The update at one root DCP. With no steps it changes nothing."""

    steps: tuple[_Step, ...] = ()

    @classmethod
    def fit(
        cls,
        groupings: tuple[Grouping, ...],
        evidence: Evidence,
        came: Floats,
        due: Floats,
        dispersion: float,
    ) -> Self:
        """`came` and `due`, both (n, P), are the actual and expected demand after the root."""
        least = _USUAL_VARIANCE * max(1 - len(came) / FEW_DEPARTURES, 0)
        steps, expected = [], evidence.expected
        for grouping in groupings:
            totals = grouping.total(evidence.actual), grouping.total(expected)
            weight = [fitted_weight(a, e, dispersion, least) for a, e in zip(*totals, strict=True)]
            if not any(weight):
                continue
            step = _Step(grouping, np.reshape(weight, (2, 1, 1)), _PRIOR)
            surprise = step.surprise(*totals)
            strength = _regress(surprise, grouping.total(came), grouping.total(due), dispersion)
            steps.append(_Step(grouping, step.weight, strength))
            expected = expected * grouping.spread(1 + surprise)
            due = due * grouping.spread(steps[-1].factor(surprise))
        return cls(tuple(steps))

    def factors(self, evidence: Evidence) -> tuple[Floats, Floats]:
        """(n, P) the factor on the demand to come, and the level of the demand so far."""
        factor, level = np.ones(evidence.actual.shape[1:]), np.ones(evidence.actual.shape)
        for step in self.steps:
            total, spread = step.grouping.total, step.grouping.spread
            surprise = step.surprise(total(evidence.actual), total(evidence.expected * level))
            level *= spread(1 + surprise)
            factor *= spread(step.factor(surprise))
        return factor, level[0]


def _regress(surprise: Floats, came: Floats, due: Floats, dispersion: float) -> Floats:
    """(2,) ridge regression of came / due - 1 on the surprises, weighted by due's precision."""
    weight = fitted_weight(came, due, dispersion)
    variance = dispersion * np.maximum(due, 1e-9) * (1 + weight * due)
    design = (surprise * due).reshape(2, -1)
    weighted = design / variance.ravel()
    ridge = np.eye(2) / _PRIOR_SPREAD**2
    moments = weighted @ (came - due).ravel() + ridge @ _PRIOR
    return np.linalg.solve(weighted @ design.T + ridge, moments)
