"""One fitted family: its sales at any prices, and the customers whom it turned away."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Floats, Sparse, ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.forecast.choice import ceilings
from yieldtree.tasks.forecast.choice.on_offer import FamilyFit
from yieldtree.tasks.forecast.choice.prices import (
    PastPrices,
    listed_prices,
    lowest,
    mean_of_known,
    paid_over_listed,
)
from yieldtree.tasks.forecast.choice.response import PriceResponse
from yieldtree.tasks.forecast.observed.prices.families import Family

_GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, spread evenly


@dataclass(frozen=True, eq=False)
class FittedFamily:
    fit: FamilyFit
    response: PriceResponse
    prices: PastPrices

    @property
    def family(self) -> Family:
        return self.fit.family

    @cached_property
    def scale(self) -> Floats:
        """(T + 1, L) the factor from the response's sales to each ladder's. It shifts the
        booking curve of a journey's later days, which are booked when its first day is."""
        fit = self.fit
        volume = (fit.periods.in_intervals * fit.periods.days) @ fit.booking_curves.T
        return volume / self.response.customers[:, fit.segments.market]

    def widened(self, by: float) -> Self:
        """With `by` added to log(FRAT5 - 1), and the same sales at the prices seen."""
        return replace(self, response=replace(self.response, wider=by))

    def buys_down(self, dates: Dates) -> Bools:
        """The dates that are unconstrained as a family: an evenly spread share, equal to the
        probability of buy-down. The others are treated as independent classes, from the closures
        on record."""
        return (dates.astype(np.int64) * _GOLDEN + 0.5) % 1 < self.response.buy_down

    def sales(self, log_prices: Floats, caution: float, shift: float = 0.0) -> Floats:
        """As `PriceResponse.sales`. A class without a price keeps its reference price."""
        reference = self.prices.reference
        excess = np.expm1(np.where(np.isnan(log_prices), reference, log_prices) - lowest(reference))
        return self.response.sales(self.fit.segments.market, np.nan_to_num(excess), caution, shift)

    def add_due(self, due: Floats, is_open: Floats, served: Bools) -> None:
        """Write the seats due at the prices on offer into (n, T + 1, P) `due`, for the last n
        dates of the history."""
        products, used = self.family.products, self.family.products >= 0
        cheapest = np.diff(np.maximum.accumulate(is_open, axis=3), axis=3, prepend=0)
        for row, index in enumerate(self.prices.index[-len(due) :]):
            sales = self.sales(self.prices.reference + index[:, None], 0.0)
            own = np.einsum("tlc,tlcj->tlj", cheapest[row], sales) * (is_open[row] > 0)
            own *= (self.scale * self.fit.levels.size * self.fit.recent[row - len(due)])[..., None]
            due[row][:, products[used]] = own[:, used] * served[row, products[used]]

    def refused(
        self,
        history: History,
        served: Bools,
        is_open: Floats,
        by_ceiling: Floats,
        random: np.random.Generator,
    ) -> Sparse:
        """Draw the customers whose ceiling was closed, given a draw of each date's levels.

        Both `history` and the (T + 1, P) customers are by ceiling. `is_open` is `OnOffer.is_open`.
        """
        fit, products = self.fit, self.family.products
        usual = (by_ceiling[:, products] * self.scale[..., None]).astype(np.float32)
        on_sale = served[:, products] & (products >= 0)
        ladder, width = self.family.places[0], len(self.family) + 1
        cells = (
            history.bookings.data,
            ladder[history.bookings.indices % len(ladder)] + 1,
            history.bookings.indptr,
        )
        sold = (
            sparse.csr_array(cells, shape=(len(history), width)).toarray()[:, 1:] / fit.dispersion
        )
        due = np.einsum("dtlk,tlk,dlk->dl", is_open, usual, on_sale) / fit.dispersion
        scale = ratio(sold.sum() + 1, (due @ fit.levels.size).sum() + 1)
        level, shape = (
            scale * fit.levels.of(fit.gates[False], history.dates, sold, due * scale),
            fit.levels.shape + sold,
        )
        level = (level * random.gamma(shape) / shape)[..., None] * on_sale
        level *= self.buys_down(history.dates)[:, None, None]
        places, seats = ceilings.drawn(
            (1 - is_open) * usual * level[:, None].astype(np.float32), fit.dispersion, random
        )
        row, interval, *place = np.unravel_index(places, is_open.shape)
        column = interval * len(ladder) + products[*place]
        return sparse.csr_array((seats, (row, column)), shape=history.bookings.shape)

    def index(self, history: History, first: int) -> Floats:
        """(D, L) as `PastPrices.index`. From the `first` row on, the dates were not fitted."""
        selling, index = history.selling, np.zeros((len(history), len(self.family)))
        index[:first] = self.prices.index[:first]
        listed = cache(lambda fares: listed_prices(self.family, fares) - self.prices.reference)
        for row, date in enumerate(history.dates[first:] if selling else (), first):
            assert selling
            fares = selling.fares[row] if selling.fares else None
            gap = paid_over_listed(self.family, selling.tickets.between(date, date), fares)
            index[row] = mean_of_known(listed(fares), (0, 2))
            index[row] += np.nanmedian(gap) if np.isfinite(gap).any() else 0.0
        return index
