"""Large simulated airlines for the speed benchmarks, written as input files.

Every leg has 150 seats in two compartments, and every itinerary ten classes at two points of
sale. Demand is 1.3 times the seats on average and moves with weekday, departure and market.
Cheap classes book early and close, and bookings cancel or do not show.
"""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

AS_OF = dt.date(2027, 3, 2)
DAYS_FLOWN = 365
DCPS = (182, 154, 126, 105, 84, 70, 56, 49, 42, 35, 28, 21, 14, 10, 7, 5, 3, 1, 0)
SEATS = {"BUS": 12, "ECO": 138}
DENIED_BOARDING_COST = {"BUS": 2500, "ECO": 1000}
REQUESTS_PER_LEG = 1.3 * sum(SEATS.values())
WEEK = np.array([0.95, 0.95, 0.95, 0.95, 1.3, 0.7, 1.2])
POINTS_OF_SALE = {"AGENT": 1.05, "WEB": 0.95}  # fare factors
# `lead` is the mean days before departure; a class closes after `closes` requests for its leg.
CLASSES = pd.DataFrame(
    [
        ("C", "BUS", 5.0, 0.03, 9, 0.20, np.inf),
        ("D", "BUS", 3.8, 0.04, 20, 0.15, 170),
        ("Y", "ECO", 2.6, 0.05, 7, 0.18, 260),
        ("B", "ECO", 2.0, 0.07, 12, 0.16, 230),
        ("M", "ECO", 1.6, 0.09, 19, 0.14, 200),
        ("H", "ECO", 1.3, 0.11, 28, 0.12, 170),
        ("Q", "ECO", 1.0, 0.13, 38, 0.10, 140),
        ("V", "ECO", 0.8, 0.15, 50, 0.08, 110),
        ("S", "ECO", 0.65, 0.16, 65, 0.05, 85),
        ("T", "ECO", 0.5, 0.17, 80, 0.03, 60),
    ],
    columns=["fare_class", "compartment", "fare", "share", "lead", "cancel", "closes"],
)
FIRST_DAY = DCPS[0] + 7
NO_LEG = -1


@dataclass(frozen=True)
class Schedule:
    """Legs are numbered; `routes` is (itineraries, 3), filled up with NO_LEG."""

    legs: int
    routes: np.ndarray
    days_ahead: tuple[int, ...]  # of the departures on sale


def hubs(legs, itineraries, count=1):
    """Spokes around `count` linked hubs, with one departure on sale, at DCP 0."""
    rng = np.random.default_rng(0)
    spokes = (legs - count * (count - 1)) // 2
    origin, destination = np.nonzero(~np.eye(spokes, dtype=bool))
    start, end = origin % count, destination % count
    trunk = np.where(start == end, NO_LEG, 2 * spokes + start * (count - 1) + end - (end > start))
    connections = np.column_stack([origin, trunk, spokes + destination])
    chance = np.where(
        trunk == NO_LEG, 1, 0.015
    )  # few, since the trunks are no larger than the rest
    chosen = rng.choice(len(origin), itineraries - legs, replace=False, p=chance / chance.sum())
    routes = np.vstack([_nonstop(legs), connections[np.sort(chosen)]])
    return Schedule(legs, routes, (DCPS[0],))


def separate_flights(count):
    """Flights without connections, each with a departure at every DCP."""
    return Schedule(count, _nonstop(count), tuple(sorted(DCPS[:-1])))


def _nonstop(legs):
    return np.column_stack([np.arange(legs), np.full((legs, 2), NO_LEG)])


def write_inputs(schedule: Schedule, folder: Path) -> None:
    rng = np.random.default_rng(1)
    folder.mkdir(parents=True, exist_ok=True)
    legs = np.array([f"L{number:04}" for number in range(schedule.legs)])
    itineraries = np.array([f"I{number:05}" for number in range(len(schedule.routes))])
    ahead = np.array([*range(1 - DAYS_FLOWN, 1), *schedule.days_ahead])
    dates = np.datetime64(AS_OF) + ahead
    tables = _reference_tables(schedule, legs, itineraries, rng)
    for name, table in (tables | {"departures": pd.DataFrame({"departure_date": dates})}).items():
        table.to_csv(folder / f"{name}.csv", index=False)

    requests, writers = _mean_requests(schedule, rng), {}
    for date in dates:
        for name, table in _departure(schedule, date, requests, legs, itineraries, rng).items():
            if name not in writers:
                writers[name] = pq.ParquetWriter(folder / f"{name}.parquet", table.schema)
            writers[name].write_table(table)
    for writer in writers.values():
        writer.close()


