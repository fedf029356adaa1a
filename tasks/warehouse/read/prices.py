"""Fares from prices paid, and listed fares that those prices contradict."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.numbering import Columns, rows_of, split, whole_days
from yieldtree.tasks.warehouse.statements import Warehouse

_WINDOW_DAYS = 28
_SAMPLE_SEATS = 30  # the window reaches further back until it holds this many
_LAPSE_DAYS = 365  # without a price, after which a product is no longer sold
_WILD_FACTOR = 20  # times the median: a typing error, or a group's total
_REVIEW_DAYS = 28
_MOVE = 0.05  # of the fare, which is followed between reviews
_MINOR_SHARE = 0.01  # of the seats; below it a product with a small sample waits for the review
_FAR = 1.25
_NAMED = 5  # products in one alert

_KEYS = ("itinerary", "fare_class", "pos")


@dataclass(frozen=True)
class _Price:
    key: tuple[str, ...]
    fare: float | None  # None if it has lapsed
    wild: int  # bookings left out


@dataclass(frozen=True, eq=False)
class PaidFares:
    """What the products without a listed fare have lately fetched."""

    prices: Sequence[_Price]

    @classmethod
    def read(cls, warehouse: Warehouse, as_of: dt.date) -> Self:
        sales = warehouse.arrays(
            "queries/warehouse/read/prices_paid", as_of=as_of, wild_factor=_WILD_FACTOR
        )
        today = int(np.datetime64(as_of).astype(np.int64))
        sales["day"] = whole_days(sales["booked_on"]).astype(np.int64)
        products = split(sales, "product", sales["product"].max(initial=-1) + 1)
        seats: Counter[str] = Counter()
        for own in products:
            seats[own["itinerary"][0]] += own["seats"].sum()
        prices = []
        for own in products:
            key = tuple(own[name][0] for name in _KEYS)
            minor = own["seats"].sum() < min(_SAMPLE_SEATS, _MINOR_SHARE * seats[key[0]])
            fare = _standing_fare(rows_of(own, own["seats"] > 0), today, minor)
            prices.append(_Price(key, fare, int(own["wild"].sum())))
        return cls(prices)

    def table(self) -> pa.Table:
        """`paid_fares`, with the columns of `fares`."""
        current = [price for price in self.prices if price.fare is not None]
        keys = {
            name: pa.array([price.key[n] for price in current], pa.string())
            for n, name in enumerate(_KEYS)
        }
        return pa.table(keys | {"fare": pa.array([price.fare for price in current], pa.float64())})

    def alerts(self, networks: Sequence[Network]) -> Iterator[tuple[int, Alert]]:
        """By the network's number."""
        number = {code: n for n, network in enumerate(networks) for code in network.itineraries[0]}
        by_network = defaultdict(list)
        for price in self.prices:
            by_network[number[price.key[0]]].append(price)
        for n, prices in by_network.items():
            if taken := [f"{'/'.join(p.key)} {p.fare:g}" for p in prices if p.fare is not None]:
                text = f"without a listed fare take what they have lately fetched: {_some(taken)}."
                yield n, Alert("fare_from_prices", f"{len(taken):,} product(s) {text}", "info")
            if lapsed := ["/".join(p.key) for p in prices if p.fare is None]:
                text = f"have no listed fare, and no price paid in {_LAPSE_DAYS} days"
                message = f"{len(lapsed):,} product(s) {text}; they are closed: {_some(lapsed)}."
                yield n, Alert("no_recent_price", message)
            if wild := ["/".join(p.key) for p in prices if p.wild]:
                message = (
                    f"{sum(p.wild for p in prices):,} price(s) paid are over {_WILD_FACTOR} times "
                    f"their product's median, and are left out of its fare: {_some(wild)}."
                )
                yield n, Alert("wild_prices", message)


def _standing_fare(sales: Columns, today: int, minor: bool) -> float | None:
    """The mean price of the last review, or of a later day on which it had moved far from that.

    A changed fare makes every departure due, so it must not follow each booking. Reviews fall on
    fixed days, which lets any run work out the same fare without a record of earlier runs.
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
        bound = _FAR * (1 + 1 / bookings)  # a few bookings may all be exceptions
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
