"""Reading many networks a few at a time, so that no query's result grows with the airline."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.read.catalogues import Catalogue, catalogue
from yieldtree.tasks.warehouse.read.departure import departures
from yieldtree.tasks.warehouse.read.succession import histories
from yieldtree.tasks.warehouse.statements import Warehouse

_NETWORKS_PER_READ = 50
_PRODUCTS_PER_READ = 20_000


def revisit(
    warehouse: Warehouse, days: Mapping[tuple[str, dt.date], dt.date], settings: LoadSettings
) -> Iterator[Departure]:
    """Each (network, date) of `days` as it stood on its day there, if it was on sale then."""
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


class HistoryReader:
    """Reads histories when they are first asked for, a few of the `wanted` networks at a time."""

    def __init__(self, warehouse: Warehouse, known: Catalogue, wanted: list[Network]) -> None:
        self._warehouse, self._catalogue = warehouse, known
        self._batch = {network: some for some in few_at_a_time(wanted) for network in some}
        self._latest: dict[str, History] = {}
        self._others: dict[str, History] = {}
        self.networks = known.networks

    def of(self, network: Network) -> History:
        """The flown dates of a wanted network."""
        return self.with_dates_on_sale(network).flown

    def with_dates_on_sale(self, network: Network) -> History:
        """The flown dates and those on sale. Only the latest batch stays in memory."""
        if network.name not in self._latest:
            self._latest = self._read(self._batch[network], on_sale=True)
        return self._latest[network.name]

    def among(self, networks: list[Network]) -> Iterator[tuple[Network, History]]:
        """Any networks with their histories, read only as far as the caller goes, and only once."""
        for some in few_at_a_time(networks):
            if unread := [network for network in some if network.name not in self._others]:
                self._others |= self._read(unread)
            yield from ((network, self._others[network.name]) for network in some)

    def _read(self, networks: list[Network], *, on_sale: bool = False) -> dict[str, History]:
        some = self._catalogue.only(networks)
        return histories(self._warehouse, some, for_dates_to_come=True, on_sale=on_sale)


def few_at_a_time(networks: list[Network]) -> Iterator[list[Network]]:
    """Split the networks into batches small enough to read into memory."""
    some: list[Network] = []
    for network in networks:
        products = sum(each.products for each in some) + network.products
        if some and (len(some) == _NETWORKS_PER_READ or products > _PRODUCTS_PER_READ):
            yield some
            some = []
        some.append(network)
    if some:
        yield some
