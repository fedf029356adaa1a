"""How one fare family's sales answer to price.

While c is the cheapest open class, class j of a market sells in period t at the daily rate

    loyal(j, t) / (1 - recapture x closed(c))  +  (j = c) x price-led(t) x willing(j's price, t).

The first term is logit choice: `closed` is the share of the loyal customers whose class is closed,
and they move to the open ones at the rate of recapture. The logs of the terms are sums of
effects with normal priors. The booking curve and FRAT5 are smooth in time, so a step in sales on
the day of a step in price is read as the price's doing. Markets differ from the family by random
effects, so thin ones are pooled.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, sparse, special

from yieldtree.tasks.domain.arrays import Bools, Dates, Floats, Ints, Sparse
from yieldtree.tasks.forecast.choice.levels import NEIGHBOURS
from yieldtree.tasks.forecast.choice.prices import Segments
from yieldtree.tasks.forecast.choice.willingness import BENDS, Willing, willing
from yieldtree.tasks.forecast.gaussian import hats, indicators
from yieldtree.tasks.forecast.observed.prices.families import Periods

LOYAL, LED, FRAT5 = range(3)  # the linear predictors

_USUAL_RECAPTURE = -3.5  # prior mean of its logit: low, since busy dates also lift all classes
_USUAL_LOYALTY = -2.0  # log of a class's loyal demand over the price-led, before any is seen
_PRIOR_WEIGHT = 0.05  # degrees of freedom that hold a random effect's variance near its start
_SEASON = np.arange(-364, 1, 28)  # its knots, in days from the last date
# The prior covariance of the weekday effects, and of the season at its knots.
_CALENDAR_PRIOR = linalg.block_diag(
    0.2**2 * np.eye(7), 0.3**2 * np.exp(-np.abs(_SEASON - _SEASON[:, None]) / 180)
)
_FRAT5_SPREADS = 0.6, 0.6, 0.3  # in logs: of its level, its shape and its slope
_KNOTS = 6  # of the curves that need not follow each period


class States(NamedTuple):
    """Parallel columns: a class on sale, in a period, at or above the cheapest open one."""

    segment: Ints
    period: Ints
    cheapest: Ints
    column: Ints


class _Effect(NamedTuple):
    predictors: tuple[int, ...]
    design: Sparse  # (states, n)
    covariance: Floats  # (n, n) of its prior
    is_random: bool = False  # if so, the scale of `covariance` is estimated


class Terms(NamedTuple):
    loyal: Floats  # (states,)
    led: Floats  # (states,) customers, whether or not they pay; 0 beside a cheaper class
    log_frat5: Floats  # (states,) of FRAT5 - 1
    recapture: float
    bends: Floats
    willing: Willing

    @property
    def rate(self) -> Floats:
        return self.loyal + self.led * self.willing.share


@dataclass(frozen=True, eq=False)
class ChoiceModel:
    """With n effects. The last are the logit of recapture, and the logs of the bends."""

    states: States
    shape: tuple[int, ...]  # of `Rates.rate`
    excess: Floats  # (states,) the class's price over the reference fare, less 1
    designs: list[Sparse]  # (states, n) for each predictor
    offsets: Floats  # (3, states)
    closed_share: Floats  # (states,) of the loyal customers, those whose class is closed
    precision: Sparse  # (n, n)
    of_level: slice  # the effects of the calendar, and then of `of_neighbours`
    of_classes: slice  # those of the loyal customers' booking curves
    of_price: Bools  # (n,) the effects on the answer to price
    random: list[slice]  # the effects whose variance is estimated
    by_own_class: Sparse  # the design of the loyal customers, were the classes independent
    usual_recapture: float = _USUAL_RECAPTURE

    @classmethod
    def of(
        cls,
        segments: Segments,
        periods: Periods,
        opening: int,
        by_day: bool,
        stated: Floats,
        size: Floats,
    ) -> Self:
        """From the `stated` FRAT5 (M, N), and a first guess of each market's daily `size`."""
        classes = segments.excess.shape[2]
        shape = len(segments), len(periods), classes, classes
        states = States(*np.nonzero(np.broadcast_to(np.triu(np.ones(shape[2:], bool)), shape)))
        market, step = np.divmod(states.segment, len(segments.steps))
        price = segments.excess[market, periods.interval[states.period], states.column]
        effects = _shared_effects(states, periods, opening, by_day, stated[0])
        if segments.markets > 1:
            effects += _own_effects(states, periods, market)
        spread = linalg.block_diag(_CALENDAR_PRIOR, 0.7**2 * np.eye(NEIGHBOURS))
        effects.append(_Effect((), sparse.csr_array((len(market), len(spread))), spread))
        effects.append(_Effect((), indicators(0 * market, 1), 1.2**2 * np.eye(1)))
        neighbours = 0.5 ** np.abs(np.arange(BENDS) - np.arange(BENDS)[:, None])
        effects.append(_Effect((), indicators(0 * market, BENDS), 0.4**2 + 0.3**2 * neighbours))
        designs = [
            sparse.hstack([e.design * (n in e.predictors) for e in effects], format="csr")
            for n in (LOYAL, LED, FRAT5)
        ]
        for design in designs:
            design.eliminate_zeros()
        led = np.log(size[market])
        offsets = np.array([led + _USUAL_LOYALTY, led, np.log(stated - 1)[market, states.period]])
        precision = sparse.block_diag(
            [sparse.csr_array(linalg.inv(e.covariance)) for e in effects], format="csr"
        )
        edges = np.cumsum([0, *(e.design.shape[1] for e in effects)])
        random = [slice(*edges[n : n + 2]) for n, e in enumerate(effects) if e.is_random]
        excess = np.expm1(price + segments.steps[step])
        of_price = np.arange(edges[-1]) >= edges[-3]
        of_price[designs[FRAT5].indices] = True
        # Loyalty to the cheapest class cannot be told from a low willingness to pay. So it takes
        # the design row of the next class, which is the next state.
        loyal = designs[LOYAL][np.arange(len(market)) + (states.column == 0)]
        return cls(
            states=states,
            shape=shape,
            excess=excess,
            designs=[loyal, *designs[1:]],
            offsets=offsets,
            closed_share=0 * excess,
            precision=precision,
            of_level=slice(*edges[-4:-2]),
            of_classes=slice(*edges[:2]),
            of_price=of_price,
            random=random,
            by_own_class=designs[LOYAL],
        )

    def only(self, states: Ints) -> Self:
        return replace(
            self,
            states=States(*(column[states] for column in self.states)),
            excess=self.excess[states],
            designs=[each[states] for each in self.designs],
            offsets=self.offsets[:, states],
            closed_share=self.closed_share[states],
        )

    def independent(self) -> Self:
        """With neither price-led customers nor recapture, and with freer booking curves."""
        # An offset of -30, in logs, switches a term off.
        offsets = self.offsets + np.array([[-_USUAL_LOYALTY - np.log(self.shape[2])], [-30], [0]])
        return replace(
            self,
            designs=[self.by_own_class, *self.designs[1:]],
            offsets=offsets,
            usual_recapture=-30,
            random=[*self.random, self.of_classes],
        )

    def with_closed_shares(self, effects: Floats) -> Self:
        """Recompute `closed_share`, which is then held fixed for a round of EM."""
        loyal = self.table(self.terms(effects).loyal)[:, :, 0]
        share = (loyal.cumsum(axis=2) - loyal) / loyal.sum(axis=2, keepdims=True)
        return replace(self, closed_share=share[self.states[:3]])

    @cached_property
    def in_offer(self) -> Sparse:
        """(offers, states) 1.0 for what is on sale, by segment, period and cheapest class."""
        offer = np.ravel_multi_index(self.states[:3], self.shape[:3])
        return indicators(offer, int(np.prod(self.shape[:3]))).T.tocsr()

    def terms(self, effects: Floats) -> Terms:
        logs = self.offsets + [design @ effects for design in self.designs]
        is_led, bends = self.states.column == self.states.cheapest, np.exp(effects[-BENDS:])
        answer = Willing(
            np.zeros(len(is_led)), np.zeros(len(is_led)), np.zeros((len(is_led), BENDS))
        )
        for whole, part in zip(
            answer, willing(self.excess[is_led], logs[FRAT5, is_led], bends), strict=True
        ):
            whole[is_led] = part
        recapture = float(special.expit(self.usual_recapture + effects[-BENDS - 1]))
        loyal = np.exp(logs[LOYAL]) / (1 - recapture * self.closed_share)
        return Terms(loyal, np.exp(logs[LED]) * is_led, logs[FRAT5], recapture, bends, answer)

    def table(self, values: Floats) -> Floats:
        """(segments, N, K, K) from (states,)."""
        table = np.zeros(self.shape)
        table[self.states] = values
        return table

    def jacobian(self, terms: Terms) -> Sparse:
        """(states, n) of the rate."""
        slopes = terms.loyal, terms.led * terms.willing.share, terms.led * terms.willing.by_frat5
        both = zip(slopes, self.designs, strict=True)
        linear = sum(sparse.diags_array(slope) @ design for slope, design in both)
        moving = terms.recapture * self.closed_share
        by_recapture = terms.loyal * moving * (1 - terms.recapture) / (1 - moving)
        last = np.column_stack([by_recapture, terms.led[:, None] * terms.willing.by_bend])
        effects = self.precision.shape[0]
        return linear + sparse.csr_array(last) @ sparse.eye_array(
            BENDS + 1, effects, k=effects - BENDS - 1
        )

    def reweighted(self, effects: Floats, covariance: Floats, before: Sparse) -> Sparse:
        """The precision at the random effects' likeliest variances (MacKay's update)."""
        variance, prior = np.ones(len(effects)), self.precision @ effects * effects
        unmeasured = before.multiply(covariance).sum(axis=1)
        for own in self.random:
            measured = max(len(effects[own]) - unmeasured[own].sum(), 0)
            variance[own] = (prior[own].sum() + _PRIOR_WEIGHT) / (measured + _PRIOR_WEIGHT)
        return sparse.diags_array(1 / variance) @ self.precision


