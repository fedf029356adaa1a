"""An airline's past, simulated: requests meet the fixed booking limits of an old inventory system.

That system looks at its limits once a night, so a class is closed for whole days and the
closure records are exact.
"""

import datetime as dt
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats

from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Dates, Floats, Ints
from yieldtree.tasks.domain.controls import NO_LIMIT, Controls
from yieldtree.tasks.simulation.airlines import Airline
from yieldtree.tasks.simulation.requests import NEVER, Requests
from yieldtree.tasks.simulation.selling import Inventory, Stock

# The paper's four kinds of day: Monday to Thursday, Friday, Saturday, Sunday.
BUSINESS_WEEK = np.array([1.10, 1.10, 1.10, 1.10, 1.35, 0.35, 0.70])
LEISURE_WEEK = np.array([0.85, 0.85, 0.85, 0.85, 1.35, 0.95, 1.40])

# Coefficients of variation of the shocks that correlate demand across products and days.
DEPARTURE_SHOCK, SEGMENT_SHOCK, ITINERARY_SHOCK = 0.16, 0.10, 0.14

_CURVE_SHAPE = 2.0  # of the gamma distribution of days before departure
_PRODUCT = ["itinerary", "fare_class", "pos"]


@dataclass(frozen=True, eq=False)
class Example:
    """Input tables as they stand at the end of the as-of day, and the truth behind them."""

    as_of: dt.date
    tables: dict[str, pd.DataFrame]
    requests: pd.DataFrame  # like `bookings`, with refused and future requests too, and `accepted`

    def files(self) -> dict[str, bytes]:
        """The name and content of a CSV file for each table."""
        return {
            f"{name}.csv": table.to_csv(index=False, lineterminator="\n").encode()
            for name, table in self.tables.items()
        }

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in self.files().items():
            (folder / name).write_bytes(content)
        return folder


@dataclass(frozen=True, eq=False)
class _Requests:
    """One seat each, as parallel columns in order of departure and time."""

    departure: Ints
    product: Ints
    day: Ints  # days before departure
    cancel_day: Ints  # days before departure, or NEVER
    no_show: Bools


def simulate(
    airline: Airline,
    as_of: dt.date,
    *,
    seed: int = 0,
    days_flown: int | None = None,
    days_on_sale: int = 14,
    later_tuesdays: bool = False,
) -> Example:
    """Daily departures around `as_of`; with `later_tuesdays`, then one a week out to DCP 0."""
    flown = airline.days_flown if days_flown is None else days_flown
    ahead = [
        days
        for days in range(1 - flown, max(days_on_sale, airline.dcps[0]) + 1)
        if days <= days_on_sale or (later_tuesdays and (as_of.weekday() + days) % 7 == 1)
    ]
    today = np.datetime64(as_of, "D")
    dates = today + np.array(ahead) * ONE_DAY
    products = _products(airline)
    requests = _draw_requests(airline, products, dates, np.random.default_rng(seed))
    accepted, closed = _sell(airline, products, len(dates), requests)

    records = _records(products, dates, requests).assign(accepted=accepted)
    bookings = records[accepted & (records.booked_on <= today)].drop(columns="accepted")
    bookings["cancelled_on"] = bookings.cancelled_on.where(bookings.cancelled_on <= today)
    bookings["no_show"] *= bookings.departure_date <= today
    tables = _reference_tables(airline, products) | {
        "departures": pd.DataFrame({"departure_date": dates}),
        "bookings": bookings.reset_index(drop=True),
        "closures": _closures(airline, dates, closed, today),
    }
    return Example(as_of, tables, records)


def _products(airline: Airline) -> pd.DataFrame:
    """A row for each product, with the traits of its class."""
    return pd.DataFrame(
        asdict(fare_class)
        | {
            "itinerary": itinerary.code,
            "fare_class": fare_class.code,
            "pos": pos.code,
            "legs": itinerary.legs,
            "fare": round(itinerary.base_fare * fare_class.fare * pos.fare),
            "requests": itinerary.requests * fare_class.share * pos.share,
        }
        for itinerary in airline.itineraries
        for fare_class in airline.classes
        for pos in airline.points_of_sale
    )


def _draw_requests(
    airline: Airline, products: pd.DataFrame, dates: Dates, random: np.random.Generator
) -> _Requests:
    def shock(variation: float, columns: int = 1) -> Floats:
        return random.gamma(variation**-2, variation**2, (len(dates), columns))

    weekday = pd.DatetimeIndex(dates).day_of_week.to_numpy()[:, np.newaxis]
    business = products.business.to_numpy()
    week = BUSINESS_WEEK[weekday] * shock(SEGMENT_SHOCK) * business
    week += LEISURE_WEEK[weekday] * shock(SEGMENT_SHOCK) * (1 - business)
    market = shock(ITINERARY_SHOCK, len(airline.itineraries))[:, products.itinerary.factorize()[0]]
    counts = random.poisson(products.requests.to_numpy() * week * market * shock(DEPARTURE_SHOCK))
    departure, product = np.divmod(np.repeat(np.arange(counts.size), counts.flat), len(products))

    day = np.empty_like(product)
    days = np.arange(_first_day(airline) + 1)
    for fare_class in airline.classes:
        curve = stats.gamma.pdf(days + 0.5, _CURVE_SHAPE, scale=fare_class.lead / _CURVE_SHAPE)
        of_class = (products.fare_class == fare_class.code).to_numpy()[product]
        day[of_class] = random.choice(days, np.count_nonzero(of_class), p=curve / curve.sum())
    cancels = random.random(len(day)) < products.cancel.to_numpy()[product]
    cancel_day = np.where(cancels, random.integers(0, day + 1), NEVER)
    no_show = ~cancels & (random.random(len(day)) < products.no_show.to_numpy()[product])
    order = np.lexsort((random.random(len(day)), -day, departure))
    return _Requests(*(column[order] for column in (departure, product, day, cancel_day, no_show)))


