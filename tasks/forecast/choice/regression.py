"""The posterior of a `ChoiceModel`'s effects, given the time that each date spent at each price.

A rule that looks only at what has been sold drops out of the likelihood, provided that this follows
each date's own path of prices and integrates its level out. With n tickets on a ladder and date,
and a gamma level of shape k, but for a constant

    log L = sum over its tickets of log rate - (k + n) log(k + sum of time x rate).

Fisher scoring finds the mode, and the curvature there gives the uncertainty.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg, sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.forecast.choice.levels import NEIGHBOURS, USUAL_SHAPE, log_marginal, log_prior
from yieldtree.tasks.forecast.choice.model import ChoiceModel

_LONGEST_STEP = 1.5  # in logs
_HALVINGS = 12  # of a step, in the line search
_FINITE_DIFFERENCE, _LEAST_CURVATURE = 0.01, 1.0  # both in the log of the shape
_FOR_CURVATURE = 4000  # the curvature is computed on a subsample of about so many units


@dataclass(frozen=True, eq=False)
class Sample:
    """Of U units, each a ladder on a date, counted in independent sales."""

    sold: Floats  # (states,)
    exposure: Sparse  # (U, offers) days, by segment, period and cheapest open class
    by_unit: Floats  # (U,) sold
    covariates: Floats  # (U, m) of the mean level: the design of `ChoiceModel.of_level`
    repeats: float  # the dates on which a journey is counted, on average


@dataclass(eq=False)
class Regression:
    model: ChoiceModel
    effects: Floats
    shape: float  # of a unit's level
    precision: Sparse  # of the prior
    covariance: Floats
    log_evidence: float = 0.0  # by Laplace's approximation

    @classmethod
    def prior(cls, model: ChoiceModel) -> Self:
        covariance = inverse(model.precision.toarray())
        return cls(model, np.zeros(len(covariance)), USUAL_SHAPE, model.precision, covariance)

    @property
    def rate(self) -> Floats:
        """(states,)"""
        return self.model.terms(self.effects).rate

    def without_buy_down(self) -> Self:
        """A starting point for fitting the same family as independent classes."""
        return replace(
            self, model=self.model.independent(), effects=self.effects * ~self.model.of_price
        )

    def improve(self, sample: Sample, steps: int, prior_weight: float) -> None:
        """Take `steps` of Fisher scoring. The prior on price response counts `prior_weight`
        times."""
        self.model = self.model.with_closed_shares(self.effects)
        used = np.flatnonzero(sample.exposure.sum(axis=0) @ self.model.in_offer)
        model, sample = self.model.only(used), replace(sample, sold=sample.sold[used])
        for _ in range(steps):
            tightening = np.where(model.of_price, prior_weight, 1.0)
            # Hold the neighbours' elasticities at 0 or more: a neighbour that sold well may have
            # taken a ladder's seats, but not its customers.
            neighbours = slice(model.of_level.stop - NEIGHBOURS, model.of_level.stop)
            tightening[neighbours][self.effects[neighbours] < 0] = 1e6
            self.precision = sparse.diags_array(tightening) @ self.precision
            step, in_shape = self._direction(model, sample)
            before = self._log_posterior(model, sample, self.effects, self.shape)
            size = min(_LONGEST_STEP / (max(np.abs(step).max(), abs(in_shape)) + 1e-12), 1.0)
            for length in size / 2.0 ** np.arange(_HALVINGS):
                tried = self.effects + length * step, self.shape * np.exp(length * in_shape)
                if self._log_posterior(model, sample, *tried) >= before:
                    self.effects, self.shape = tried
                    break
            narrowing = np.linalg.slogdet(self.precision @ self.covariance)[1]
            self.log_evidence = (
                self._log_posterior(model, sample, self.effects, self.shape) + narrowing / 2
            )
            self.precision = model.reweighted(self.effects, self.covariance, self.precision)

    def _log_posterior(
        self, model: ChoiceModel, sample: Sample, effects: Floats, shape: float
    ) -> float:
        rate, usual = model.terms(effects).rate, sample.covariates @ effects[model.of_level]
        due = sample.exposure @ (model.in_offer @ rate) * np.exp(usual)
        fit = (
            sample.sold @ np.log(rate)
            + sample.by_unit @ usual
            + log_marginal(sample.by_unit, due, shape)
        )
        prior = log_prior(shape) - effects @ (self.precision @ effects) / 2
        return float(prior + fit / sample.repeats)

    def _direction(self, model: ChoiceModel, sample: Sample) -> tuple[Floats, float]:
        """Newton's step in the effects and in the log of the shape. It also sets `covariance`.

        The two must move together: where prices follow the load, varied dates with price-sensitive
        customers sell much like uniform dates with insensitive ones.
        """
        terms, k, n = model.terms(self.effects), self.shape, sample.by_unit
        rate, jacobian = terms.rate, model.jacobian(terms)
        exposure = (
            sample.exposure * np.exp(sample.covariates @ self.effects[model.of_level])[:, None]
        )
        exposure, by_offer = exposure.tocsr(), (model.in_offer @ jacobian).toarray()
        due = exposure @ (model.in_offer @ rate)
        level = (k + n) / (k + due)

        def slope_of_due(weight: Floats) -> Floats:
            slope = (weight @ exposure) @ by_offer
            slope[model.of_level] += (weight * due) @ sample.covariates
            return slope

        slope = jacobian.T @ (sample.sold / rate) - slope_of_due(level)
        slope[model.of_level] += n @ sample.covariates

        every = len(n) // _FOR_CURVATURE // 2 * 2 + 1
        some, covariates = exposure[::every], sample.covariates[::every]
        weight, totals = (level[::every] @ some) @ model.in_offer, some @ by_offer
        information = (jacobian.T @ (sparse.diags_array(weight / rate) @ jacobian)).toarray()
        totals[:, model.of_level] = covariates * due[::every, None] / 2
        both = (covariates * level[::every, None]).T @ totals
        information[model.of_level] += both
        information[:, model.of_level] += both.T
        totals[:, model.of_level] *= 2
        # What only moves a unit's total is in part taken up by its level.
        totals *= np.sqrt(level / (k + due))[::every, None]
        information = every * (information - totals.T @ totals)
        covariance = inverse(information / sample.repeats + self.precision)
        step = covariance @ (slope / sample.repeats - self.precision @ self.effects)

        low, here, high = (
            log_prior(shape) + log_marginal(n, due, shape) / sample.repeats
            for shape in k * np.exp([-_FINITE_DIFFERENCE, 0, _FINITE_DIFFERENCE])
        )
        cross = slope_of_due(k * (n - due) / (k + due) ** 2) / sample.repeats
        along = covariance @ cross
        curvature = max(
            float((2 * here - low - high) / _FINITE_DIFFERENCE**2 - cross @ along), _LEAST_CURVATURE
        )
        in_shape = float((high - low) / (2 * _FINITE_DIFFERENCE) + cross @ step) / curvature
        self.covariance = covariance + np.outer(along, along) / curvature
        return step + along * in_shape, in_shape


def inverse(precision: Floats) -> Floats:
    """The inverse of a positive definite matrix, by Cholesky: half the work of a general one."""
    lower = np.tril(linalg.lapack.dpotri(linalg.cholesky(precision, lower=True), lower=True)[0])
    return lower + np.tril(lower, -1).T
