"""A network's fare families, fitted: what was on offer, and what sells at any prices."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse, special

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.sell_up import SellUp, SellUpEstimate, exponential_sell_up
from yieldtree.tasks.forecast.checks.misfit import RECENT_DATES
from yieldtree.tasks.forecast.choice import ceilings
from yieldtree.tasks.forecast.choice.fit import fit_family
from yieldtree.tasks.forecast.choice.fitted_family import FittedFamily
from yieldtree.tasks.forecast.choice.on_offer import OnOffer
from yieldtree.tasks.forecast.choice.prices import (
    PastPrices,
    listed_prices,
)
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.forecast.observed.prices.families import Family, Periods
from yieldtree.tasks.settings.demand import DemandSettings

CAUTION = 0.5  # standard errors by which sales are taken low at prices that were seldom seen

_STEP = 0.03  # in logs: dates' prices are rounded to this, and share a `Priced`
_FEW = 0.002  # the share of a ladder's customers that pads each class, to keep ratios finite
_KEPT = 8  # sets of fares whose `Priced` is cached
_BAND = special.ndtri(np.array([0.5, 0.05, 0.95]))[:, None, None]  # the median and a 90% interval


@dataclass(frozen=True, eq=False)
class Priced:
    """The families' customers at some prices."""

    sell_up: SellUp
    by_ceiling: Floats  # (T + 1, P) their number, on a market's mean ladder; 0 outside the families
    padded: Floats  # the same plus `_FEW`, and 1 outside the families


