"""Inferring what a fitted family had on offer, on any dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.forecast.choice.levels import Levels
from yieldtree.tasks.forecast.choice.prices import Segments
from yieldtree.tasks.forecast.choice.tally import tally
from yieldtree.tasks.forecast.observed.prices.evidence import Evidence, Gates, itemised, recorded
from yieldtree.tasks.forecast.observed.prices.families import Family, Periods
from yieldtree.tasks.forecast.observed.prices.offers import PricePaths, Rates
from yieldtree.tasks.forecast.observed.prices.rule import PriceRule

_SWEEPS = {True: 1, False: 4}  # over a date's prices: with a record of closures, and without


class OnOffer(NamedTuple):
    """What a family offered on D dates, and the seats that it was due to sell at a level of 1."""

    is_open: Floats  # (D, T + 1, L, K) share of each interval's customers who found a class open
    by_day: Floats  # (D, days before departure)
    by_ladder: Floats  # (D, L, T + 1)


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """All that it takes to infer what a date had on offer."""

    family: Family
    periods: Periods
    opening: int  # the period of the earliest sale
    bands: int  # of load
    segments: Segments
    rate: Floats  # as `Rates.rate`
    levels: Levels
    rules: dict[bool, PriceRule]  # with a record of closures, and without
    recent: Floats  # the levels of the latest dates, from weekday and season alone
    dispersion: float = 1.0
    stray: float = 0.005  # see `Rates.stray`

    @cached_property
    def gates(self) -> dict[bool, Gates]:
        return {
            kind: Gates(self.family, self.periods, kind, self.bands, self._on_sale)
            for kind in (True, False)
        }

    @cached_property
    def booking_curves(self) -> Floats:
        """(L, N) seats a day with all classes open; 0 while the journey is not on sale."""
        segment = self.segments.at(np.zeros(len(self.family)))[:, None]
        return self.rate[:, :, 0].sum(axis=2)[segment, self.own_period] * self._on_sale

    def rates(self, index: Floats, level: Floats, pace: Floats) -> Rates:
        return Rates(
            self.rate,
            self.segments.at(index),
            self.own_period,
            level,
            pace,
            self.dispersion,
            self.stray,
        )

    def offers(
        self, history: History, served: Bools, index: Floats
    ) -> Iterator[tuple[Evidence, Floats]]:
        """Block by block, the (n, L, N, K) shares of time that each class was open."""
        days = self.periods.days_until(history.days_before)
        by_record = recorded(history, self.periods) | is_blind(self.family, history, self.periods)

        def settle(evidence: Evidence) -> tuple[Evidence, Floats]:
            paths, kind = PricePaths(evidence), evidence.gates.is_recorded
            level, pace = np.tile(self.levels.size, (len(evidence.days), 1)), 1 + 0 * evidence.days
            for sweeps_left in range(_SWEEPS[kind] - 1, -1, -1):
                rates = self.rates(index[evidence.rows], level, pace)
                offers, *_ = paths.sweep(rates, self.rules[kind], count=False)
                if sweeps_left:
                    sold, due = tally(evidence, offers, rates).by_ladder / self.dispersion
                    level = self.levels.of(self.gates[False], evidence.dates, sold, due / level)
            return evidence, offers.is_open * evidence.allowed

        for kind, gates in self.gates.items():
            yield from map(
                settle,
                Evidence.blocks(gates, history, served, days * (by_record == kind)),
            )

    def on_offer(self, history: History, served: Bools, index: Floats, shares: Floats) -> OnOffer:
        """`shares` (D, L, T + 1, K) are the customers with each ceiling, per unit of the curves."""
        periods, curves = self.periods, self.booking_curves.astype(np.float32)
        in_intervals = periods.in_intervals.astype(np.float32)
        found_open, by_period = (
            np.zeros(shares.shape, np.float32),
            np.zeros((len(index), len(periods))),
        )
        for evidence, is_open in self.offers(history, served, index):
            seats = is_open * (curves * evidence.days[:, None].astype(np.float32))[..., None]
            found_open[evidence.rows] += in_intervals @ seats
            seats *= shares[evidence.rows][:, :, periods.interval]
            by_period[evidence.rows] += self.levels.size @ seats.sum(axis=3)
        passed = periods.days_until(history.days_before)
        whole = (passed @ (curves[:, None] * in_intervals).reshape(-1, len(periods)).T).reshape(
            *shares.shape[:3], 1
        )
        is_open = (found_open / np.maximum(whole, 1e-30).astype(np.float32) + (whole == 0)).clip(
            max=1
        )
        days = np.arange(self.family.network.dcps[0])
        by_day = ratio(by_period, passed, 0.0)[:, periods.of_day(days)]
        return OnOffer(
            is_open.transpose(0, 2, 1, 3),
            by_day * (days >= history.days_before[:, None]),
            np.einsum("dltk,dltk,l->dlt", found_open, shares, self.levels.size.astype(np.float32)),
        )

    @cached_property
    def _on_sale(self) -> Bools:
        """(L, N) from the opening of sales until the journey's own date."""
        offset = self.family.network.day_offset[self.family.cheapest, None]
        return (self.own_period >= self.opening) & (self.periods.middle >= offset)

    @cached_property
    def own_period(self) -> Ints:
        """As `Rates.period`."""
        offset = self.family.network.day_offset[self.family.cheapest]
        return self.periods.of_day(self.periods.middle - offset[:, None])


def is_blind(family: Family, history: History, periods: Periods) -> Bools:
    """(D, N) daily periods without a record, in which the day of a sale is not known either."""
    is_daily = len(periods) > len(family.network.dcps)
    return ~recorded(history, periods) & ~itemised(history)[:, None] & is_daily
