"""The operator's rule, as the hazards that a price moves by one class.

A price may rise or fall between two periods, and rise within one. It does so when the load crosses
a threshold, or when a day comes. Each cause has a hazard that only grows as the load or the time
goes on, so the rule can be a ladder by load, by days, by both, or no ladder at all. A threshold
takes effect at the very sale, or on the next morning.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import lean, lean_part

RISE, FALL, RISE_WITHIN = range(3)
_SELL_OUT = 2  # beside the two tables of `by_load`

_MOST_BANDS = 120  # of load, up to a full one
_FULLEST = 1.4  # the load factor of the last band
_LEAST, _MOST = 1e-6, 8.0  # of a hazard
_INERTIA = 1e-4  # the weight of a hazard's last value, in steps that could have been taken
_LEAST_JUMP = {True: 2e-3, False: 1e-5}  # with a record, which may be of a later rule, and without
_MOST_REOPENING, _MOST_JUMP = 0.02, 2e-3  # caps on the daily hazard of a fall, and on `jump`
_ROUNDS = 4  # of updating the hazards in one refit


def bands_to_full(capacity: float) -> int:
    """One band of load for each seat, up to `_MOST_BANDS`: a price can step at any one sale."""
    return int(np.clip(capacity, 1, _MOST_BANDS))


def load_band(load_factor: Floats, bands: int) -> Ints:
    return np.clip(load_factor * bands + 1e-6, 0, int(_FULLEST * bands)).astype(np.int16)


class Hazards(NamedTuple):
    """A `PriceRule`, as the compiled loops read it."""

    crossed: Floats  # (2, bands, K) `by_load`, added up to each band
    sold_out: Floats  # (bands,) likewise
    by_days: Floats
    at_once: Floats  # (N,) the share of the thresholds crossed in a period that take effect in it
    at_sale: float
    jump: float
    wrong_record: float


class Steps(NamedTuple):
    """The steps that a price may have taken, as parallel columns."""

    kind: Ints
    period: Ints
    column: Ints  # the class that closes or opens
    low: Ints  # the bands crossed are those above this one, up to `high`
    high: Ints
    taken: Floats  # expected numbers
    possible: Floats


@dataclass(frozen=True, eq=False)
class PriceRule:
    """For K classes, and N periods of so many `days`."""

    days: Floats
    by_load: Floats  # (2, bands, K) of a rise and of a fall, for each band crossed
    sell_out: Floats  # (bands,) of all classes closing at once; 0 below a full load
    by_days: Floats  # (3, N, K) for each kind of step
    at_sale: float = 0.5  # the share of the thresholds that take effect at once
    jump: float = 2e-3  # the chance that a price is set without regard to the rule
    wrong_record: float = 0.01  # the chance that a period's record is wrong

    @classmethod
    def vague(cls, full: int, days: Floats, classes: int) -> Self:
        """`full` is the band of a full load."""
        bands = np.arange(int(_FULLEST * full) + 1)
        by_days = np.full((3, len(days), classes), 0.02)
        by_days[RISE_WITHIN] *= (days > 1)[:, None]
        by_load = np.full((2, len(bands), classes), min(classes / full, 1.0))
        return cls(days, by_load, 3.0 * (bands >= full), by_days)

    @cached_property
    def hazards(self) -> Hazards:
        crossed, at_once = self.by_load.cumsum(axis=1), 1 - (1 - self.at_sale) / self.days
        chances = self.at_sale, self.jump, self.wrong_record
        return Hazards(crossed, self.sell_out.cumsum(), self.by_days, at_once, *chances)

    def refitted(self, steps: Steps, surprises: Floats) -> Self:
        """`surprises` counts the jumps, the periods, the wrong records, and the records."""
        jumps, periods, wrong, records = surprises
        jump = max(float(jumps / (periods + 1)), _LEAST_JUMP[bool(records)])
        rule = replace(
            self, jump=jump, wrong_record=max(float((wrong + 0.01) / (records + 1)), 1e-4)
        )
        for _ in range(_ROUNDS):
            rule = rule._improved(steps)._steady()
        # Few days show whether a price moved at a sale or on the next morning, so EM would creep.
        before, after = special.logit([self.at_sale, rule.at_sale])
        return replace(rule, at_sale=float(special.expit(after + np.clip(after - before, -1, 1))))

    def _steady(self) -> Self:
        """Cap the hazards of reopening without a cause, or at a load that should close the class.

        Otherwise a price that rose and fell again each day could explain the loyal customers'
        sales.
        """
        by_load, by_days = self.by_load.copy(), self.by_days.copy()
        bands = np.arange(by_load.shape[1])
        still_open = np.exp(-by_load[RISE].cumsum(axis=0))[(bands - 1 - len(bands) // 30).clip(0)]
        by_load[FALL] = np.minimum(by_load[FALL], _MOST * still_open + _LEAST)
        by_days[FALL] = np.minimum(by_days[FALL], _MOST_REOPENING * self.days[:, None])
        return replace(self, by_load=by_load, by_days=by_days, jump=min(self.jump, _MOST_JUMP))

    def _improved(self, steps: Steps) -> Self:
        bands, classes = self.by_load.shape[1:]
        by_load, by_days = np.zeros((3, bands + 1, classes, 2)), np.zeros((*self.by_days.shape, 2))
        crossings = np.full(3, 0.5)  # by the kind of step that followed
        _slopes(steps, self.hazards, self.days, by_load, by_days, crossings)
        by_load, is_full = by_load.cumsum(axis=1)[:, :-1].clip(0), self.sell_out > 0
        sell_out, slopes = (
            self.sell_out.copy(),
            by_load[_SELL_OUT, is_full].sum(axis=1, keepdims=True),
        )
        sell_out[is_full] = _improved(sell_out[is_full, None], slopes, True)[:, 0]
        days = np.array([_by_period(*both) for both in zip(self.by_days, by_days, strict=True)])
        days[RISE_WITHIN] *= (self.days > 1)[:, None]
        return replace(
            self,
            by_load=np.array(
                [_improved(self.by_load[k], by_load[k], k == RISE) for k in (RISE, FALL)]
            ),
            sell_out=sell_out,
            by_days=days,
            at_sale=float(crossings[RISE_WITHIN] / (crossings[RISE_WITHIN] + crossings[RISE])),
        )


def _by_period(hazard: Floats, slopes: Floats) -> Floats:
    """The first period sets the opening price, and stands apart."""
    return np.vstack(
        [_improved(hazard[own], slopes[own], True) for own in (slice(1), slice(1, None))]
    )


def _improved(hazard: Floats, slopes: Floats, rises: bool) -> Floats:
    """The multiplicative update (n, K) hazard x gain / loss, made monotone in n."""
    gain, loss = slopes[..., 0] + _INERTIA, slopes[..., 1] + _INERTIA
    columns = zip((hazard * gain / loss).T, loss.T, strict=True)
    fitted = [optimize.isotonic_regression(y, weights=w, increasing=rises).x for y, w in columns]
    return np.clip(np.transpose(fitted), _LEAST, _MOST)


@lean_part
def bands_crossed(load: Ints, kind: int, t: int) -> tuple[int, int]:
    """From a gate's (N, 2) bands before and after each period's sales."""
    if kind == RISE_WITHIN:
        return load[t, 0], max(load[t, 0], load[t, 1])
    if t == 0:
        return 0, 0
    if kind == RISE:
        return load[t - 1, 0], max(load[t - 1, 0], load[t, 0])
    return load[t, 0], max(load[t, 0], load[t - 1, 1])


@lean_part
def load_hazard(
    rule: Hazards, kind: int, t: int, c: int, low: int, high: int
) -> tuple[float, float]:
    """The hazard of a step on crossing these bands, and its slope in the bands' own hazards."""
    table = FALL if kind == FALL else RISE
    crossed = rule.crossed[table, high, c] - rule.crossed[table, low, c]
    if kind == FALL or crossed < 1e-4:
        share = (
            1.0 if kind == FALL else 1 - rule.at_once[t - 1] if kind == RISE else rule.at_once[t]
        )
        return share * crossed, share
    at_once, not_crossed = rule.at_once[t - (kind == RISE)], math.exp(-crossed)
    unmoved = 1 - at_once * (1 - not_crossed)
    hazard, slope = -math.log(unmoved), at_once * not_crossed / unmoved
    return (max(crossed - hazard, 0.0), 1 - slope) if kind == RISE else (hazard, slope)


