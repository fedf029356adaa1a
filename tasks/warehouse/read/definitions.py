"""The temporary tables that number a day's networks and products, for the queries to join."""

import datetime as dt
from dataclasses import dataclass
from typing import Self

from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.read.networks import link_networks, read_dcps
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
        warehouse.defined = None
        dcps, statuses = read_dcps(warehouse), read_statuses(warehouse, settings)
        link_networks(warehouse)
        define_reservations(warehouse, statuses)
        paid = PaidFares.read(warehouse, as_of, int(dcps[0]))
        made = cls(as_of, dcps, statuses, paid, _define_products(warehouse, as_of, dcps, paid))
        warehouse.defined = made
        return made

    def restore(self, warehouse: Warehouse) -> None:
        """Define them again if this connection lacks them, as after reading another day."""
        if warehouse.defined is self:
            return
        warehouse.defined = None
        link_networks(warehouse)
        define_reservations(warehouse, self.statuses)
        if _define_products(warehouse, self.as_of, self.dcps, self.paid_fares) != self.checksum:
            raise YieldtreeError("The legs or products changed while being read. Try again.")
        warehouse.defined = self


def _define_products(
    warehouse: Warehouse, as_of: dt.date, dcps: Ints, paid: PaidFares
) -> str | None:
    with warehouse.registered(date_factors=paid.date_factors):
        checksum: str | None = warehouse.value(
            "queries/warehouse/read/define/products",
            as_of=as_of,
            dcps=dcps.tolist(),
            **paid.lists(),
        )
    return checksum
