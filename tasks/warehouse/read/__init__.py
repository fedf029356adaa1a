"""Reading the input tables as typed values, as they stood on one day.

Start with `catalogue`. Every other reader takes it, serves all its networks with one pass over
each table, and keys its result by the network's name. All assume that the checks have passed.

Data go one way: SQL joins and counts, and NumPy shapes the results. The queries stand on
sql/definitions/, which `Definitions` sets to the as-of day and `select` to the dates being read.
"""

from yieldtree.tasks.warehouse.read.catalogues import Catalogue, catalogue
from yieldtree.tasks.warehouse.read.departure import departures, flown_departures
from yieldtree.tasks.warehouse.read.fans import scenarios
from yieldtree.tasks.warehouse.read.records import booking_records
from yieldtree.tasks.warehouse.read.succession import histories

__all__ = [
    "Catalogue",
    "booking_records",
    "catalogue",
    "departures",
    "flown_departures",
    "histories",
    "scenarios",
]
