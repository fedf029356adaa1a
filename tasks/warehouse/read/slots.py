"""A choice of departures from many networks, numbered so that one statement serves them all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Ints, Sparse
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue, Schedule
from yieldtree.tasks.warehouse.read.numbering import (
    Columns,
    compartment_table,
    date_table,
    day_table,
    joined,
    network_tables,
    product_table,
    rows_of,
    split,
)
from yieldtree.tasks.warehouse.statements import Warehouse

_DEFINITIONS = (
    "departure_key",
    "sold_as",
    "reservations",
    "all_fares",
    "seen_bookings",
    "seen_snapshots",
)


@dataclass(frozen=True, eq=False)
class Slots:
    """Departures of one network, which have the slots from `start` on."""

    number: int  # of the network
    network: Network
    schedule: Schedule
    rows: Ints  # of the schedule, rising
    start: int

    def __len__(self) -> int:
        return len(self.rows)

    def each(self) -> Iterator["Slots"]:
        for n in range(len(self)):
            yield Slots(
                self.number, self.network, self.schedule, self.rows[n : n + 1], self.start + n
            )

    def share(self, columns: Columns) -> Columns:
        """Their rows of a result that is sorted by slot, with the slots counted from 0."""
        ends = np.array([self.start, self.start + len(self)], dtype=columns["slot"].dtype)
        own = rows_of(columns, slice(*np.searchsorted(columns["slot"], ends)))
        return own | {"slot": own["slot"] - self.start}


@dataclass(frozen=True, eq=False)
class Selection:
    """The slots of every network, while the statements can see them."""

    warehouse: Warehouse
    catalogue: Catalogue
    by_network: list[Slots]

    def arrays(self, name: str, **parameters: object) -> Columns:
        as_of = self.catalogue.as_of
        return self.warehouse.arrays(f"queries/warehouse/read/{name}", as_of=as_of, **parameters)

    @contextmanager
    def scopes(self) -> Iterator[list[Sparse]]:
        """For each network, (scopes, P): the products that closures and overrides can name."""
        scopes = self.warehouse.arrow("queries/warehouse/read/scopes")
        with self.warehouse.registered(scopes=scopes):
            covered = self.arrays("scope_products")
            pairs = split(covered, "network", len(self.by_network))
            reached = [np.unique(part["scope"]) for part in pairs]
            network = np.repeat(np.arange(len(reached)), [len(part) for part in reached])
            table = pa.table({"network": network, "scope": joined(reached, np.int32)})
            with self.warehouse.registered(network_scopes=table, scope_products=pa.table(covered)):
                self.warehouse.run("queries/warehouse/read/unavailable")
                yield [
                    sparse.csr_array(
                        (np.ones(len(part["scope"])), (part["scope"], part["product"])),
                        shape=(len(scopes), slots.network.products),
                    )
                    for part, slots in zip(pairs, self.by_network, strict=True)
                ]


@contextmanager
def selected(
    warehouse: Warehouse, catalogue: Catalogue, choose: Callable[[Network], Bools]
) -> Iterator[Selection]:
    """Register the tables that number the chosen dates, and their networks' codes."""
    networks = catalogue.networks
    chosen, start = [], 0
    for number, network in enumerate(networks):
        rows = np.flatnonzero(choose(network))
        chosen.append(Slots(number, network, catalogue.schedules[network.name], rows, start))
        start += len(rows)
    dates = joined((s.schedule.dates[s.rows] for s in chosen), "datetime64[D]")
    slots = {
        "slot": np.arange(start, dtype=np.int32),
        "network": joined((np.full(len(s), s.number) for s in chosen), np.int32),
        "departure_date": dates,
        "flown": dates <= np.datetime64(catalogue.as_of),
        "from_snapshots": joined(
            (s.schedule.coverage.from_snapshots[s.rows] for s in chosen), bool
        ),
        "empty_until": joined((s.schedule.coverage.empty_until[s.rows] for s in chosen), np.int32),
    }
    with warehouse.registered(
        slots=pa.table(slots),
        products=product_table(networks),
        compartments=compartment_table(networks),
        days=day_table(catalogue.dcps),
        odd_days=date_table("day", [s.schedule.odd_days for s in chosen]),
        statuses=catalogue.statuses,
        paid_fares=catalogue.paid_fares,
        **network_tables(networks),
    ):
        for definition in _DEFINITIONS:
            warehouse.run(f"queries/warehouse/read/{definition}")
        yield Selection(warehouse, catalogue, chosen)
