"""Bookings, snapshots and closures, rolled up to DCPs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Ints, Sparse
from yieldtree.tasks.domain.history import GROUP_SEATS, Cancellations, Closures, History
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.numbering import Columns, rows_of, split
from yieldtree.tasks.warehouse.read.slots import Selection, Slots, selected
from yieldtree.tasks.warehouse.statements import Warehouse


def histories(warehouse: Warehouse, catalogue: Catalogue) -> dict[str, History]:
    """The departures flown by the as-of day, but for those excluded or not recorded to the end."""
    with (
        selected(warehouse, catalogue, catalogue.is_history) as selection,
        selection.scopes() as scopes,
    ):
        rollup = Rollup.read(selection, scopes)
        fares = selection.arrays("fares", always=ALWAYS)
    by_network = split(fares, "network", len(selection.by_network))
    return {
        slots.network.name: replace(rollup.history(slots), priced=_priced(slots, own))
        for slots, own in zip(selection.by_network, by_network, strict=True)
    }


@dataclass(frozen=True, eq=False)
class Rollup:
    """The records of all selected departures, one slot after another."""

    bookings: Sparse  # (slots, columns of the widest network)
    groups: Sparse
    no_shows: Sparse
    cancellations: Columns
    closures: Columns
    lapsed: Columns  # spells after a product's last snapshot
    scopes: list[Sparse]

    @classmethod
    def read(cls, selection: Selection, scopes: list[Sparse]) -> Self:
        dcps = selection.catalogue.dcps
        slots = sum(map(len, selection.by_network))
        products = max((network.products for network in selection.catalogue.networks), default=0)
        shape = slots, len(dcps) * products
        gross = selection.arrays("gross_bookings", least=GROUP_SEATS)
        bookings, grouped = _matrix(gross, shape), rows_of(gross, gross["group_seats"] > 0)
        cancellations = selection.arrays("cancellations")
        closures = selection.arrays("closures")
        with selection.warehouse.registered(spells=pa.table(closures)):
            moved = selection.arrays("snapshot_movements", dcps=dcps.tolist())
        if len(moved["slot"]):
            bookings = bookings + _matrix(rows_of(moved, moved["seats"] > 0), shape)
            cancellations = _with_snapshots(cancellations, rows_of(moved, moved["cancelled"] > 0))
        return cls(
            bookings=bookings,
            groups=_matrix(grouped | {"seats": grouped["group_seats"]}, shape),
            no_shows=_matrix(selection.arrays("no_shows"), (slots, products)),
            cancellations=cancellations,
            closures=closures,
            lapsed=selection.arrays("lapsed_products"),
            scopes=scopes,
        )

    def history(self, slots: Slots) -> History:
        network, schedule = slots.network, slots.schedule
        cancelled = slots.share(self.cancellations)
        return History(
            dates=schedule.dates[slots.rows],
            events=schedule.events[slots.rows],
            operated=schedule.operated[slots.rows],
            bookings=_rows(self.bookings, slots, len(network.dcps) * network.products),
            cancellations=Cancellations(
                departure=cancelled["slot"].astype(np.int64),
                product=cancelled["product"].astype(np.int64),
                booked_in=cancelled["booked_in"].astype(np.int64),
                cancelled_in=cancelled["cancelled_in"].astype(np.int64),
                seats=cancelled["seats"].astype(np.float64),
            ),
            no_shows=_rows(self.no_shows, slots, network.products),
            closures=self._closures(slots),
            itemised=~schedule.coverage.from_snapshots[slots.rows],
            groups=_rows(self.groups, slots, len(network.dcps) * network.products),
        )

    def _closures(self, slots: Slots) -> Closures:
        """The recorded closures, and the spells of which nothing is known as if they were such."""
        products = slots.network.products
        closed, lapsed = slots.share(self.closures), slots.share(self.lapsed)
        unknown = slots.schedule.coverage.unknown
        unknown = unknown[np.isin(unknown[:, 0], slots.rows)]

        named, named_scope = np.unique(closed["scope"], return_inverse=True)
        single, single_scope = np.unique(lapsed["product"], return_inverse=True)
        scopes = self.scopes[slots.number][named]
        if len(single):
            scopes = sparse.vstack([scopes, sparse.eye_array(products, format="csr")[single]])
        if len(unknown):
            scopes = sparse.vstack([scopes, sparse.csr_array(np.ones((1, products)))])
        whole_scope = np.full(len(unknown), scopes.shape[0] - 1)

        row = np.searchsorted(slots.rows, unknown[:, 0])
        departure = np.concatenate([closed["slot"], lapsed["slot"], row])
        order = np.argsort(departure, kind="stable")

        def in_order(*parts: Ints) -> Ints:
            return np.concatenate(parts, dtype=np.int64)[order]

        return Closures(
            departure=in_order(departure),
            scope=in_order(named_scope, single_scope + len(named), whole_scope),
            first_day=in_order(closed["first_day"], lapsed["first_day"], unknown[:, 1]),
            last_day=in_order(closed["last_day"], lapsed["last_day"], unknown[:, 2]),
            scopes=sparse.csr_array(scopes),
        )


def _priced(slots: Slots, fares: Columns) -> Bools | None:
    """(D, P) the products with a fare on each date, unless all have an undated one."""
    always = np.zeros(slots.network.products, dtype=bool)
    always[fares["product"][fares["slot"] < 0]] = True
    if always.all():
        return None
    priced, dated = np.tile(always, (len(slots), 1)), slots.share(fares)
    priced[dated["slot"], dated["product"]] = True
    return priced


def _matrix(cells: Columns, shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array((cells["seats"], (cells["slot"], cells["place"])), shape=shape)


def _rows(matrix: Sparse, slots: Slots, columns: int) -> Sparse:
    starts = matrix.indptr[slots.start : slots.start + len(slots) + 1]
    cells = slice(starts[0], starts[-1])
    parts = matrix.data[cells].astype(np.float64), matrix.indices[cells], starts - starts[0]
    return sparse.csr_array(parts, shape=(len(slots), columns))


def _with_snapshots(cancellations: Columns, moved: Columns) -> Columns:
    more = {
        "slot": moved["slot"],
        "product": moved["product"],
        "booked_in": np.full(len(moved["slot"]), -1),
        "cancelled_in": moved["stage"],
        "seats": moved["cancelled"],
    }
    both = {name: np.concatenate([cancellations[name], more[name]]) for name in more}
    return rows_of(both, np.argsort(both["slot"], kind="stable"))
