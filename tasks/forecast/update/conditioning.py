"""Conditioning: what a departure's bookings so far say about its pickup, the demand to come.

For the network, then each class, then each market, bookings are compared with those expected
while the products were open. With L the credibility-weighted ratio of all bookings so far, R that
of the recent ones, and x the network's covariates,

    pickup = expected pickup x L^a x R^b x exp(c . x).

A negative binomial regression on the flown departures finds the elasticities for each root DCP.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, ratio
from yieldtree.tasks.forecast.credibility import Grouping, credibility_weight, posterior

FEW_DEPARTURES = 30  # below this, levels get a least variance and covariates are not fitted

_LATELY = 0.3  # the part of the demand so far that counts as recent
_PRIOR = np.array([0.6, 0.0])  # elasticities to all bookings so far, and to the recent ones
_PRIOR_SPREAD = 0.5  # the standard deviation of each coefficient
_USUAL_VARIANCE = 0.04  # of a level, where there are too few departures to measure it
_LEAST_GAIN = 16.0  # fall in deviance that the covariates must bring, to be used
_STEPS = 4  # of Fisher scoring


def windows(curve: Floats, elapsed: Floats) -> Floats:
    """(2, T + 1) weights of the intervals so far, and of the recent ones.

    `curve` is the demand in each interval, and `elapsed` the share of it that has passed.
    """
    passed = curve * elapsed
    later = passed.sum() - np.cumsum(passed)
    recent = np.clip((_LATELY * passed.sum() - later) / np.maximum(passed, 1e-12), 0, 1)
    return np.stack([elapsed > 0, recent * (elapsed > 0)])


def shown_factor(factor: Floats, actual: Floats, expected: Floats) -> Floats:
    """(P,) as much of the analyst's `factor` as the bookings so far already show.

    That part is put into the expected bookings, or conditioning would count it a second time. The
    rest may apply only to demand still to come, so the bookings are no evidence against it.
    """
    if (factor == 1).all():
        return factor
    factors, alike = np.unique(factor, return_inverse=True)
    pace = ratio(np.bincount(alike, actual), np.bincount(alike, expected))
    return np.clip(pace, np.minimum(factors, 1), np.maximum(factors, 1))[alike]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Seats of n departures. The expected ones include the seasonal index."""

    actual: Floats  # (2, n, P) in the two `windows`
    expected: Floats  # (2, n, P) in the same, while open
    coming: Floats  # (n, P) expected after the root
    covariates: Floats | None = None  # (k, n) of the whole network


