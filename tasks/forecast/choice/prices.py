"""The prices at which a family has sold, in money, and the segments that share an estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.history import BookingRecords, History
from yieldtree.tasks.forecast.observed.prices.families import Family

_LATELY = 14  # the latest dates, on which paid and listed fares are compared
_PRIOR_TICKETS = 2  # the weight, in tickets, that shrinks a group's effect towards 0
_PRICE_STEP = 0.04  # the least gap between levels of price, in logs
_PRICE_STEPS = 5  # levels of price, at most


def listed_prices(family: Family, fares: Fares | None) -> Floats:
    """(T + 1, L, K) logs of a date's fares by interval; NaN where it has none."""
    network = family.network
    fare = np.tile(network.typical_fare, (len(network.dcps), 1))
    if fares is not None:
        fare = np.vstack(
            [fares.fare[fares.step_on(network.dcps[:1])], fares.by_stage(network.dcps)[0]]
        )
    fare = fare[:, family.products]
    return np.log(np.where((family.products >= 0) & (fare > 0), fare, np.nan))


def paid_over_listed(family: Family, tickets: BookingRecords, fares: Fares | None) -> Floats:
    """log(paid / listed) for each ticket; NaN if either is unknown, or outside the family."""
    listed = family.network.typical_fare[tickets.product]
    if fares is not None:
        listed = fares.fare[fares.step_on(tickets.booked_days_before), tickets.product]
    is_known = (tickets.paid > 0) & (listed > 0) & (family.places[0][tickets.product] >= 0)
    return np.log(ratio(tickets.paid, listed * is_known, np.nan))


def mean_of_known(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """0 where all are NaN."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis), 0.0)


@dataclass(frozen=True, eq=False)
class PastPrices:
    """log price = reference(interval, ladder, class) + index(date, ladder).

    Prices paid count where they are known, since the listed fares may be newer than the history.
    """

    reference: Floats  # (T + 1, L, K) NaN where the ladder lacks the class
    index: Floats  # (D, L)
    listed_over_paid: float = 0.0  # on the latest dates, in logs

    @classmethod
    def of(cls, family: Family, history: History) -> Self:
        selling = history.selling
        by_date = selling.fares if selling and selling.fares else (None,) * len(history)
        kinds = {id(fares): fares for fares in by_date}
        typical = listed_prices(family, None)
        total, count, dates = 0 * np.nan_to_num(typical), 0.0, [id(fares) for fares in by_date]
        for key, fares in kinds.items():
            own = listed_prices(family, fares) - typical
            total += dates.count(key) * np.nan_to_num(own)
            count = count + dates.count(key) * np.isfinite(own)
        reference = typical + ratio(total, np.asarray(count), 0.0)
        indices = {
            key: mean_of_known(listed_prices(family, fares) - reference, (0, 2))
            for key, fares in kinds.items()
        }
        index = np.array([indices[key] for key in dates]).reshape(len(history), len(family))
        if selling is None or np.isnan(selling.tickets.paid).all():
            return cls(reference, index)
        of_date, of_product = _gaps(family, history, selling.tickets, by_date)
        gap = of_product[family.products >= 0].mean() + of_date[-_LATELY:].mean()
        return cls(reference + of_product, index + of_date[:, None], -float(gap))


def _gaps(
    family: Family, history: History, tickets: BookingRecords, by_date: tuple[Fares | None, ...]
) -> tuple[Floats, Floats]:
    """(D,) and (L, K) effects on the prices paid, by median polish: discounts are exceptions."""
    each = zip(history.dates, by_date, strict=True)
    gap = np.concatenate([paid_over_listed(family, tickets.between(d, d), own) for d, own in each])
    tickets, gap = tickets.only(np.isfinite(gap)), gap[np.isfinite(gap)]
    ladder, column = (each[tickets.product] for each in family.places)
    row, effects = history.dates.searchsorted(tickets.date), []
    groups = 0 * row, row, ladder, ladder * family.classes + column
    for group, count in zip(
        groups, (1, len(history), len(family), family.products.size), strict=True
    ):
        median = pd.Series(gap).groupby(group).median().reindex(range(count), fill_value=0.0)
        seen = np.bincount(group, minlength=count)
        effects.append(median.to_numpy() * ratio(seen, seen + _PRIOR_TICKETS * (count > 1), 0.0))
        gap = gap - effects[-1][group]
    overall, of_date, of_ladder, of_product = effects
    return of_date, overall + of_ladder[:, None] + of_product.reshape(family.products.shape)


@dataclass(frozen=True, eq=False)
class Segments:
    """Ladders are pooled into M markets, and each market's dates into levels of price."""

    market: Ints  # (L,)
    excess: Floats  # (M, T + 1, K) the reference prices over the lowest, in logs
    steps: Floats  # rising values of the price index

    @classmethod
    def of(cls, family: Family, prices: PastPrices, seats: Floats, most: int) -> Self:
        """About `most` segments or fewer. Ladders of like point of sale and fares are pooled
        into markets of about equal (L,) `seats`."""
        known = (
            np.quantile(prices.index, (np.arange(_PRICE_STEPS) + 0.5) / _PRICE_STEPS)
            if prices.index.size
            else [0]
        )
        steps = np.unique(np.round(np.divide(known, _PRICE_STEP))) * _PRICE_STEP
        network, excess = family.network, prices.reference - lowest(prices.reference)
        span = np.nanmax(excess, axis=(0, 2)).round(2)
        keys = network.itineraries[1], network.points_of_sale[1]
        itinerary, pos = (key[family.cheapest] for key in keys)
        order = np.lexsort((itinerary, span, (family.products >= 0).argmax(axis=1), pos))
        markets, volume = max(most // len(steps), 1), seats[order] + 1e-3
        place = (np.cumsum(volume) - volume / 2) / volume.sum() * markets
        place = np.arange(len(order)) if len(order) <= markets else place.astype(np.int64)
        market = np.unique(place, return_inverse=True)[1][order.argsort()]
        member = (market == np.arange(market.max() + 1)[:, None]) * (seats + 1e-3)
        total, count = (
            np.einsum("ml,tlk->mtk", member, x)
            for x in (np.nan_to_num(excess), np.isfinite(excess))
        )
        return cls(market, np.maximum.accumulate(ratio(total, count, 0.0), axis=2), steps)

    @property
    def markets(self) -> int:
        return len(self.excess)

    def __len__(self) -> int:
        return self.markets * len(self.steps)

    def at(self, index: Floats) -> Ints:
        """(n, L) the segment of each date and ladder."""
        step = ((self.steps[1:] + self.steps[:-1]) / 2).searchsorted(index)
        return self.market * len(self.steps) + step


def lowest(reference: Floats) -> Floats:
    """(L, 1) the log of each ladder's reference fare, at which all its price-led customers buy."""
    return np.nanmin(reference, axis=(0, 2))[:, None]
