"""Fares from prices paid, and listed fares that those prices contradict."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import ONE_DAY, Floats, Ints
from yieldtree.tasks.warehouse.read.columns import Columns, group, rows_of, whole_days
from yieldtree.tasks.warehouse.read.date_prices import date_factors
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.statements import Warehouse

_WINDOW_DAYS = 28
_SAMPLE_SEATS = 30  # the window reaches further back until it holds this many
_LAPSE_DAYS = 365  # without a price, after which a product is no longer sold
_OUTLIER_FACTOR = 20  # times the median: a typing error, or a group's total
_REVIEW_DAYS = 28
_MOVE = 0.05  # a relative change in price that is followed between reviews
_MINOR_SHARE = 0.01  # of the seats; below it a product with a small sample waits for the review
_MAX_FARE_RATIO = 1.25
_NAMED = 5  # products in one alert

_DATE_FACTORS = pa.schema(
    {"itinerary": pa.string(), "departure_date": pa.date32(), "factor": pa.float64()}
)
_KEYS = ("itinerary", "fare_class", "pos")


@dataclass(frozen=True)
class _Price:
    network: int
    key: tuple[str, ...]
    fare: float | None  # None if it has lapsed
    outliers: int  # bookings left out


@dataclass(frozen=True, eq=False)
class PaidFares:
    """Fares for the products without a listed one, from the prices recently paid."""

    prices: Sequence[_Price]
    date_factors: pa.Table  # see `date_factors`

    @classmethod
    def read(cls, warehouse: Warehouse, as_of: dt.date, horizon: int) -> Self:
        """For the dates up to `horizon` days ahead."""
        folder = "queries/warehouse/read"
        warehouse.define("prices_paid", as_of=as_of, outlier_factor=_OUTLIER_FACTOR)
        cells = warehouse.arrays(f"{folder}/prices_by_date", as_of=as_of, window_days=_WINDOW_DAYS)
        last = np.datetime64(as_of) + horizon * ONE_DAY
        factors = pa.table(date_factors(cells, last), _DATE_FACTORS)
        with warehouse.registered(date_factors=factors):
            sales = warehouse.arrays(f"{folder}/prices_paid")
        today = int(np.datetime64(as_of).astype(np.int64))
        sales["day"] = whole_days(sales["booked_on"]).astype(np.int64)
        products = [group(sales, "product", number) for number in np.unique(sales["product"])]
        seats: Counter[str] = Counter()
        for own in products:
            seats[own["itinerary"][0]] += own["seats"].sum()
        prices = []
        for own in products:
            key = tuple(own[name][0] for name in _KEYS)
            minor = own["seats"].sum() < min(_SAMPLE_SEATS, _MINOR_SHARE * seats[key[0]])
            fare = _standing_fare(rows_of(own, own["seats"] > 0), today, minor)
            prices.append(_Price(int(own["network"][0]), key, fare, int(own["outliers"].sum())))
        return cls(prices, factors)

    def lists(self) -> dict[str, list[object]]:
        """The columns of the table `paid_fares`."""
        current = [price for price in self.prices if price.fare is not None]
        return {
            "itineraries": [price.key[0] for price in current],
            "fare_classes": [price.key[1] for price in current],
            "points_of_sale": [price.key[2] for price in current],
            "fares": [price.fare for price in current],
        }

    def alerts(self) -> Iterator[tuple[int, Alert]]:
        """By the network's number."""
        by_network = defaultdict(list)
        for price in self.prices:
            by_network[price.network].append(price)
        for n, prices in by_network.items():
            if taken := [f"{'/'.join(p.key)} {p.fare:g}" for p in prices if p.fare is not None]:
                text = f"without a listed fare take what they have lately fetched: {_some(taken)}."
                yield n, Alert("fare_from_prices", f"{len(taken):,} product(s) {text}", "info")
            if lapsed := ["/".join(p.key) for p in prices if p.fare is None]:
                text = f"have no listed fare, and no price paid in {_LAPSE_DAYS} days"
                message = f"{len(lapsed):,} product(s) {text}; they are closed: {_some(lapsed)}."
                yield n, Alert("no_recent_price", message)
            if mispriced := ["/".join(p.key) for p in prices if p.outliers]:
                message = (
                    f"{sum(p.outliers for p in prices):,} price(s) paid are over "
                    f"{_OUTLIER_FACTOR} times their product's median, and are left out of its "
                    f"fare: {_some(mispriced)}."
                )
                yield n, Alert("wild_prices", message)


def _standing_fare(sales: Columns, today: int, minor: bool) -> float | None:
    """The mean price at the last review, updated if it has since moved by more than `_MOVE`.

    A changed fare makes every flight due, so it must not follow each booking. Reviews fall on fixed
    days, which lets any run work out the same fare without a record of earlier runs.
    """
    if today - sales["day"][-1] > _LAPSE_DAYS:
        return None
    review = max(today - today % _REVIEW_DAYS, sales["day"][0])
    days = np.array([review]) if minor else np.arange(review, today + 1)
    fare, *later = _recent_means(sales, days).tolist()
    for mean in later:
        if abs(mean - fare) > _MOVE * fare:
            fare = mean
    return float(f"{fare:.3g}")  # so that a late correction to one booking seldom shows


def _recent_means(sales: Columns, days: Ints) -> Floats:
    """Revenue per seat in the window that ends on each day."""
    seats, revenue = (np.append(0, np.cumsum(sales[name])) for name in ("seats", "revenue"))
    end = np.searchsorted(sales["day"], days, side="right")
    start = np.searchsorted(sales["day"], days - _WINDOW_DAYS, side="right")
    enough = np.searchsorted(seats, seats[end] - _SAMPLE_SEATS, side="right") - 1
    oldest = np.searchsorted(sales["day"], sales["day"][end - 1] - _LAPSE_DAYS)
    start = np.maximum(np.minimum(start, enough), oldest)
    return np.asarray((revenue[end] - revenue[start]) / (seats[end] - seats[start]))


def fare_alerts(warehouse: Warehouse, as_of: dt.date) -> Iterator[tuple[int, Alert]]:
    """By the network's number, listed fares far from the prices paid."""
    gaps = warehouse.rows(
        "queries/warehouse/read/fare_gaps",
        as_of=as_of,
        window_days=_WINDOW_DAYS,
        lapse_days=_LAPSE_DAYS,
        always=ALWAYS,
    )
    far = defaultdict(list)
    for network, product, bookings, listed, paid, ratio in gaps:
        bound = _MAX_FARE_RATIO * (1 + 1 / bookings)  # a few bookings may all be exceptions
        if not 1 / bound <= ratio <= bound:
            far[network].append(f"{product} is listed at {listed:,.2f} but fetched {paid:,.2f}")
    for network, products in far.items():
        message = (
            f"{len(products):,} listed fare(s) are far from the prices lately paid: "
            f"{_some(products)}. The listed fares are used."
        )
        yield network, Alert("fare_far_from_paid", message)


def _some(names: list[str]) -> str:
    return "; ".join(names[:_NAMED]) + (" and more" if len(names) > _NAMED else "")