@dataclass(frozen=True, eq=False)
class _Step:
    grouping: Grouping
    weight: Floats  # (2, 1, 1) credibility of a seat in each window
    elasticity: Floats  # (2,), or (2 + k,) with the covariates
    bounds: Floats | None = None  # (2, k, 1) their range among the flown departures

    def factor(self, level: Floats, evidence: Evidence, coming: Floats) -> Floats:
        """(n, groups) the factor on pickup. Several groups only redistribute the demand
        `coming`."""
        logs = self.elasticity[0] * np.log(level[0]) + self.elasticity[1] * np.log(level[1])
        if self.bounds is not None and evidence.covariates is not None:
            logs += (self.elasticity[2:] @ np.clip(evidence.covariates, *self.bounds))[:, None]
        factor = np.exp(logs)
        if self.grouping.groups > 1:
            factor *= ratio(coming.sum(axis=1), (coming * factor).sum(axis=1))[:, None]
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
        pickup: Floats,
        recency: Floats,
        dispersion: float,
    ) -> Self:
        """`pickup` (n, P) is the demand after the root; `recency` (n,) weighs departures."""
        least = _USUAL_VARIANCE * max(1 - len(pickup) / FEW_DEPARTURES, 0)
        steps, expected, coming = [], evidence.expected, evidence.coming
        for grouping in groupings:
            totals = grouping.total(evidence.actual), grouping.total(expected)
            weights = [
                credibility_weight(a, e, dispersion, least) for a, e in zip(*totals, strict=True)
            ]
            weight, due = np.reshape(weights, (2, 1, 1)), grouping.total(coming)
            level = posterior(*totals, weight)
            regression = _Regression.of(grouping.total(pickup), due, recency, dispersion)
            step = _Step(grouping, weight, _PRIOR)
            if weight.any():
                step = replace(step, elasticity=regression.fit(np.log(level)))
            covariates = evidence.covariates
            if covariates is not None and grouping.groups == 1 and not least:
                terms = np.vstack([np.log(level), covariates[:, :, None]])
                if regression.deviance(terms[:2]) - regression.deviance(terms) > _LEAST_GAIN:
                    bounds = np.stack([covariates.min(axis=1), covariates.max(axis=1)])[:, :, None]
                    step = replace(step, elasticity=regression.fit(terms), bounds=bounds)
            if weight.any() or step.bounds is not None:
                steps.append(step)
                if grouping is not groupings[-1]:
                    expected = expected * grouping.spread(level)
                    coming = coming * grouping.spread(step.factor(level, evidence, due))
        return cls(tuple(steps))

    def levels(self, evidence: Evidence) -> list[Floats]:
        """For each step, (2, n, groups) the level of demand that the bookings so far point to."""
        levels: list[Floats] = []
        expected = evidence.expected
        for step in self.steps:
            if levels:
                expected = expected * self.steps[len(levels) - 1].grouping.spread(levels[-1])
            total = step.grouping.total
            levels.append(posterior(total(evidence.actual), total(expected), step.weight))
        return levels

    def so_far(self, levels: list[Floats]) -> Floats:
        """What broadcasts to (n, P): the factor on the demand so far."""
        factor = np.ones((1, 1))
        for step, level in zip(self.steps, levels, strict=True):
            factor = factor * step.grouping.spread(level[0])
        return factor

    def to_come(self, levels: list[Floats], evidence: Evidence) -> Floats:
        """(n, P) the factor on the demand to come."""
        factor = np.ones(evidence.coming.shape)
        for step, level in zip(self.steps, levels, strict=True):
            coming = step.grouping.total(evidence.coming * factor)
            factor *= step.grouping.spread(step.factor(level, evidence, coming))
        return factor


@dataclass(frozen=True, eq=False)
class _Regression:
    """Negative binomial: pickup ~ due x exp(b . terms), under a normal prior on b."""

    pickup: Floats  # (n x groups,)
    due: Floats
    weight: Floats
    dispersion: float
    shape: float  # the variance is dispersion x mean + shape x mean^2

    @classmethod
    def of(cls, pickup: Floats, due: Floats, recency: Floats, dispersion: float) -> Self:
        shape = dispersion * max(credibility_weight(pickup, due, dispersion), 1e-6)
        weight = (recency[:, None] * (due > 0)).ravel()
        return cls(pickup.ravel(), np.maximum(due.ravel(), 1e-9), weight, dispersion, shape)

    def fit(self, terms: Floats) -> Floats:
        """b for (k, n, groups) terms, by Fisher scoring."""
        terms = terms.reshape(len(terms), -1)
        prior = np.pad(_PRIOR, (0, len(terms) - len(_PRIOR)))
        ridge, elasticity = np.eye(len(terms)) / _PRIOR_SPREAD**2, np.zeros(len(terms))
        for _ in range(_STEPS):
            mean = self.due * np.exp(elasticity @ terms)
            weighted = terms * (self.weight / (self.dispersion + self.shape * mean))
            slope = weighted @ (self.pickup - mean) + ridge @ (prior - elasticity)
            elasticity += np.clip(np.linalg.solve(weighted * mean @ terms.T + ridge, slope), -1, 1)
        return elasticity

    def deviance(self, terms: Floats) -> float:
        """Of the fit with these terms, up to a constant."""
        mean = self.due * np.exp(self.fit(terms) @ terms.reshape(len(terms), -1))
        size = self.dispersion / self.shape
        each = (self.pickup + size) * np.log1p(mean / size) - self.pickup * np.log(mean)
        return float(2 * self.weight @ each / self.dispersion)
