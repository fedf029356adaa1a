"""A small airline to load: legs A and B form one network, and leg Z another."""

import datetime as dt
from contextlib import contextmanager

import duckdb
import pyarrow as pa

from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import empty_warehouse

REFERENCE = {
    "legs": "leg,compartment,capacity\nA,M,10\nA,C,2\nB,M,20\nZ,M,5",
    "itineraries": "itinerary,leg\nA,A\nAB,A\nAB,B\nZ,Z",
    "fare_classes": "fare_class,compartment,leg\nF,C,\nF,M,B\nT,M,",
    "fares": "itinerary,fare_class,pos,fare\n"
    "A,F,NA,300\nA,T,NA,100\nAB,F,NA,500\nAB,T,NA,150\nZ,T,NA,80",
    "dcps": "days_before\n20\n10\n4\n0",
}
PRODUCTS = [("A", "F"), ("A", "T"), ("AB", "F"), ("AB", "T")]  # of network A+, in its order
BOOKINGS = "departure_date,itinerary,fare_class,pos,booked_on,cancelled_on,seats,no_show,booking_id"
SNAPSHOTS = "departure_date,days_before,itinerary,fare_class,pos,bookings,cancellations"
CLOSURES = "departure_date,fare_class,closed_from,closed_until,itinerary,pos,leg"


def day(number):
    """Day 1 is 1 March 2027."""
    return dt.date(2027, 2, 28) + dt.timedelta(number)


def table(header, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    width = header.count(",")
    return "\n".join([header, *(line + "," * (width - line.count(",")) for line in lines)])


def dates(*numbers):
    return table("departure_date", [(day(number),) for number in numbers])


def write(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    return folder


def load(path, folder_name, check_only=False, settings=None, **tables):
    folder = write(path.parent / folder_name, **tables)
    return load_folder(folder, path, LoadSettings(**settings or {}), check_only=check_only)


def stored(path, query):
    with duckdb.connect(path, read_only=True) as connection:
        return connection.execute(query).fetchall()


@contextmanager
def filled(**tables):
    """A warehouse filled as by a user's own SQL, which gives only the columns it has."""
    with empty_warehouse() as warehouse:
        for name, text in (REFERENCE | tables).items():
            assert name in TABLES
            header, *rows = (line.split(",") for line in text.splitlines())
            columns = {column: [row[n] or None for row in rows] for n, column in enumerate(header)}
            given = pa.table(columns, pa.schema([(column, pa.string()) for column in header]))
            warehouse.insert(name, given)
        yield warehouse


def warnings_of(as_of, **tables):
    with filled(**tables) as warehouse:
        return {alert.kind: alert.message for alert in check_inputs(warehouse, as_of)}


def read_all(as_of, **tables):
    """The catalogue, the histories and the departures on sale."""
    with filled(**tables) as warehouse:
        catalogue = read.catalogue(warehouse, as_of, LoadSettings())
        return (
            catalogue,
            read.histories(warehouse, catalogue),
            read.departures(warehouse, catalogue),
        )


def spells(history):
    """Each closure as (row, products, first day, last day)."""
    closures = history.closures
    scopes = closures.scopes.toarray()
    columns = closures.departure, closures.scope, closures.first_day, closures.last_day
    return sorted(
        (row, tuple(scopes[scope].nonzero()[0].tolist()), first, last)
        for row, scope, first, last in zip(*(column.tolist() for column in columns), strict=True)
    )