def calendar(dates: Dates) -> Floats:
    """(n, m) the centred design of the weekdays, and of a season that is linear between knots.

    They are known causes of both demand and price, so the regression controls for them.
    """
    day = dates.astype(np.int64)
    design = np.hstack([np.eye(7)[day % 7], hats(day - day[-1], _SEASON)])
    return design - design.mean(axis=0)


def _lateness(periods: Periods) -> Floats:
    """(N,) from 0 to 1. Time runs faster near departure."""
    root = np.sqrt(periods.middle + 0.5)
    return (root[0] - root) / (root[0] - root[-1])


def _shared_effects(
    states: States, periods: Periods, opening: int, by_day: bool, stated: Floats
) -> list[_Effect]:
    """The effects common to a family's markets: booking curves, loyalty by class, and FRAT5."""
    count, classes, late = len(periods), states.column[-1] + 1, _lateness(periods)
    by_period, everywhere = indicators(states.period, count), 0 * states.period
    # Snapshots cannot show a curve's shape within an interval, so it must follow from the others.
    points = (
        late
        if by_day
        else periods.mean_by_interval(late, periods.days)[periods.interval[opening] :]
    )
    curve = by_period @ sparse.csr_array(hats(late, points))
    days = np.interp(points, late, periods.middle) + 0.5
    smooth = _smooth(np.sqrt(days)) + _smooth(np.log(days))  # it may turn fast in the last days
    knots = np.linspace(0, 1, _KNOTS)
    along = sparse.csr_array(hats(late, knots))
    drift = np.exp(-np.abs(knots - knots[:, None]))
    by_both = indicators(states.column * count + states.period, classes * count)
    by_both = by_both @ sparse.kron(sparse.eye_array(classes), along, format="csr")
    # FRAT5 may be higher than stated, rise by less, or rise more evenly.
    shapes = np.column_stack([np.log(stated - 1), periods.middle / periods.middle[0]])
    shapes = np.column_stack([np.ones(count), shapes - shapes.mean(axis=0)])
    return [
        _Effect(
            (LOYAL,),
            by_both,
            np.kron(np.eye(classes), 0.5 * drift + 4 * np.outer(knots - 0.5, knots - 0.5)),
        ),
        _Effect((LOYAL, LED), curve, 2.5**2 * smooth),
        _Effect((LOYAL, LED), curve, 0.05**2 * np.eye(len(points)), True),
        _Effect(
            (LOYAL, LED), indicators(everywhere, 1, states.period <= opening), 3.0**2 * np.eye(1)
        ),
        _Effect((LOYAL,), indicators(everywhere, 1), 3.0**2 * np.eye(1)),
        _Effect(
            (LOYAL,), indicators(everywhere, 1, 0.5 - states.column / classes), 2.0**2 * np.eye(1)
        ),
        _Effect((LOYAL,), indicators(states.column, classes), 0.7**2 * np.eye(classes)),
        _Effect((FRAT5,), sparse.csr_array(by_period @ shapes), np.diag(_FRAT5_SPREADS) ** 2),
        _Effect((FRAT5,), by_period @ along, 0.15**2 * drift),
    ]


def _own_effects(states: States, periods: Periods, market: Ints) -> list[_Effect]:
    """A market's size, its booking curve's tilt, its loyalty, its mix of classes and its FRAT5."""
    count, classes, late = market[-1] + 1, states.column[-1] + 1, _lateness(periods)[states.period]
    return [
        _Effect(predictors, design, spread**2 * np.eye(design.shape[1]), is_random=True)
        for predictors, design, spread in (
            ((LOYAL, LED), indicators(market, count), 1.0),
            ((LOYAL, LED), indicators(market, count, late - 0.5), 1.0),
            ((LOYAL,), indicators(market, count), 0.7),
            ((LOYAL,), indicators(market * classes + states.column, count * classes), 0.4),
            ((FRAT5,), indicators(market, count), 0.2),
        )
    ]


def _smooth(places: Floats) -> Floats:
    """Matern's covariance, of order 5/2."""
    gap = np.abs(places - places[:, None]) * np.sqrt(5) / (0.8 * np.ptp(places) + 1e-9)
    return (1 + gap + gap**2 / 3) * np.exp(-gap) + 1e-6 * np.eye(len(places))