@dataclass(frozen=True, eq=False)
class SellUpModel:
    network: Network
    families: tuple[FittedFamily, ...]
    caution: float
    _by_step: dict[int, Priced] = field(default_factory=dict, init=False)
    _by_fares: dict[bytes, Priced] = field(default_factory=dict, init=False)

    @classmethod
    def fit(
        cls,
        network: Network,
        history: History,
        settings: DemandSettings,
        served: Bools | None = None,
        prior_shift: float = 0.0,
    ) -> Self:
        """Fit to flown dates. With a curve that the user has stated, no caution is applied.

        `prior_shift` is added to the prior on log(FRAT5 - 1): what sponsor networks have `learnt`.
        """
        served, families = Departures.of(network, history).served if served is None else served, []
        for family in Family.all_of(network):
            prices = PastPrices.of(family, history)
            fit, response = fit_family(family, history, served, prices, settings, prior_shift)
            families.append(FittedFamily(fit, response, prices))
        return cls(network, tuple(families), 0.0 if settings.states_frat5 else CAUTION)

    @property
    def learnt(self) -> float:
        """How far the history has moved log(FRAT5 - 1) from its prior, for the mean customer."""
        responses = [each.response for each in self.families]
        total = sum(np.vdot(each.learnt, each.led) for each in responses)
        return float(total / sum(each.customers.sum() for each in responses))

    def widened(self, by: float) -> Self:
        return replace(self, families=tuple(each.widened(by) for each in self.families))

    @property
    def ladder_demand(self) -> Floats:
        """(P,) at each product of a ladder, the ladder's customers on a date that it is on sale."""
        demand = np.zeros(self.network.products)
        for each in self.families:
            products = each.family.products
            own = each.fit.levels.size * (each.fit.booking_curves @ each.fit.periods.days)
            demand[products[products >= 0]] = own.repeat((products >= 0).sum(axis=1))
        return demand

    def resized(self, ladder_demand: Floats) -> Self:
        """With another `ladder_demand`."""
        families, factor = [], ratio(ladder_demand, self.ladder_demand)
        for each in self.families:
            size = each.fit.levels.size * factor[each.family.cheapest]
            fit = replace(each.fit, levels=replace(each.fit.levels, size=size))
            families.append(replace(each, fit=fit))
        return replace(self, families=tuple(families))

    def on_offer(self, history: History, served: Bools) -> list[OnOffer]:
        """By family. The history begins with the fitted dates."""
        indices = [each.index(history, len(each.prices.index)) for each in self.families]
        return self._on_offer(history, served, indices)

    def unconstrained(
        self, history: History, served: Bools, offers: list[OnOffer], random: np.random.Generator
    ) -> tuple[History, Sparse, Floats]:
        """The fitted history's bookings by ceiling and at the reference prices; and a draw of the
        customers who found the price too high, in the same form.

        Last come (recent dates, T + 1, P) the seats due in each class, at the prices on offer.
        """
        recent = min(len(history), RECENT_DATES)
        due = np.zeros((recent, len(self.network.dcps), self.network.products))
        refused = sparse.csr_array(history.bookings.shape)
        restated = self._restated(history, [each.prices.index for each in self.families], random)
        for each, offer in zip(self.families, offers, strict=True):
            is_open = offer.is_open[: len(history)]
            refused += each.refused(restated, served, is_open, self._at_step(0).by_ceiling, random)
            each.add_due(due, is_open[-recent:], served[-recent:])
        return restated, refused, due

    def so_far(self, departure: Departure, random: np.random.Generator) -> tuple[History, Floats]:
        """A date's bookings by ceiling and at the reference prices; and (T + 1, P) the share of
        each interval's customers so far who found their ceiling closed."""
        so_far, network = departure.so_far, self.network
        if so_far.selling:
            own = replace(
                so_far.selling, capacity=departure.capacity[None], fares=(departure.fares,)
            )
            so_far = replace(so_far, selling=own)
        indices = [each.index(so_far, 0) for each in self.families]
        offers = self._on_offer(so_far, (departure.offered | departure.has_begun)[None], indices)
        closed = np.zeros((len(network.dcps), network.products))
        for each, offer in zip(self.families, offers, strict=True):
            used = each.family.products >= 0
            share = 1 - offer.is_open[0][:, used].round(2)
            closed[:, each.family.products[used]] = share * each.buys_down(so_far.dates)
        return self._restated(so_far, indices, random), closed

    def closed_by_day(self, history: History, rows: Ints) -> Callable[[int, Floats], Floats]:
        """A function of one of these `rows` of the fitted history and its (days before
        departure, P) table of closed shares. It overwrites the families' columns with the
        inferred ones."""
        served, found = Departures.of(self.network, history).served, defaultdict(list)
        for each in self.families:
            for evidence, is_open in each.fit.offers(history, served, each.prices.index):
                for row in rows[
                    (rows >= evidence.rows.start) & (rows < evidence.rows.stop)
                ].tolist():
                    found[row].append(
                        (each.fit, is_open[row - evidence.rows.start].astype(np.float16))
                    )

        def filled(row: int, closed: Floats) -> Floats:
            closed[:, self.network.ladders[self.network.ladders >= 0]] = 1
            for fit, is_open in found[row]:
                products, period = fit.family.products, fit.periods.of_day(np.arange(len(closed)))
                closed[:, products[products >= 0]] -= is_open.transpose(1, 0, 2)[period][
                    :, products >= 0
                ]
            return closed.clip(0, 1).round(2)

        return filled

    @cached_property
    def doubt(self) -> Floats:
        """(T + 1, P) the share by which sales at each price would change, were FRAT5 lower by its
        error and sales at the prices seen the same."""
        doubt = np.zeros((len(self.network.dcps), self.network.products))
        for each in self.families:
            usual, low = (each.sales(each.prices.reference, 0.0, shift) for shift in (0.0, -1.0))
            change = (low - usual).sum(axis=3) / usual.sum(axis=3)
            doubt[:, each.family.products[each.family.products >= 0]] = change[
                :, each.family.products >= 0
            ]
        return doubt

    def outside(self, history: History, *, all_dates: bool = False) -> Closures:
        """The closures outside the families, whose own availability is inferred instead.

        Unless `all_dates`, a family keeps its closures on the dates without `buys_down`.
        """
        closures = history.closures
        for each in self.families:
            dates = each.buys_down(history.dates) | all_dates
            closures = ceilings.without(closures, each.family.products, dates)
        return closures

    def at_own_prices(self, seats: Sparse) -> Sparse:
        """Seats of the fitted history, from the reference prices back to those of their dates."""
        step = self._steps([each.prices.index for each in self.families])
        return ceilings.rescaled(
            seats, lambda each: self.factor(self._at_step(each)), step, self._ladder
        )

    def at(self, fares: Fares) -> Priced:
        key = fares.from_days_before.tobytes() + fares.fare.tobytes()
        if (priced := self._by_fares.get(key)) is None:
            priced = self._by_fares[key] = self._priced(
                [listed_prices(each.family, fares) for each in self.families]
            )
            for old in list(self._by_fares)[:-_KEPT]:
                self._by_fares.pop(old, None)
        return priced

    def factor(self, priced: Priced) -> Floats:
        """(T + 1, P) demand by ceiling, over that at the reference prices."""
        return priced.padded / self._at_step(0).padded

    @cached_property
    def estimate(self) -> SellUpEstimate:
        shape = len(self.network.dcps), len(self.network.ladders)
        log_frat5, measured, price_led, band = np.zeros((4, *shape))
        for each in self.families:
            own, market, response = each.family.ladders, each.fit.segments.market, each.response
            log_frat5[:, own] = (response.log_frat5 + response.widening)[:, market]
            band[:, own] = response.whole_error[:, market]
            measured[:, own] = response.measured[:, market]
            price_led[:, own] = (response.led / response.customers)[:, market]
        frat5 = 1 + np.exp(log_frat5 + _BAND * band)
        return SellUpEstimate(self._at_step(0).sell_up, frat5, price_led, measured)

    @cached_property
    def _ladder(self) -> Ints:
        return self._at_step(0).sell_up.places(self.network.products)[0]

    def _at_step(self, step: int) -> Priced:
        if step not in self._by_step:
            self._by_step[step] = self._priced(
                [each.prices.reference + step * _STEP for each in self.families]
            )
        return self._by_step[step]

    def _on_offer(self, history: History, served: Bools, indices: list[Floats]) -> list[OnOffer]:
        offers = []
        for each, index in zip(self.families, indices, strict=True):
            steps, step = np.unique(np.round(index / _STEP).astype(np.int64), return_inverse=True)
            products, customers = each.family.products, each.response.customers
            by_step = np.array([self._at_step(n).by_ceiling[:, products] for n in steps.tolist()])
            by_step *= (products >= 0) / customers[:, each.fit.segments.market, None]
            shares = by_step.astype(np.float32)[
                step.reshape(index.shape), :, np.arange(len(products))
            ]
            offers.append(each.fit.on_offer(history, served, index, shares))
        return offers

    def _steps(self, indices: Sequence[Floats]) -> Ints:
        step = np.zeros((len(indices[0]), len(self.network.ladders)), np.int64)
        for each, index in zip(self.families, indices, strict=True):
            step[:, each.family.ladders] = np.round(index / _STEP)
        return step

    def _priced(self, log_prices: Sequence[Floats]) -> Priced:
        """From each family's (T + 1, L, K) prices."""
        ladders, intervals = self.network.ladders, len(self.network.dcps)
        sales = np.zeros((intervals, *ladders.shape, ladders.shape[1]))
        for each, own in zip(self.families, log_prices, strict=True):
            family, by_class = each.family, each.sales(own, self.caution)
            column, row = family.places[1][ladders[family.ladders]], np.arange(len(family))
            sales[:, family.ladders] = by_class[
                :, row[:, None, None], column[:, :, None], column[:, None]
            ]
        sell_up, used = SellUp.from_sales(ladders, sales), ladders >= 0
        customers = (sales[:, :, 0] * used).sum(axis=2, keepdims=True)
        by_ceiling, padded = (
            np.zeros((intervals, self.network.products)),
            np.ones((intervals, self.network.products)),
        )
        stay = sell_up.buyers() * (1 - sell_up.moves.sum(axis=3))
        by_ceiling[:, ladders[used]] = (customers * stay)[:, used]
        padded[:, ladders[used]] = (customers * (stay + _FEW))[:, used]
        return Priced(sell_up, by_ceiling, padded)

    def _restated(
        self, history: History, indices: Sequence[Floats], random: np.random.Generator
    ) -> History:
        step = self._steps(indices)
        moved = ceilings.by_ceiling(history, lambda each: self._at_step(each).sell_up, step, random)

        def at_reference(seats: Sparse) -> Sparse:
            return ceilings.rescaled(
                seats, lambda each: 1 / self.factor(self._at_step(each)), step, self._ladder
            )

        groups = None if moved.groups is None else at_reference(moved.groups)
        return replace(moved, bookings=at_reference(moved.bookings), groups=groups)


def stated_sell_up(network: Network, settings: DemandSettings) -> SellUp:
    """As if all customers were price-led, and followed the stated curve."""
    days, fare = sorted(settings.frat5), network.typical_fare[network.ladders]
    middle = np.minimum(Periods.by_dcp(network).middle, network.dcps[0])
    frat5 = np.interp(middle, days, [settings.frat5[day] for day in days])[:, None, None]
    buy = exponential_sell_up(np.maximum(fare / fare[:, :1], 1), frat5)
    return SellUp.from_sales(network.ladders, buy[..., None] * np.eye(buy.shape[2]))