def _first_day(airline: Airline) -> int:
    """Sales open a week before DCP 0, which therefore finds some bookings in hand."""
    return airline.dcps[0] + 7


def _leg_classes(airline: Airline) -> list[tuple[str, str]]:
    """What the old system opens and closes: each class on each leg."""
    legs = dict.fromkeys(leg for leg, _ in airline.capacity)
    return [(leg, fare_class.code) for leg in legs for fare_class in airline.classes]


def _sell(
    airline: Airline, products: pd.DataFrame, departures: int, requests: _Requests
) -> tuple[Bools, Bools]:
    """Which requests are accepted, and (departures, leg classes, days before) what is closed."""
    seats, classes = list(airline.capacity), [each.code for each in airline.classes]
    takes = [
        [leg in legs and name == own for leg, name in seats]
        for legs, own in zip(products.legs, products.compartment, strict=True)
    ]
    fare_class = products.fare_class.map(classes.index).to_numpy()
    stock = Stock(sparse.csr_array(np.array(takes, float)), fare_class, len(classes))
    order = np.argsort(-requests.day, kind="stable")
    wanted = requests.departure * len(products) + requests.product
    alone = np.zeros(len(order), dtype=bool)
    in_order = Requests(requests.day, wanted, requests.cancel_day, requests.no_show, alone).only(
        order
    )
    inventory = Inventory(
        stock.repeated(departures), in_order, np.ones(departures * len(products), bool)
    )

    limit = np.outer(list(airline.capacity.values()), [each.limit for each in airline.classes])
    closed = np.zeros((departures, *limit.shape, _first_day(airline) + 1), dtype=bool)
    for day in range(_first_day(airline), -1, -1):
        closed[..., day] = inventory.load.reshape(departures, -1, 1) >= limit
        open_all_day = NO_LIMIT * ~closed[..., day].reshape(-1, len(classes))
        inventory.sell(Controls(authorizations=open_all_day), day, day)
    compartment = {each.code: each.compartment for each in airline.classes}
    r, k = np.array(
        [(seats.index((leg, compartment[c])), classes.index(c)) for leg, c in _leg_classes(airline)]
    ).T
    return inventory.accepted[np.argsort(order)], closed[:, r, k]


def _records(products: pd.DataFrame, dates: Dates, requests: _Requests) -> pd.DataFrame:
    date = dates[requests.departure]
    records = products[_PRODUCT].iloc[requests.product].reset_index(drop=True)
    records.insert(0, "departure_date", date)
    cancelled_on = pd.Series(date - requests.cancel_day * ONE_DAY)
    return records.assign(
        booked_on=date - requests.day * ONE_DAY,
        cancelled_on=cancelled_on.where(requests.cancel_day != NEVER),
        no_show=requests.no_show.astype(int),
    )


def _closures(airline: Airline, dates: Dates, closed: Bools, today: np.datetime64) -> pd.DataFrame:
    """Runs of closed days, as far as they are known today."""
    known = dates[:, np.newaxis] - np.arange(closed.shape[2]) * ONE_DAY <= today
    edges = np.diff((closed & known[:, np.newaxis]).astype(np.int8), prepend=0, append=0)
    departure, leg_class, last_day = np.nonzero(edges == 1)
    first_day = np.nonzero(edges == -1)[2] - 1
    leg, fare_class = np.array(_leg_classes(airline))[leg_class].T
    return pd.DataFrame(
        {
            "departure_date": dates[departure],
            "leg": leg,
            "fare_class": fare_class,
            "closed_from": dates[departure] - first_day * ONE_DAY,
            "closed_until": dates[departure] - last_day * ONE_DAY,
        }
    )


def _reference_tables(airline: Airline, products: pd.DataFrame) -> dict[str, pd.DataFrame]:
    legs = pd.DataFrame(
        [
            (leg, compartment, seats, *leg.split("-"), airline.denied_boarding_cost[compartment])
            for (leg, compartment), seats in airline.capacity.items()
        ],
        columns=["leg", "compartment", "capacity", "origin", "destination", "denied_boarding_cost"],
    )
    routes = [(itinerary.code, leg) for itinerary in airline.itineraries for leg in itinerary.legs]
    classes = [(fare_class.code, fare_class.compartment) for fare_class in airline.classes]
    refund = (products.fare * products.refund).round().astype(int)
    return {
        "legs": legs,
        "itineraries": pd.DataFrame(routes, columns=["itinerary", "leg"]),
        "fare_classes": pd.DataFrame(classes, columns=["fare_class", "compartment"]),
        "fares": products[[*_PRODUCT, "fare"]].assign(refund=refund),
        "dcps": pd.DataFrame({"days_before": airline.dcps}),
    }
