"""Conditioning: what a departure's bookings so far say about its pickup, the demand to come.

For the network, then each class, then each market, bookings are compared with those expected
while the products were open. With L the credibility-weighted ratio of all bookings so far, R that
of the recent ones, and x the network's covariates,

    pickup = expected pickup x L^a x R^b x exp(c . x).

A negative binomial regression on the flown departures finds the elasticities for each root DCP.
The covariates damp season and pace by as much as their past forecasts overshot. That holds only
within the usual range of those forecasts, so a change beyond it is followed in full.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, ratio
from yieldtree.tasks.forecast.credibility import Grouping, credibility_weight, posterior

FEW_DEPARTURES = 30  # below this, levels get a least variance and covariates are not fitted

_LATELY = 0.3  # the part of the demand so far that counts as recent
# The prior means and standard deviations of a, b and c.
_PRIOR, _PRIOR_SPREAD = np.array([0.6, 0.0, 0.0, 0.0]), np.array([0.5, 0.5, 0.05, 0.2])
_USUAL_VARIANCE = 0.04  # of a level, where there are too few departures to measure it
_USUAL = np.array([-3, 3])[:, None, None]  # the covariates' usual range, in standard deviations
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
    bounds: Floats | None = None  # (2, k, 1) their usual range on the flown dates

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
            terms, bounds = np.log(level), None
            if evidence.covariates is not None and grouping.groups == 1 and not least:
                own = evidence.covariates[:, :, None]
                terms, bounds = np.vstack([terms, own]), own.mean(axis=1) + _USUAL * own.std(axis=1)
            elif not weight.any():
                continue
            elasticity = _regress(terms, grouping.total(pickup), due, recency, dispersion)
            steps.append(_Step(grouping, weight, elasticity, bounds))
            if grouping is not groupings[-1]:
                expected = expected * grouping.spread(level)
                coming = coming * grouping.spread(steps[-1].factor(level, evidence, due))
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


def _regress(
    terms: Floats, pickup: Floats, due: Floats, recency: Floats, dispersion: float
) -> Floats:
    """b of the negative binomial regression pickup ~ due x exp(b . terms), on (n, groups) seats.

    It is solved by Fisher scoring, under a normal prior on b.
    """
    weight, terms = (recency[:, None] * (due > 0)).ravel(), terms.reshape(len(terms), -1)
    prior, ridge = _PRIOR[: len(terms)], np.diag(_PRIOR_SPREAD[: len(terms)] ** -2)
    elasticity = np.zeros(len(terms))
    for _ in range(_STEPS):
        mean = due.ravel() * np.exp(elasticity @ terms)
        shape = credibility_weight(pickup, mean, dispersion)
        weighted = terms * (weight / dispersion / (1 + shape * mean))
        slope = weighted @ (pickup.ravel() - mean) + ridge @ (prior - elasticity)
        elasticity += np.clip(np.linalg.solve(weighted * mean @ terms.T + ridge, slope), -1, 1)
    return elasticity
