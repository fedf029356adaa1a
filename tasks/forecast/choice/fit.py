"""Fitting one family: its periods, segments and prior, and its response to prices."""

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.forecast.choice.learning import STEPS_FROM_PRIOR, Learning
from yieldtree.tasks.forecast.choice.levels import (
    NEIGHBOURS,
    Levels,
)
from yieldtree.tasks.forecast.choice.model import ChoiceModel
from yieldtree.tasks.forecast.choice.on_offer import FamilyFit, is_blind
from yieldtree.tasks.forecast.choice.prices import PastPrices, Segments
from yieldtree.tasks.forecast.choice.regression import Regression
from yieldtree.tasks.forecast.choice.response import PriceResponse
from yieldtree.tasks.forecast.observed.prices.evidence import itemised
from yieldtree.tasks.forecast.observed.prices.families import Family, Periods
from yieldtree.tasks.forecast.observed.prices.rule import PriceRule, bands_to_full
from yieldtree.tasks.settings.demand import DemandSettings

_STATES = 12_000  # of a `ChoiceModel`: a budget that limits the number of segments
_SEATS_A_SEGMENT = 2000  # seats sold for each segment that is estimated
_SHARE_OF_SPAN = 0.25  # default FRAT5 - 1 over the ladder's span, where `demand.frat5` is 2


def fit_family(
    family: Family,
    history: History,
    served: Bools,
    prices: PastPrices,
    settings: DemandSettings,
    prior_shift: float,
) -> tuple[FamilyFit, PriceResponse]:
    """Fit by EM on the latest dates, then average with a fit of independent classes.

    `prior_shift` is added to the prior mean of log(FRAT5 - 1).
    """
    periods, seats = _periods(family, history), _seats(family, history)
    pairs = family.classes * (family.classes + 1) // 2
    most = min(_STATES // (len(periods) * pairs), max(seats.sum() // _SEATS_A_SEGMENT, 2))
    segments = Segments.of(family, prices, seats.sum(axis=0), int(most))
    span = np.expm1(segments.excess[:, :, -1].max(axis=1)).clip(0.01)
    stated = np.array([prior_frat5(settings, periods.middle, each) for each in span])
    stated = 1 + (stated - 1) * np.exp(prior_shift)
    by_day = bool(2 * itemised(history).sum() > len(history))
    opening, own = _opening(family, history, periods, seats), seats.sum(axis=0) + 0.5
    mean = np.bincount(segments.market, own) / np.bincount(segments.market)
    daily = mean / max(len(history), 1) / periods.days[opening:].sum()
    regression = Regression.prior(ChoiceModel.of(segments, periods, opening, by_day, stated, daily))
    bands = bands_to_full(_capacity(history))
    levels = Levels(own / mean[segments.market], np.zeros(NEIGHBOURS))
    vague = dict.fromkeys((True, False), PriceRule.vague(bands, periods.days, family.classes))
    fit = FamilyFit(
        family,
        periods,
        opening,
        bands,
        segments,
        regression.model.table(regression.rate),
        levels,
        vague,
        np.ones(len(history)),
    )
    learning = Learning.of(fit, history, served, prices.index) if seats.any() else None
    if learning is None:
        return fit, PriceResponse.of(regression, np.zeros(len(regression.rate)), segments, periods)
    fit, sample, variance_inflation = learning.run(fit, regression)
    independent = regression.without_buy_down()
    independent.improve(sample, STEPS_FROM_PRIOR, variance_inflation)
    log_odds = (regression.log_evidence - independent.log_evidence) / variance_inflation
    regression.covariance = regression.covariance * variance_inflation
    full, plain = (
        PriceResponse.of(each, sample.sold, segments, periods) for each in (regression, independent)
    )
    return fit, full.averaged_with(plain, log_odds)


def prior_frat5(settings: DemandSettings, days_before: Floats, span: float) -> Floats:
    """The prior mean of FRAT5. A curve that the user states holds as it is.

    The default is flattened, and scaled to the ladder's `span` (dearest fare over lowest, less 1),
    since the operator chose those fares to cover what customers pay.
    """
    days = sorted(settings.frat5)
    curve = np.interp(days_before, days, [settings.frat5[day] for day in days])
    return curve if settings.states_frat5 else 1 + _SHARE_OF_SPAN * span * (curve - 1) ** 0.4


def _capacity(history: History) -> float:
    """The capacity of the largest compartment on the latest date; infinite if unknown."""
    known = history.selling.capacity if history.selling else None
    return np.inf if known is None or not len(known) else float(known[-1].max())


def _periods(family: Family, history: History) -> Periods:
    """Daily periods, unless most of the history tells neither closures nor sales by day."""
    daily = Periods.daily(family.network)
    blind = is_blind(family, history, daily)
    return Periods.by_dcp(family.network) if 2 * blind.sum() > blind.size else daily


def _seats(family: Family, history: History) -> Floats:
    """(T + 1, L) sold on all dates."""
    sold, shape = history.bookings, (len(family.network.dcps), family.network.products)
    seats = np.bincount(sold.indices, sold.data, np.prod(shape)).reshape(shape)
    return (seats[:, family.products] * (family.products >= 0)).sum(axis=2)


def _opening(family: Family, history: History, periods: Periods, seats: Floats) -> int:
    """The period of the earliest sale. A lack of sales before it is no sign of a high price."""
    if not (history.selling and itemised(history).all() and seats.any()):
        return int(periods.of_interval(np.argmax(seats.any(axis=1), keepdims=True))[0][0])
    tickets = history.selling.tickets
    days = tickets.booked_days_before - family.network.day_offset[tickets.product]
    return int(periods.of_day(days[family.places[0][tickets.product] >= 0].max(initial=0)))
