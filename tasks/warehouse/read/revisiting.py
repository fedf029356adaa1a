"""Departures that were solved earlier, as the inputs now have them on a day of each one's own."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.read.catalogues import catalogue
from yieldtree.tasks.warehouse.read.departure import departures
from yieldtree.tasks.warehouse.statements import Warehouse

_NETWORKS_PER_READ = 50
_PRODUCTS_PER_READ = 20_000


def revisit(
    warehouse: Warehouse, days: Mapping[tuple[str, dt.date], dt.date], settings: LoadSettings
) -> Iterator[Departure]:
    """`days` has an as-of day by network and date. One not on sale that day is left out."""
    by_day = defaultdict(set)
    for key, day in days.items():
        by_day[day].add(key)
    for day, wanted in by_day.items():
        names, dates = map(set, zip(*wanted, strict=True))
        known = catalogue(warehouse, day, settings)
        for some in few_at_a_time([each for each in known.networks if each.name in names]):
            found = departures(warehouse, known.only(some), min(dates), max(dates))
            for name, on_sale in found.items():
                yield from (each for each in on_sale if (name, each.date) in wanted)


def few_at_a_time(networks: list[Network]) -> Iterator[list[Network]]:
    """As many as one read may hold in memory."""
    some: list[Network] = []
    for network in networks:
        products = sum(each.products for each in some) + network.products
        if some and (len(some) == _NETWORKS_PER_READ or products > _PRODUCTS_PER_READ):
            yield some
            some = []
        some.append(network)
    if some:
        yield some
