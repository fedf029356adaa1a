"""The input tables that the operator would have at the end of the market's last day."""

from itertools import product

import numpy as np
import pyarrow as pa
from pyarrow import csv

from yieldtree.tasks.simulation.requests import NEVER

COMPARTMENTS = "MAIN", "PREMIUM"


def write_inputs(market, past, folder):
    tables = _reference(market)
    kept = {"bookings": _bookings, "snapshots": _snapshots}[market.traits.kept]
    tables[market.traits.kept] = kept(market, past)
    if market.traits.availability == "closures":
        tables["closures"] = _closures(market, past)
    if market.traits.availability == "readings":
        tables["availability"] = _readings(market, past)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        csv.write_csv(table, folder / f"{name}.csv", csv.WriteOptions(quoting_style="none"))


def leg_names(market):
    pairs = product(range(market.traits.departures), range(len(market.stations)))
    return [market.leg_name(*pair) for pair in pairs]


def route_names(market):
    pairs = product(range(market.traits.departures), range(len(market.routes)))
    return [market.route_name(*pair) for pair in pairs]


def _reference(market):
    traits, seat, classes = market.traits, np.arange(len(market.capacity)), len(market.multiple)
    leg, cost = seat // traits.compartments, market.denied_boarding_cost
    legs = {
        "leg": pa.array(leg_names(market)).take(leg),
        "compartment": pa.array(COMPARTMENTS).take(seat % traits.compartments),
        "capacity": market.capacity,
        "denied_boarding_cost": pa.array(cost, mask=np.isinf(cost)),
    }
    if not market.reach:
        ends = zip(*market.stations * traits.departures, strict=True)
        legs |= {
            name: pa.array(own).take(leg)
            for name, own in zip(("origin", "destination"), ends, strict=True)
        }
    wanted, seat, offset = market.parts[:, market.parts[0] % classes == 0]
    fare = np.tile(market.fare, (traits.departures, 1))
    tables = {
        "legs": legs,
        "itineraries": {
            "itinerary": pa.array(route_names(market)).take(wanted // classes),
            "leg": pa.array(leg_names(market)).take(seat // traits.compartments),
            "day_offset": offset,
        },
        "fare_classes": {
            "fare_class": market.class_names,
            "compartment": pa.array(COMPARTMENTS).take(market.compartment),
            "family": ["BASIC" * (k < market.family) for k in range(classes)],
        },
        "fares": _products(market, np.arange(market.products))
        | {"fare": fare.ravel(), "refund": (fare * market.refundable).ravel()},
        "dcps": {"days_before": market.dcps},
        "departures": {"departure_date": market.date(np.arange(market.dates))},
    }
    return {name: pa.table(columns) for name, columns in tables.items()}


def _products(market, wanted):
    route, fare_class = np.divmod(wanted, len(market.multiple))
    return {
        "itinerary": pa.array(route_names(market)).take(route),
        "fare_class": pa.array(market.class_names).take(fare_class),
        "pos": pa.repeat("WEB", len(wanted)),
    }


def _bookings(market, past):
    """A row for each party and class."""
    known = np.flatnonzero(past.date - past.sold.day <= market.today)
    key = (past.party * market.products + past.sold.product)[known]
    _, first, seats = np.unique(key, return_index=True, return_counts=True)
    sold, date = past.sold.only(known[first]), past.date[known[first]]
    is_held = (sold.cancel_day == NEVER) | (date - sold.cancel_day > market.today)
    return pa.table(
        {"departure_date": market.date(date)}
        | _products(market, sold.product)
        | {
            "booked_on": market.date(date - sold.day),
            "cancelled_on": pa.array(market.date(date - sold.cancel_day), mask=is_held),
            "seats": seats,
            "no_show": 1 * (sold.no_show & is_held & (date <= market.today)),
        }
    )


def _snapshots(market, past):
    """Running totals at each DCP, and on the last day. They do not show who failed to board."""
    keys, place = np.unique(past.date * market.products + past.sold.product, return_inverse=True)
    (date, wanted), parts = np.divmod(keys, market.products), []
    today = np.where(np.isin(date - market.today, market.dcps), -1, date - market.today)
    for day in [*(np.full(len(keys), dcp) for dcp in market.dcps), today]:
        booked, cancelled = (
            np.bincount(place, when >= day[place], len(keys)).astype(int)
            for when in (past.sold.day, past.sold.cancel_day)
        )
        own = (booked > 0) & (day >= 0) & (date - day <= market.today)
        columns = {"departure_date": market.date(date[own]), "days_before": day[own]}
        totals = {"bookings": booked[own], "cancellations": cancelled[own]}
        parts.append(pa.table(columns | _products(market, wanted[own]) | totals))
    return pa.concat_tables(parts)


def _by_leg(market, closed):
    """(dates, legs, classes, days before) as far as the days have passed."""
    closed = closed[: market.dates]
    dates, days, _, classes = closed.shape
    by_compartment = closed.reshape(dates, days, -1, market.traits.compartments, classes)
    own = by_compartment[:, :, :, market.compartment, np.arange(classes)].transpose(0, 2, 3, 1)
    known = np.arange(dates)[:, None] - np.arange(days) <= market.today
    return own & known[:, None, None], known


def _classes_on_legs(market, date, leg, fare_class):
    return {
        "departure_date": market.date(date),
        "leg": pa.array(leg_names(market)).take(leg),
        "fare_class": pa.array(market.class_names).take(fare_class),
    }


def _closures(market, past):
    closed, _ = _by_leg(market, past.closed_at_midday)
    *keys, day = np.nonzero(np.diff(closed, prepend=False, append=False))
    date, leg, fare_class = (key[::2] for key in keys)
    spells = {
        "closed_from": market.date(date - day[1::2] + 1),
        "closed_until": market.date(date - day[::2]),
    }
    return pa.table(_classes_on_legs(market, date, leg, fare_class) | spells)


def _readings(market, past):
    """Whether a class had seats at the end of a day, on the days on which that changed."""
    closed, known = _by_leg(market, past.closed_at_night)
    *keys, day = where = np.nonzero(np.diff(closed, append=False) & known[:, None, None])
    readings = {"observed_on": market.date(keys[0] - day), "seats": 9 * ~closed[where]}
    return pa.table(_classes_on_legs(market, *keys) | readings)
