"""A folder of real bookings, as the requests that each of its departures met."""

import datetime as dt
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse


@dataclass(frozen=True)
class Recorded:
    departures: list[Departure]  # empty, at DCP 0
    requests: list[Requests]

    @property
    def network(self):
        return self.departures[0].network

    @property
    def dates(self):
        return np.array([each.date for each in self.departures], dtype="datetime64[D]")


def read_recorded(folder, last):
    """The first network's departures up to the date `last`."""
    with tempfile.TemporaryDirectory() as scratch:
        path, settings = Path(scratch, "recorded.duckdb"), Settings().load
        load_folder(folder, path, settings)
        with open_warehouse(path) as warehouse:
            catalogue = read.catalogue(warehouse, last, settings)
            name, first = catalogue.networks[0].name, dt.date(1970, 1, 1)
            departures = read.flown_departures(warehouse, catalogue, first, last)[name]
            records = read.booking_records(warehouse, catalogue, first, last)[name]
    rng = np.random.default_rng(0)
    columns = (
        *(records.booked_days_before, records.product, records.cancelled_days_before),
        *(records.no_show, records.seats),
    )
    own = (records.date == np.datetime64(each.date) for each in departures)
    return Recorded(departures, [Requests.arriving(rng, *(c[o] for c in columns)) for o in own])
