"""The temporary tables that number a day's networks and products, for the queries to join."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Self

from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.read.networks import read_dcps
from yieldtree.tasks.warehouse.read.prices import PaidFares
from yieldtree.tasks.warehouse.read.statuses import define_reservations, read_statuses
from yieldtree.tasks.warehouse.statements import Warehouse
from yieldtree.tasks.warehouse.statuses import Meaning


@dataclass(frozen=True, eq=False)
class Definitions:
    """What it takes to define one day's tables. A connection holds those of one day at a time."""

    as_of: dt.date
    dcps: Ints
    statuses: dict[str, Meaning]
    paid_fares: PaidFares
    checksum: str | None  # of the products and compartments, with their numbers

    @classmethod
    def make(cls, warehouse: Warehouse, as_of: dt.date, settings: LoadSettings) -> Self:
        """Define the tables from the inputs as they are now."""
        dcps, statuses = read_dcps(warehouse), read_statuses(warehouse, settings)
        define_reservations(warehouse, statuses)
        made = cls(as_of, dcps, statuses, PaidFares.read(warehouse, as_of, int(dcps[0])), None)
        return replace(made, checksum=made._define(warehouse))

    def restore(self, warehouse: Warehouse) -> None:
        """Define them again if this connection lacks them, as after reading another day."""
        if not warehouse.holds("products", date_factors=self.paid_fares.date_factors):
            define_reservations(warehouse, self.statuses)
            if self._define(warehouse) != self.checksum:
                warehouse.define("products")  # discard them, so that no later query uses them
                raise YieldtreeError("The legs or products changed while being read. Try again.")

    def _define(self, warehouse: Warehouse) -> str | None:
        warehouse.define("booked_dates", as_of=self.as_of)
        warehouse.define("closed_spells", as_of=self.as_of)
        warehouse.define(
            "products",
            as_of=self.as_of,
            dcps=self.dcps.tolist(),
            date_factors=self.paid_fares.date_factors,
            **self.paid_fares.lists(),
        )
        checksum: str | None = warehouse.value("queries/warehouse/read/product_checksum")
        return checksum
