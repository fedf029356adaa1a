"""How one fare family's sales answer to price.

While c is the cheapest open class, class j of a market sells in interval t at the rate

    loyal(j, t) x recapture(c)  +  (j = c) x price-led(t) x 2 ^ -(x / (FRAT5(t) - 1)) ^ bend,

where x is its fare over the lowest, less 1. Recapture is the rise of all open classes, as under
logit choice. The logs of these terms are sums of effects with normal priors. Markets and classes
differ from the family by random effects, so thin ones are pooled.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.forecast.ladder_sales import Ladders

_USUAL_LOYALTY = -2.0  # log of a class's loyal demand over the price-led, before any is seen
_PRIOR_WEIGHT = 0.05  # of a random effect's first variance, in measured effects
_LOYAL, _LED, _FRAT5, _BEND = range(4)  # the linear predictors


class Choice(IntEnum):
    """Each kind of demand adds a term to the one before."""

    INDEPENDENT = 0
    RECAPTURE = 1
    PRICE_LED = 2


class States(NamedTuple):
    """Parallel columns: a class on sale, in an interval, at or above the cheapest open one."""

    interval: Ints
    ladder: Ints
    cheapest: Ints
    rung: Ints


class StatedCurve(NamedTuple):
    days_before: Floats  # (T + 1,) in the middle of each interval
    frat5: Floats  # (T + 1,)


class _Effect(NamedTuple):
    predictors: tuple[int, ...]
    design: Sparse  # (states, n)
    covariance: Floats  # (n, n) of its prior
    is_random: bool = False  # the data then choose a factor on that


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """On L ladders of K classes."""

    sales: Floats  # (T + 1, L, cheapest open class, class) in proportion within an interval
    price_led: Floats  # (T + 1, L) share of the demand when all classes are open
    log_frat5: Floats  # (T + 1, L) of FRAT5 - 1
    error: Floats  # (T + 1, L) the standard error of that
    prior_error: Floats  # (T + 1, L)


@dataclass(frozen=True, eq=False)
class ChoiceModel:
    """With n effects."""

    choice: Choice
    ladders: Ladders
    states: States
    designs: list[Sparse]  # (states, n) for each predictor
    offsets: Floats  # (4, states)
    precision: Sparse  # (n, n)
    random: list[slice]  # the effects whose variance is estimated
    shared: int  # how many of the n, from the first, all markets share

    @classmethod
    def of(
        cls, choice: Choice, ladders: Ladders, stated: StatedCurve, size: Floats, own: bool
    ) -> Self:
        """`size` (T + 1, L) is a first guess of demand. Without `own` all markets are alike."""
        valid = np.triu(np.ones(ladders.products.shape[1], bool)) & (ladders.products >= 0)[:, None]
        states = States(*np.nonzero(np.broadcast_to(valid, (len(size), *valid.shape))))
        shared = _shared_effects(choice, ladders, states, stated)
        effects = shared + (_own_effects(ladders, states) if own else [])
        designs = [
            sparse.hstack([e.design * (n in e.predictors) for e in effects], format="csr")
            for n in range(4)
        ]
        for design in designs:
            design.eliminate_zeros()
        led = np.log(size[states.interval, states.ladder])
        offsets = [led + _USUAL_LOYALTY, led, np.log(stated.frat5 - 1)[states.interval], 0 * led]
        precision = sparse.block_diag([linalg.inv(e.covariance) for e in effects], format="csr")
        edges = np.cumsum([0, *(e.design.shape[1] for e in effects)])
        random = [slice(*edges[n : n + 2]) for n, e in enumerate(effects) if e.is_random]
        priors = sparse.csr_array(precision), random, int(edges[len(shared)])
        return cls(choice, ladders, states, designs, np.array(offsets), *priors)

    def terms(self, effects: Floats) -> Floats:
        """(4, states) loyal and price-led sales, and the latter's slopes in FRAT5 and the bend."""
        states = self.states
        logs = self.offsets + [design @ effects for design in self.designs]
        excess = np.maximum(self.ladders.fare_ratio[states.ladder, states.rung] - 1, 1e-9)
        bend = np.exp(logs[_BEND])
        power = np.minimum(bend * (np.log(excess) - logs[_FRAT5]), 6)
        halvings = np.log(2) * np.exp(power)
        is_led = (states.rung == states.cheapest) & (self.choice is Choice.PRICE_LED)
        led = np.exp(logs[_LED] - halvings) * is_led
        return np.array([np.exp(logs[_LOYAL]), led, led * halvings * bend, -led * halvings * power])

    def rate(self, effects: Floats) -> Floats:
        """(states,)"""
        return self.terms(effects)[:_FRAT5].sum(axis=0)

    def jacobian(self, effects: Floats) -> Sparse:
        """(states, n) of the rate."""
        both = zip(self.terms(effects), self.designs, strict=True)
        return sum(sparse.diags_array(term) @ design for term, design in both)

    def reweighted(self, effects: Floats, covariance: Floats, before: Sparse) -> Sparse:
        """The precision at the random effects' likeliest variances (MacKay's update)."""
        variance = np.ones(len(effects))
        for own in self.random:
            size = effects[own] @ (self.precision[own, own] @ effects[own])
            measured = len(effects[own]) - before[own, own].multiply(covariance[own, own]).sum()
            variance[own] = (size + _PRIOR_WEIGHT) / (measured + _PRIOR_WEIGHT)
        return sparse.diags_array(1 / variance) @ self.precision

    def response(self, effects: Floats, covariance: Floats, prior: Floats) -> PriceResponse:
        states, (ladders, classes) = self.states, self.ladders.products.shape
        shape, lowest = (states.interval[-1] + 1, ladders), np.flatnonzero(states.rung == 0)
        sales = np.zeros((*shape, classes, classes))
        sales[states] = self.rate(effects)
        design = self.designs[_FRAT5][lowest]
        used = np.unique(design.indices)
        errors = (
            design[:, used].multiply(design[:, used] @ each[np.ix_(used, used)]).sum(axis=1)
            for each in (covariance, prior)
        )
        return PriceResponse(
            sales,
            self.terms(effects)[_LED, lowest].reshape(shape) / sales[:, :, 0].sum(axis=2),
            (self.offsets[_FRAT5, lowest] + design @ effects).reshape(shape),
            *(np.sqrt(variance).reshape(shape) for variance in errors),
        )


