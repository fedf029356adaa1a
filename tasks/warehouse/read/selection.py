"""A choice of flight dates from many networks, numbered so that one query serves them all."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from yieldtree.tasks.domain.arrays import Bools, Dates, Floats, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue, Schedule
from yieldtree.tasks.warehouse.read.columns import Columns, group
from yieldtree.tasks.warehouse.services import each_day
from yieldtree.tasks.warehouse.statements import Warehouse


@dataclass(frozen=True, eq=False)
class FlightDates:
    """Some dates of one network, whose `date_id`s run from `start` on."""

    network: Network
    schedule: Schedule
    rows: Ints  # of the schedule, rising
    start: int

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def dates(self) -> Dates:
        return self.schedule.dates[self.rows]

    @property
    def departs(self) -> Floats | None:
        return None if self.schedule.departs is None else self.schedule.departs[self.rows]

    def connected(self) -> Bools | None:
        """(D, P) whether a product's legs all fly on their days, and connect. None if they must."""
        network, schedule = self.network, self.schedule
        if not (network.longest_offset or schedule.impossible) or not len(self):
            return None
        (codes, itinerary), offset = network.itineraries, network.day_offset
        _, parts = np.unique(itinerary * (network.longest_offset + 1) + offset, return_index=True)
        day = (schedule.dates - schedule.dates[0]).astype(np.int64) + network.longest_offset
        flies = np.zeros((day[-1] + network.longest_offset + 1, len(parts)), dtype=bool)
        flies[day] = ~schedule.operated @ network.uses[:, parts] == 0
        runs = np.ones((day[-1] + 1, len(codes)), dtype=bool)  # by the itinerary's date
        for later in np.unique(offset):
            own = offset[parts] == later
            runs[:, itinerary[parts[own]]] &= flies[later:][: len(runs), own]
        first = int(schedule.dates[0].astype(np.int64)) - network.longest_offset
        for code, days in schedule.impossible.items():
            marked = list(each_day(days >> first & (1 << len(runs)) - 1))
            runs[marked] &= codes != code
        return np.array([runs[own - offset, itinerary] for own in day[self.rows]])

    def each(self) -> Iterator[Self]:
        for n in range(len(self)):
            yield replace(self, rows=self.rows[n : n + 1], start=self.start + n)

    def share(self, columns: Columns) -> Columns:
        """Their rows of a result that is sorted by `date_id`, which is then counted from 0."""
        own = group(columns, "date_id", self.start, len(self))
        return own | {"date_id": own["date_id"] - self.start}


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows of the table `flight_dates`, which the next selection replaces."""

    warehouse: Warehouse
    catalogue: Catalogue
    by_network: list[FlightDates]

    def arrays(self, name: str, **parameters: object) -> Columns:
        as_of = self.catalogue.as_of
        return self.warehouse.arrays(f"queries/warehouse/read/{name}", as_of=as_of, **parameters)


def select(
    warehouse: Warehouse, catalogue: Catalogue, choose: Callable[[Network], Bools]
) -> Selection:
    """Define `flight_dates` and what depends on it. `choose` picks from a network's schedule."""
    chosen, start = [], 0
    for network in catalogue.networks:
        rows = np.flatnonzero(choose(network))
        chosen.append(FlightDates(network, catalogue.schedules[network.name], rows, start))
        start += len(rows)
    schedules = [each.schedule for each in chosen]
    catalogue.definitions.restore(warehouse)
    warehouse.define(
        "flight_dates",
        networks=[schedule.number for schedule in schedules],
        dates=_listed(each.dates for each in chosen),
        date_networks=[each.schedule.number for each in chosen for _ in each.rows],
        from_snapshots=_listed(each.schedule.coverage.from_snapshots[each.rows] for each in chosen),
        empty_until=_listed(each.schedule.coverage.empty_until[each.rows] for each in chosen),
        odd_days=_listed(schedule.odd_days for schedule in schedules),
        odd_day_networks=[schedule.number for schedule in schedules for _ in schedule.odd_days],
    )
    return Selection(warehouse, catalogue, chosen)


def _listed(parts: Iterable[NDArray[Any]]) -> list[Any]:
    return list(chain.from_iterable(part.tolist() for part in parts))