def _reference_tables(schedule, legs, itineraries, rng):
    flown = schedule.routes != NO_LEG
    base = rng.uniform(90, 160, len(itineraries)) * flown.sum(axis=1) ** 0.7
    fares = (
        pd.DataFrame({"itinerary": itineraries, "base": base})
        .merge(CLASSES[["fare_class", "fare"]], how="cross")
        .merge(pd.DataFrame({"pos": list(POINTS_OF_SALE)}), how="cross")
    )
    fares["fare"] = (fares.pop("base") * fares.fare * fares.pos.map(POINTS_OF_SALE)).round(2)
    compartments = pd.DataFrame({"capacity": SEATS, "denied_boarding_cost": DENIED_BOARDING_COST})
    return {
        "legs": pd.DataFrame({"leg": legs}).merge(
            compartments.reset_index(names="compartment"), how="cross"
        ),
        "itineraries": pd.DataFrame(
            {"itinerary": itineraries[flown.nonzero()[0]], "leg": legs[schedule.routes[flown]]}
        ),
        "fare_classes": CLASSES[["fare_class", "compartment"]],
        "fares": fares,
        "dcps": pd.DataFrame({"days_before": DCPS}),
    }


def _mean_requests(schedule, rng):
    """(itineraries,) connections bring about 60% of a leg's requests, and nonstops the rest."""
    wanted = REQUESTS_PER_LEG * rng.uniform(0.75, 1.25, schedule.legs)
    routes = schedule.routes[schedule.legs :]
    flown = routes != NO_LEG
    requests = rng.gamma(2, 1, len(routes))

    def by_leg(requests):
        return np.bincount(routes[flown], requests[flown.nonzero()[0]], schedule.legs)

    fits = 0.6 * wanted / np.maximum(by_leg(requests), 1e-9)
    requests *= np.where(flown, fits[routes], np.inf).min(axis=1)
    return np.concatenate([wanted - by_leg(requests), requests])


def _departure(schedule, date, requests, legs, itineraries, rng):
    """The bookings and closures of one date, as far as they are known on the as-of day."""
    today = int((date - np.datetime64(AS_OF)).astype(int))
    level = WEEK[date.item().weekday()] * rng.gamma(50, 1 / 50)
    counts = rng.poisson(requests * level * rng.gamma(30, 1 / 30, len(requests)))
    itinerary = np.repeat(np.arange(len(requests)), counts)
    fare_class = rng.choice(len(CLASSES), len(itinerary), p=CLASSES.share)
    day = rng.gamma(2, CLASSES.lead.to_numpy()[fare_class] / 2).astype(int) % (FIRST_DAY + 1)

    route = schedule.routes[itinerary]
    request, flown = (route != NO_LEG).nonzero()[0], route[route != NO_LEG]
    asked = np.bincount(flown * (FIRST_DAY + 1) + day[request], None, len(legs) * (FIRST_DAY + 1))
    asked = asked.reshape(len(legs), -1)
    earlier = asked.sum(axis=1, keepdims=True) - asked.cumsum(axis=1)
    closed_days = (earlier[:, None] >= CLASSES.closes.to_numpy()[:, None]).sum(axis=2)
    refused = request[day[request] < closed_days[flown, fare_class[request]]]
    sold = day >= today
    sold[refused] = False
    itinerary, fare_class, day = itinerary[sold], fare_class[sold], day[sold]

    cancel_day = rng.integers(0, day + 1)
    cancels = (rng.random(len(day)) < CLASSES.cancel.to_numpy()[fare_class]) & (cancel_day >= today)
    closed_leg, closed_class = np.nonzero(closed_days > max(today, 0))

    def codes(numbers, names):
        return pa.array(list(names)).take(numbers)

    bookings = {
        "departure_date": np.full(len(day), date),
        "itinerary": codes(itinerary, itineraries),
        "fare_class": codes(fare_class, CLASSES.fare_class),
        "pos": codes(rng.integers(len(POINTS_OF_SALE), size=len(day)), POINTS_OF_SALE),
        "booked_on": date - day,
        "cancelled_on": pa.array(date - cancel_day, mask=~cancels),
        "no_show": (rng.random(len(day)) < 0.05) & ~cancels & (today <= 0),
    }
    closures = {
        "departure_date": np.full(len(closed_leg), date),
        "leg": codes(closed_leg, legs),
        "fare_class": codes(closed_class, CLASSES.fare_class),
        "closed_from": date - (closed_days[closed_leg, closed_class] - 1),
        "closed_until": np.full(len(closed_leg), date - max(today, 0)),
    }
    return {"bookings": pa.table(bookings), "closures": pa.table(closures)}
