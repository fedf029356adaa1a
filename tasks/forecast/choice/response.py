"""A fitted family's sales at any prices, by interval, and how well the history shows them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.forecast.choice.model import FRAT5
from yieldtree.tasks.forecast.choice.prices import Segments
from yieldtree.tasks.forecast.choice.regression import Regression, inverse
from yieldtree.tasks.forecast.choice.willingness import willing
from yieldtree.tasks.forecast.observed.prices.families import Periods

_PRIOR_ODDS = 18.0  # in logs: for buy-down if no customer seems loyal, against it if all do
_MODEL_ERROR = 0.25  # in log(FRAT5 - 1): an allowance for errors of the model itself


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """Of M markets."""

    loyal: Floats  # (T + 1, M, cheapest open class, class) seats
    led: Floats  # (T + 1, M) price-led customers at the reference fare
    log_frat5: Floats  # (T + 1, M) of FRAT5 - 1
    error: Floats  # (T + 1, M) the standard error of that
    prior_error: Floats  # (T + 1, M)
    learnt: Floats  # (T + 1, M) `log_frat5`, less its prior's
    bends: Floats
    seen: Floats  # (T + 1, M, K) shares of the past sales, by the cheapest open class
    buy_down: float = 1.0  # the chance that the classes are not independent
    wider: float = 0.0  # on `log_frat5`, for the customers who only moved to another departure

    @classmethod
    def of(cls, regression: Regression, sold: Floats, segments: Segments, periods: Periods) -> Self:
        """`sold` are the seats of each of the model's states."""
        model, step = regression.model, int(np.abs(segments.steps).argmin())
        at_reference = np.flatnonzero(model.states.segment % len(segments.steps) == step)
        seen = model.table(sold).reshape(segments.markets, -1, *model.shape[1:]).sum(axis=1)
        model, shape = model.only(at_reference), (segments.markets, len(periods), model.shape[2])
        terms, states = model.terms(regression.effects), model.states
        lowest = states.column == 0
        led = terms.led[lowest].reshape(shape[:2]) * periods.days

        def by_interval(values: Floats) -> Floats:
            """(T + 1, M, ...) from values that run by market, period and any more."""
            table = np.moveaxis(values.reshape(*shape[:2], -1), 2, 0)
            return periods.mean_by_interval(table, led + 0 * table).T

        design = model.designs[FRAT5][np.flatnonzero(lowest)]
        error, prior_error = (
            by_interval(np.sqrt(design.multiply(design @ each).sum(axis=1)))[..., 0]
            for each in (regression.covariance, inverse(regression.precision.toarray()))
        )
        seen = np.einsum("in,mncj->imc", periods.in_intervals, seen)
        seen += seen.sum(axis=0) / (seen.sum(axis=(0, 2))[:, None] + 1) + 1e-9
        loyal = model.table(terms.loyal)[step :: len(segments.steps)]
        return cls(
            np.einsum("in,mncj->imcj", periods.in_intervals * periods.days, loyal),
            periods.in_intervals @ led.T,
            by_interval(terms.log_frat5[lowest])[..., 0],
            error,
            prior_error,
            by_interval(design @ regression.effects)[..., 0],
            terms.bends,
            seen / seen.sum(axis=2, keepdims=True),
        )

    def averaged_with(self, independent: Self, log_odds: float) -> Self:
        """Bayesian model averaging of this fit and the same family's with `independent` classes.

        Without variation in price `log_odds` is near 0. The prior then decides, by whether the dear
        classes sell beside the cheap ones.
        """
        loyal = 1 - self.led.sum() / self.customers.sum()
        weight = float(special.expit(log_odds + _PRIOR_ODDS * (1 - 2 * loyal)))
        mixed = weight * self.loyal + (1 - weight) * independent.loyal
        return replace(self, led=weight * self.led, loyal=mixed, buy_down=weight)

    @property
    def customers(self) -> Floats:
        """(T + 1, M) who buy when all classes are open."""
        return self.led + self.loyal[:, :, 0].sum(axis=2)

    @property
    def measured(self) -> Floats:
        """(T + 1, M) 0 where FRAT5 is the stated curve, 1 where it is the data's."""
        return np.clip(1 - (self.error / self.prior_error) ** 2, 0, 1)

    @property
    def widening(self) -> Floats:
        """(T + 1, M) the part of `wider` that applies: a prior needs no correction."""
        return self.wider * self.measured

    @property
    def whole_error(self) -> Floats:
        return np.hypot(self.error, _MODEL_ERROR)

    def sales(self, market: Ints, excess: Floats, caution: float, shift: float) -> Floats:
        """(T + 1, L, cheapest open class, class) of ladders whose prices lie `excess` (T + 1, L, K)
        above the reference fare.

        FRAT5 is taken `caution` errors lower for prices above those seen, and higher for those
        below, with the same sales at the prices seen. So a price moves away only on evidence.
        A `shift` of so many errors moves it one way for all prices.
        """
        log_frat5, seen = self.log_frat5[:, market, None], self.seen[:, market]
        away = np.array([0, -caution, caution])[:, None, None] * self.error[:, market]
        moved = np.array([0, shift, shift])[:, None, None] * self.whole_error[:, market]
        wider = np.array([0, 1, 1])[:, None, None] * self.widening[:, market]
        shifts = (away + moved + wider)[..., None]
        share = willing(excess, log_frat5 + shifts, self.bends).share + 1e-12
        at_seen = np.exp((np.log(share) * seen).sum(axis=3, keepdims=True))
        sales, own = self.loyal[:, market], np.arange(excess.shape[2])
        sales[..., own, own] += self.led[:, market, None] * (share * at_seen[0] / at_seen)[1:].min(
            axis=0
        )
        return sales
