"""Fitting a family's `ChoiceModel` to its sales, by a Poisson regression with shrinkage.

Busy dates close their cheap classes. Each date therefore has a gamma level, which is integrated
out. Within an interval, too, sales cause closures. So cells are summed into strata by the price at
which the interval began, which its own sales cannot have moved: an instrumental variable.

Fisher scoring finds the posterior mode, and its curvature gives the uncertainty.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse, ratio
from yieldtree.tasks.forecast.choice_model import Choice, ChoiceModel, PriceResponse, StatedCurve
from yieldtree.tasks.forecast.credibility import credibility_weight, shrunk_ratio
from yieldtree.tasks.forecast.ladder_sales import Ladders, LadderSales

_MOST_ROUNDS, _SETTLED = 40, 0.02  # the latter is a gain in log posterior
_LONGEST_STEP = 1.5  # in logs
_LEAST_LEVEL_VARIANCE = 0.002
_MOSTLY_LED = 0.5  # below this share, dear classes plainly sell beside cheap ones
_CLEAR = 6.0  # log Bayes factor that a further term must then bring


@dataclass(frozen=True, eq=False)
class _Sample:
    """The sales of G strata on D dates, with all that is not the model's to fit."""

    seats: Floats  # (G,)
    exposure: Sparse  # (G, states) weighted by all the levels
    sold: Floats  # (D,)
    share: Sparse  # (D, G) of each stratum's mean, were the date's own level 1
    shape: float  # of a date's gamma level
    dispersion: float

    def level(self, mean: Floats) -> Floats:
        return (self.shape + self.sold) / (self.shape + self.share @ mean)

    def log_likelihood(self, rate: Floats) -> float:
        mean = self.exposure @ rate
        by_date = (self.shape + self.sold) @ np.log(self.shape + self.share @ mean)
        return float((self.seats @ np.log(mean) - by_date) / self.dispersion)


@dataclass(eq=False)
class _Fit:
    model: ChoiceModel
    effects: Floats
    precision: Sparse  # of the prior
    covariance: Floats

    @classmethod
    def prior(cls, model: ChoiceModel) -> Self:
        covariance = _inverse(model.precision.toarray())
        return cls(model, np.zeros(len(covariance)), model.precision, covariance)

    def log_posterior(self, sample: _Sample, effects: Floats) -> float:
        penalty = effects @ (self.precision @ effects) / 2
        return sample.log_likelihood(self.model.rate(effects)) - float(penalty)

    def log_evidence(self, sample: _Sample) -> float:
        """Laplace's approximation."""
        narrowing = np.linalg.slogdet(self.precision @ self.covariance)[1]
        return self.log_posterior(sample, self.effects) + float(narrowing) / 2

    def step(self, sample: _Sample) -> bool:
        """One round of Fisher scoring. Whether it gained anything."""
        mean = sample.exposure @ self.model.rate(self.effects)
        jacobian, level = sample.exposure @ self.model.jacobian(self.effects), sample.level(mean)
        weight = level @ sample.share
        slope = jacobian.T @ (sample.seats / mean - weight) / sample.dispersion
        slope -= self.precision @ self.effects
        information = (jacobian.T @ (sparse.diags_array(weight / mean) @ jacobian)).toarray()
        # What only moves a date's total is in part taken up by its level.
        totals = (sample.share @ jacobian).toarray()
        totals *= (level / np.sqrt(sample.shape + sample.sold))[:, None]
        information = (information - totals.T @ totals) / sample.dispersion + self.precision
        self.covariance = _inverse(information)
        step, before = self.covariance @ slope, self.log_posterior(sample, self.effects)
        step *= min(_LONGEST_STEP / (np.abs(step).max() + 1e-12), 1.0)
        while (gain := self.log_posterior(sample, self.effects + step) - before) < -1e-6:
            step /= 2
        self.effects = self.effects + step
        if gain > _SETTLED:
            self.precision = self.model.reweighted(self.effects, self.covariance, self.precision)
        return gain > _SETTLED

    def response(self, model: ChoiceModel | None = None) -> PriceResponse:
        """Of its own ladders, or of a `model` that has only the shared effects."""
        effects = self.effects[: model.shared] if model else self.effects
        prior = _inverse(self.precision.toarray())
        return (model or self.model).response(effects, self.covariance, prior)