def _shared_effects(
    choice: Choice, ladders: Ladders, states: States, stated: StatedCurve
) -> list[_Effect]:
    intervals, classes = len(stated.frat5), ladders.classes
    fare_class, everywhere = ladders.fare_class[states.ladder, states.rung], 0 * states.rung
    by_interval = _one_of(states.interval, intervals)
    by_both = _one_of(fare_class * intervals + states.interval, classes * intervals)
    drift = np.exp(-np.abs(np.arange(intervals) - np.arange(intervals)[:, None]) / intervals)
    cheapness = 0.5 - states.rung / (ladders.products[states.ladder] >= 0).sum(axis=1)
    cheaper_closed = (choice >= Choice.RECAPTURE) * sum(
        _one_of(np.maximum(ladders.fare_class[states.ladder, k], 0), classes, states.cheapest > k)
        for k in range(ladders.products.shape[1])
    )
    # FRAT5 may be higher than stated, rise by less, or rise more evenly.
    shapes = np.column_stack([np.log(stated.frat5 - 1), stated.days_before / stated.days_before[0]])
    shapes = np.column_stack([np.ones(intervals), shapes - shapes.mean(axis=0)])
    return [
        _Effect((_LOYAL, _LED), by_interval, 2.0**2 * np.eye(intervals)),
        _Effect((_LOYAL,), _one_of(everywhere, 1), 3.0**2 * np.eye(1)),
        _Effect((_LOYAL,), _one_of(everywhere, 1, cheapness), 2.0**2 * np.eye(1)),
        _Effect((_LOYAL,), _one_of(fare_class, classes), 0.7**2 * np.eye(classes)),
        _Effect((_LOYAL,), by_both, np.kron(np.eye(classes), drift), True),
        _Effect((_LOYAL,), cheaper_closed, 0.3**2 + 0.07**2 * np.eye(classes), True),
        _Effect((_FRAT5,), sparse.csr_array(by_interval @ shapes), 0.7**2 * np.eye(3)),
        _Effect((_FRAT5,), by_interval, 0.3**2 * drift, True),
        _Effect((_BEND,), _one_of(everywhere, 1), 0.25**2 * np.eye(1)),
    ]


def _own_effects(ladders: Ladders, states: States) -> list[_Effect]:
    """A market's size, its booking curve's tilt, its loyalty, its mix of classes and its FRAT5."""
    count, classes = ladders.products.shape
    ladder, lateness = states.ladder, states.interval / states.interval[-1] - 0.5
    return [
        _Effect(predictors, design, spread**2 * np.eye(design.shape[1]), is_random=True)
        for predictors, design, spread in (
            ((_LOYAL, _LED), _one_of(ladder, count), 1.0),
            ((_LOYAL, _LED), _one_of(ladder, count, lateness), 1.0),
            ((_LOYAL,), _one_of(ladder, count), 0.7),
            ((_LOYAL,), _one_of(ladder * classes + states.rung, count * classes), 0.4),
            ((_FRAT5,), _one_of(ladder, count), 0.2),
        )
    ]


def _one_of(column: Ints, columns: int, value: Floats | float = 1.0) -> Sparse:
    """A design with one entry in each row."""
    entries = np.ones(len(column)) * value, column, np.arange(len(column) + 1)
    return sparse.csr_array(entries, shape=(len(column), columns))
