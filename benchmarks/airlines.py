"""Large simulated airlines for the speed benchmarks, written as input files.

Every leg has 150 seats in two compartments, and every itinerary ten classes at two points of
sale. Demand is 1.3 times the seats on average and moves with weekday, departure and market.
Cheap classes book early and close, and bookings cancel or do not show.
"""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from yieldtree.tasks.warehouse.read.networks import DEFAULT_DCPS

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
FAMILY = CLASSES.fare_class.isin(list("MHQVST")).to_numpy()
DATES_ON_SALE = 330
NO_LEG = -1


@dataclass(frozen=True)
class Schedule:
    """Legs are numbered; `routes` is (itineraries, 3), filled up with NO_LEG."""

    legs: int
    routes: np.ndarray
    days_ahead: tuple[int, ...]  # of the departures on sale
    dcps: tuple[int, ...] = DCPS
    families: bool = False  # half of a cheap class's customers then pay for the next, if they must
    overnight: float = 0.0  # the share of the legs that connections reach only on the next day
    nights: int = 0  # after the as-of day, each with a folder of changes and one more date on sale

    def all_dates(self, **changes):
        return replace(
            self, days_ahead=tuple(range(1, DATES_ON_SALE + 1)), dcps=DEFAULT_DCPS, **changes
        )

    @property
    def day_offsets(self):
        """Like `routes`."""
        return 1 * ((self.routes >= (1 - self.overnight) * self.legs) & (np.arange(3) > 0))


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

    requests, writers, sold = _mean_requests(schedule, rng), {}, 0
    later = dates[-1] + 1 + np.arange(schedule.nights)
    for date in (*dates, *later):
        bookings, closures = _departure(schedule, date, requests, legs, itineraries, rng)
        bookings["booking_id"], sold = (
            sold + np.arange(len(bookings["pos"])),
            sold + len(bookings["pos"]),
        )
        files = {Path("closures"): pa.table(closures)} | dict(
            _by_night(bookings, date, schedule.nights)
        )
        for name, table in files.items():
            if name not in writers:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                writers[name] = _Batches(folder / f"{name}.parquet")
            writers[name].add(table)
    for writer in writers.values():
        writer.close()
    for night in range(1, schedule.nights + 1):
        listed = pd.DataFrame({"departure_date": np.append(dates, later[:night])})
        listed.to_csv(folder / night_folder(night) / "departures.csv", index=False)


def night_folder(night):
    return Path("nights", str(AS_OF + dt.timedelta(days=night)))


class _Batches:
    """A Parquet file whose row groups are not too small."""

    def __init__(self, path):
        self.path, self.writer, self.waiting = path, None, []

    def add(self, table):
        self.writer = self.writer or pq.ParquetWriter(self.path, table.schema)
        self.waiting.append(table)
        if sum(map(len, self.waiting)) > 200_000:
            self.writer.write_table(pa.concat_tables(self.waiting))
            self.waiting = []

    def close(self):
        if self.waiting:
            self.writer.write_table(pa.concat_tables(self.waiting))
        self.writer.close()


def _by_night(bookings, date, nights):
    """The rows as they stand on the as-of day, then those that are new or changed on each night."""
    booked_on, cancelled_on, no_show = (
        bookings[n] for n in ("booked_on", "cancelled_on", "no_show")
    )
    whole = pa.table(bookings)
    for night in range(nights + 1):
        day = np.datetime64(AS_OF) + night
        changed = (booked_on == day) | (cancelled_on == day) | (no_show & (date == day))
        rows = np.flatnonzero(changed if night else booked_on <= day)
        known = {
            "cancelled_on": pa.array(cancelled_on[rows], mask=~(cancelled_on[rows] <= day)),
            "no_show": pa.array(no_show[rows] & (date <= day)),
        }
        name = night_folder(night) / f"bookings_{day}" if night else Path("bookings")
        if len(rows) or not night:
            table = whole.take(rows)
            yield name, pa.table({n: known.get(n, table[n]) for n in table.column_names})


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
        ).assign(day_offset=schedule.day_offsets[flown]),
        "fare_classes": CLASSES[["fare_class", "compartment"]].assign(
            family=np.where(FAMILY & schedule.families, "LIGHT", "")
        ),
        "fares": fares,
        "dcps": pd.DataFrame({"days_before": schedule.dcps}),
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
    """The bookings and closures of one date, to its departure."""
    days = schedule.dcps[0] + 8
    level = WEEK[date.item().weekday()] * rng.gamma(50, 1 / 50)
    counts = rng.poisson(requests * level * rng.gamma(30, 1 / 30, len(requests)))
    itinerary = np.repeat(np.arange(len(requests)), counts)
    fare_class = rng.choice(len(CLASSES), len(itinerary), p=CLASSES.share)
    day = rng.gamma(2, CLASSES.lead.to_numpy()[fare_class] / 2).astype(int) % days

    route = schedule.routes[itinerary]
    request, flown = (route != NO_LEG).nonzero()[0], route[route != NO_LEG]
    asked = np.bincount(flown * days + day[request], None, len(legs) * days)
    asked = asked.reshape(len(legs), -1)
    earlier = asked.sum(axis=1, keepdims=True) - asked.cumsum(axis=1)
    closed_days = (earlier[:, None] >= CLASSES.closes.to_numpy()[:, None]).sum(axis=2)

    def open_to():
        refused = request[day[request] < closed_days[flown, fare_class[request]]]
        return np.bincount(refused, minlength=len(day)) == 0

    for step in range(FAMILY.sum() * schedule.families):
        moves = ~open_to() & FAMILY[fare_class] & FAMILY[fare_class - 1]
        fare_class -= moves & (rng.random(len(day)) < 0.5) & (fare_class == len(CLASSES) - 1 - step)
    sold = open_to() & ((day < DATES_ON_SALE) | (date <= np.datetime64(AS_OF) + DATES_ON_SALE))
    itinerary, fare_class, day = itinerary[sold], fare_class[sold], day[sold]

    cancel_day = rng.integers(0, day + 1)
    cancels = rng.random(len(day)) < CLASSES.cancel.to_numpy()[fare_class]
    closed_leg, closed_class = np.nonzero(closed_days)

    def codes(numbers, names):
        return pa.array(list(names)).take(numbers)

    bookings = {
        "departure_date": np.full(len(day), date),
        "itinerary": codes(itinerary, itineraries),
        "fare_class": codes(fare_class, CLASSES.fare_class),
        "pos": codes(rng.integers(len(POINTS_OF_SALE), size=len(day)), POINTS_OF_SALE),
        "booked_on": date - day,
        "cancelled_on": np.where(cancels, date - cancel_day, np.datetime64("NaT")),
        "no_show": (rng.random(len(day)) < 0.05) & ~cancels,
    }
    closures = {
        "departure_date": np.full(len(closed_leg), date),
        "leg": codes(closed_leg, legs),
        "fare_class": codes(closed_class, CLASSES.fare_class),
        "closed_from": date - (closed_days[closed_leg, closed_class] - 1),
        "closed_until": np.full(len(closed_leg), date),
    }
    return bookings, closures