def fit_price_response(
    sold: LadderSales, others: Ladders, stated: StatedCurve
) -> tuple[Choice, PriceResponse, PriceResponse]:
    """For the ladders that were `sold`, and for `others` of the family, which take its means."""

    def prior(choice: Choice) -> _Fit:
        size = sold.first_guess()
        return _Fit.prior(ChoiceModel.of(choice, sold.ladders, stated, size, size.shape[1] > 1))

    best = prior(Choice.PRICE_LED)
    if sold.seats.any():
        sample = _fit_with_levels(best, sold)
        if np.average(best.response().price_led, weights=sold.first_guess()) < _MOSTLY_LED:
            fits = [
                _settled(prior(Choice.INDEPENDENT), sample),
                _settled(prior(Choice.RECAPTURE), sample),
                best,
            ]
            best = max(fits, key=lambda fit: fit.log_evidence(sample) - _CLEAR * fit.model.choice)
    choice, own = best.model.choice, best.response()
    if not len(others):
        return choice, own, own
    size = np.ones((len(stated.frat5), len(others)))
    return choice, own, best.response(ChoiceModel.of(choice, others, stated, size, own=False))


def _inverse(precision: Floats) -> Floats:
    """By Cholesky's factors, which take half the work."""
    lower = np.tril(linalg.lapack.dpotri(linalg.cholesky(precision, lower=True), lower=True)[0])
    return lower + np.tril(lower, -1).T


def _settled(fit: _Fit, sample: _Sample) -> _Fit:
    for _ in range(_MOST_ROUNDS):
        if not fit.step(sample):
            break
    return fit


def _fit_with_levels(fit: _Fit, sold: LadderSales) -> _Sample:
    """Take turns between the model and the levels of weekdays, weeks and markets."""
    states = np.ravel_multi_index(fit.model.states, sold.shape)
    flat, lateness = sold.exposure[:, states], sold.lateness[:, states]
    seats, strata, groupings = sold.seats, sold.strata(), sold.groupings()
    by_date, factors = np.bincount(sold.date, seats), np.ones((len(groupings), len(seats)))
    level = np.ones(len(by_date))
    for _ in range(_MOST_ROUNDS):
        rate = fit.model.rate(fit.effects)
        rise = sold.rise(np.bincount(states, rate, np.prod(sold.shape)))
        exposure = flat + lateness @ sparse.diags_array(rise[fit.model.states.interval])
        mean = exposure @ rate * level[sold.date] * factors.prod(axis=0)
        dispersion = max(float(seats @ (seats - mean) / seats.sum()), 1.0)  # E[y (y - m)] / E[y]
        for factor, group in zip(factors, groupings, strict=True):
            mean /= factor
            # Or the factors would take up what the booking curve has yet to learn.
            curve = ratio(np.bincount(sold.interval, seats), np.bincount(sold.interval, mean))
            totals = np.bincount(group, seats), np.bincount(group, mean * curve[sold.interval])
            factor[:] = shrunk_ratio(*totals, dispersion)[group]
            mean *= factor
        weight = level[sold.date] * factors.prod(axis=0)
        pooled = sparse.csr_array((weight, (strata, np.arange(len(seats))))) @ exposure
        usual, means = mean / level[sold.date], pooled @ rate
        share = sparse.csr_array((usual / means[strata], (sold.date, strata)))
        shape = 1 / credibility_weight(by_date, share @ means, dispersion, _LEAST_LEVEL_VARIANCE)
        sample = _Sample(np.bincount(strata, seats), pooled, by_date, share, shape, dispersion)
        if not fit.step(sample):
            break
        level = sample.level(pooled @ fit.model.rate(fit.effects))
    return sample
