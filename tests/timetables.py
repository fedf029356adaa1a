"""A regional airline with a timetable, in a warehouse in memory. Day 1 is a Monday."""

from collections import Counter

from tests.warehouse.inputs import day, table, write
from yieldtree.tasks.ingest.files.folder import read_folder
from yieldtree.tasks.ingest.journal import undo_latest
from yieldtree.tasks.ingest.load import load_files
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read

FLIGHTS = (
    "leg,origin,destination,departs,arrives,first_date,last_date,weekdays,compartment,capacity"
)
CLASSES = "fare_class,compartment\nY,Y\nQ,Y\nC,C"


def line(
    leg, route, times="-", first=1, last=28, weekdays=None, seats=50, cabin="Y", succeeds=None
):
    period = day(first), last and day(last), weekdays
    return leg, *route.split("-"), *times.split("-"), *period, cabin, seats, succeeds


def flights(*lines):
    return table(f"{FLIGHTS},succeeds", lines)


def sold_as(*codes):
    """Itineraries whose codes name their legs, with a fare each."""
    routes = [(code, leg) for code in codes for leg in code.split("-")]
    return {
        "itineraries": table("itinerary,leg", routes),
        "fare_classes": CLASSES,
        "fares": table("itinerary,fare_class,pos,fare", [(code, "Y", "NO", 100) for code in codes]),
    }


def bookings(*rows):
    header = "departure_date,itinerary,fare_class,pos,booked_on,seats,cancelled_on"
    return table(
        header,
        [
            (day(date), code, "Y", "NO", day(booked), seats, *map(day, cancelled))
            for date, code, booked, seats, *cancelled in rows
        ],
    )


class Regional:
    def __init__(self, warehouse, root):
        self.warehouse, self.root, self.folders = warehouse, root, 0

    def folder(self, **files):
        self.folders += 1
        return write(self.root / str(self.folders), **files)

    def load(self, settings=None, folder=None, **files):
        """The warnings by kind."""
        chosen = LoadSettings(**settings or {})
        folder = read_folder(folder or self.folder(**files), chosen)
        self.report = load_files(self.warehouse, folder, chosen)
        return {warning.kind: warning.message for warning in self.report.warnings}

    def undo(self):
        undo_latest(self.warehouse)

    def sql(self, query):
        return self.warehouse._connection.execute(query).fetchall()

    def catalogue(self, as_of, **settings):
        return read.catalogue(self.warehouse, day(as_of), LoadSettings(**settings))

    def on_sale(self, as_of):
        found = read.departures(self.warehouse, self.catalogue(as_of))
        return [departure for departures in found.values() for departure in departures]

    def capacities(self, as_of):
        return self._by_seat(as_of, lambda departure: departure.capacity)

    def held(self, as_of):
        return self._by_seat(as_of, lambda departure: departure.network.uses @ departure.booked)

    def _by_seat(self, as_of, seats):
        """By leg, compartment and day, without the zeros."""
        return +Counter(
            {
                (leg, cabin, (each.date - day(0)).days): count
                for each in self.on_sale(as_of)
                for leg, cabin, count in zip(
                    each.network.leg, each.network.compartment, seats(each), strict=True
                )
            }
        )