@lean_part
def sell_out_hazard(rule: Hazards, kind: int, low: int, high: int) -> float:
    return float(rule.sold_out[high] - rule.sold_out[low] if kind == RISE_WITHIN else 0.0)


@lean
def _slopes(
    steps: Steps, rule: Hazards, days: Floats, by_load: Floats, by_days: Floats, crossings: Floats
) -> None:
    """Add up each hazard's gain and loss in log likelihood; those by load as differences by band.

    A term in both keeps the update short where it must be, as in EM.
    """
    for s in range(len(steps.kind)):
        kind, t, c, low, high = (
            steps.kind[s],
            steps.period[s],
            steps.column[s],
            steps.low[s],
            steps.high[s],
        )
        own, weight = load_hazard(rule, kind, t, c, low, high)
        gain, loss = 0.0, steps.possible[s] - steps.taken[s]
        if steps.taken[s] > 1e-6:
            hazard = (
                own + sell_out_hazard(rule, kind, low, high) + rule.by_days[kind, t, c] + _LEAST
            )
            both = steps.taken[s] * math.exp(-hazard / 2)
            gain, loss = both + steps.taken[s] / math.expm1(min(hazard, 50.0)), loss + both
            crossings[kind] += steps.taken[s] * own / hazard * (days[t - (kind == RISE)] == 1)
        table = FALL if kind == FALL else RISE
        for side, slope in enumerate((gain, loss)):
            by_days[kind, t, c, side] += slope
            by_load[table, low + 1, c, side] += weight * slope
            by_load[table, high + 1, c, side] -= weight * slope
            if kind == RISE_WITHIN:
                by_load[_SELL_OUT, low + 1, c, side] += slope
                by_load[_SELL_OUT, high + 1, c, side] -= slope
