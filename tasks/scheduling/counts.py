"""The bookings in hand that a run counts on every date on sale, solved or not."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from scipy import sparse

from yieldtree.tasks.domain.arrays import ONE_DAY
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.warehouse.connection import Warehouse


def count_rows(departures: Sequence[Departure]) -> dict[str, pa.Table]:
    """Rows of `seats_in_hand` and `bookings_in_hand`, for departures of one network."""
    network, booked = departures[0].network, np.array([each.booked for each in departures])
    dates = np.array([each.date for each in departures], dtype="datetime64[D]")
    row, product = np.nonzero((booked > 0) & network.is_first)
    seats = {
        "departure_date": np.repeat(dates, network.compartments),
        "leg": pa.array(np.tile(network.leg, len(dates)), pa.string()),
        "compartment": pa.array(np.tile(network.compartment, len(dates)), pa.string()),
        "booked": np.rint(network.uses @ booked.T).T.ravel().astype(np.int32),
    }
    bookings = {
        name: pa.array(getattr(network, name), pa.string()).take(product)
        for name in ("itinerary", "fare_class", "pos")
    }
    bookings["departure_date"] = pa.array(dates[row] - network.day_offset[product] * ONE_DAY)
    bookings["booked"] = pa.array(np.rint(booked[row, product]).astype(np.int32))
    return {"seats": pa.table(seats), "bookings": pa.table(bookings)}


def with_lost_bookings(warehouse: Warehouse, departure: Departure) -> Departure:
    """The departure with its last counted bookings restored, except on cancelled legs."""
    network, so_far = departure.network, departure.so_far
    first = departure.date - dt.timedelta(days=network.longest_offset)
    rows = warehouse.rows("queries/scheduling/last_count", first=first, last=departure.date)
    counted = {((departure.date - date).days, *codes): seats for date, *codes, seats in rows}
    products = network.day_offset.tolist(), network.itinerary, network.fare_class, network.pos
    before = np.array([counted.get(product, 0) for product in zip(*products, strict=True)])
    flies = network.uses.T @ (departure.capacity == 0) == 0
    booked = np.maximum(departure.booked, before * flies)

    # Records that are gone come back too, or the forecast would take the date for a quiet one.
    gross = so_far.bookings.toarray().reshape(-1, network.products)
    gross[departure.dcp] += np.maximum(booked - gross.sum(axis=0), 0).astype(gross.dtype)
    restored = replace(so_far, bookings=sparse.csr_array(gross.reshape(1, -1)))
    return replace(departure, booked=booked, so_far=restored)
