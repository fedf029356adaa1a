"""Reading the input tables as typed values, as they stood on one day.

Start with `catalogue`. Every other reader takes it, serves all its networks with one pass over
each table, and keys its result by the network's name. All assume that the checks have passed.
"""

from yieldtree.tasks.warehouse.read.catalogues import Catalogue, catalogue
from yieldtree.tasks.warehouse.read.departure import departures, flown_departures
from yieldtree.tasks.warehouse.read.fans import scenarios
from yieldtree.tasks.warehouse.read.history import histories
from yieldtree.tasks.warehouse.read.networks import link_networks
from yieldtree.tasks.warehouse.read.records import booking_records

__all__ = [
    "Catalogue",
    "booking_records",
    "catalogue",
    "departures",
    "flown_departures",
    "histories",
    "link_networks",
    "scenarios",
]
