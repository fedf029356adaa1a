"""What all the desk's queries start from. It holds until the warehouse changes."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import pyarrow as pa

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.selling import Control
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.offers import control_in_force
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.statuses import define_reservations, read_statuses
from yieldtree.tasks.warehouse.statuses import Meaning

YEAR = 364  # days back to the same weekday


class Market(NamedTuple):
    origin: str
    destination: str

    def __str__(self) -> str:
        return f"{self.origin}-{self.destination}"


@dataclass(frozen=True, eq=False)
class Reference:
    settings: Settings
    run: Record  # the one that the latest edition published
    control: Control  # the one in force
    routes: pa.Table
    longest: int  # day offset
    stations: dict[str, Market]  # by leg
    statuses: dict[str, Meaning]
    recorded: dt.date | None  # the last day that the feeds reach
    leg_fares: pa.Table = None
    first: dt.date = dt.date.max  # of the dates on sale
    last: dt.date = dt.date.min
    today: dt.date = dt.date.min

    @classmethod
    def read(
        cls, warehouse: Warehouse, settings: Settings, statuses: dict[str, Meaning] | None = None
    ) -> Self:
        """The `statuses` of the bookings are read and checked, unless they are given."""
        runs = warehouse.records("queries/reporting/report/run")
        if not runs:
            raise InputError("Nothing is published yet. Run `yieldtree optimize` first.")
        stations = warehouse.rows("queries/warehouse/read/stations")
        made = cls(
            settings,
            runs[0],
            control_in_force(warehouse),
            warehouse.arrow("queries/desk/routes"),
            warehouse.value("queries/warehouse/read/longest_offset"),
            {leg: Market(origin, destination) for leg, origin, destination in stations},
            read_statuses(warehouse, settings.load) if statuses is None else statuses,
            warehouse.value("queries/warehouse/read/last_recorded"),
        )
        made.define(warehouse)
        ((first, last, today),) = warehouse.rows("queries/desk/span")
        today = today or runs[0]["made_at"].date()
        fares = warehouse.arrow("queries/desk/leg_fares")
        return replace(made, leg_fares=fares, first=first or today, last=last or today, today=today)

    def define(self, warehouse: Warehouse) -> None:
        """Give the definitions their arguments, which each new connection lacks."""
        define_reservations(warehouse, self.statuses)
        warehouse.define("desk", given_routes=self.routes, recorded=self.recorded or dt.date.min)

    @cached_property
    def legs_of(self) -> dict[str, list[tuple[str, int]]]:
        """By itinerary, its legs with their day offsets, in the order flown."""
        legs = defaultdict(list)
        columns = self.routes.select(["itinerary", "leg", "day_offset"]).to_pydict().values()
        for itinerary, leg, offset in zip(*columns, strict=True):
            legs[itinerary].append((leg, offset))
        return dict(legs)

    def market_of(self, itinerary: str) -> Market | None:
        """None unless the stations at both its ends are known."""
        first, last = (self.stations.get(self.legs_of[itinerary][end][0]) for end in (0, -1))
        return Market(first.origin, last.destination) if first and last else None

    @cached_property
    def markets(self) -> dict[Market, list[str]]:
        """The itineraries of each."""
        itineraries = defaultdict(list)
        for itinerary in self.legs_of:
            if market := self.market_of(itinerary):
                itineraries[market].append(itinerary)
        return dict(sorted(itineraries.items()))


def run_day(warehouse: Warehouse) -> dt.date | None:
    """The as-of day of the published controls. Solving on it again changes only what is due."""
    return warehouse.value("queries/desk/run_day")
