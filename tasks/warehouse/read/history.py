"""Bookings, snapshots and closures, rolled up to DCPs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Ints, Sparse
from yieldtree.tasks.domain.history import GROUP_SEATS, Cancellations, Closures, History, Selling
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.columns import Columns, group, rows_of, whole_days
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.records import records_of
from yieldtree.tasks.warehouse.read.selection import FlightDates, Selection, select
from yieldtree.tasks.warehouse.read.terms import terms
from yieldtree.tasks.warehouse.statements import Warehouse


def histories(warehouse: Warehouse, catalogue: Catalogue, on_sale: bool) -> dict[str, History]:
    """The flown dates that are usable as history, followed by the dates `on_sale` if asked for."""

    def choose(network: Network) -> Bools:
        selling = catalogue.is_on_sale(network) & ~catalogue.schedules[network.name].excluded
        return catalogue.is_history(network) | (selling & on_sale)

    selection = select(warehouse, catalogue, choose)
    rollup, fares = Rollup.read(selection, by_day=True), selection.arrays("fares", always=ALWAYS)
    capacities, found = selection.arrays("capacities") if rollup.tickets or on_sale else {}, {}
    for chosen in selection.by_network:
        history = rollup.history(chosen)
        if history.selling and (own := list(terms(chosen, capacities, fares))):
            capacity, listed = np.array([t.capacity for t in own]), tuple(t.fares for t in own)
            selling = replace(history.selling, capacity=capacity, fares=listed)
            history = replace(history, selling=selling)
        if on_sale:
            history = _with_dates_on_sale(history, catalogue, chosen.share(capacities))
        closed = chosen.dates[chosen.share(rollup.closures)["date_id"]]
        found[chosen.network.name] = replace(
            history,
            priced=_priced(chosen, fares),
            connected=chosen.connected(),
            has_record=bool((closed <= np.datetime64(catalogue.as_of)).any()),
        )
    return found


def _with_dates_on_sale(history: History, catalogue: Catalogue, capacities: Columns) -> History:
    """Mark future flights without seats as not operated: they say nothing about demand."""
    as_of, has_seats = np.datetime64(catalogue.as_of), np.zeros_like(history.operated)
    has_seats[capacities["date_id"], capacities["compartment_number"]] = capacities["capacity"] > 0
    has_seats[history.dates <= as_of] = True
    return replace(history, as_of=as_of, operated=history.operated & has_seats)


@dataclass(frozen=True, eq=False)
class Rollup:
    """The records of all selected flight dates, by `date_id`."""

    bookings: Sparse  # (dates, columns of the widest network)
    daily: Sparse | None
    groups: Sparse
    no_shows: Sparse
    cancellations: Columns
    closures: Columns
    lapsed: Columns  # spells after a product's last snapshot
    moves: Columns
    scopes: dict[int, Sparse]  # by network, (scopes, P): what closures and overrides can name
    tickets: Columns  # these two are empty unless a network has fare families
    record_spans: Columns

    @classmethod
    def read(cls, selection: Selection, *, by_day: bool = False) -> Self:
        """Daily bookings are read with `by_day`, or if passengers may have been reaccommodated."""
        dcps = selection.catalogue.definitions.dcps
        dates = sum(map(len, selection.by_network))
        products = max((network.products for network in selection.catalogue.networks), default=0)
        shape = dates, len(dcps) * products
        gross = selection.arrays("gross_bookings", least=GROUP_SEATS, horizon=int(dcps[0]))
        moves, daily = selection.arrays("moves"), None
        if by_day or len(moves["date_id"]):
            daily = _matrix(
                gross | {"place": gross["daily_place"]}, (dates, (dcps[0] + 1) * products)
            )
        bookings, grouped = _matrix(gross, shape), rows_of(gross, gross["group_seats"] > 0)
        cancellations = selection.arrays("cancellations")
        moved = selection.arrays("snapshot_movements", dcps=dcps.tolist())
        if len(moved["date_id"]):
            bookings = bookings + _matrix(rows_of(moved, moved["seats"] > 0), shape)
            cancellations = _with_snapshots(cancellations, rows_of(moved, moved["cancelled"] > 0))
        with_families = [c.schedule.number for c in selection.by_network if len(c.network.ladders)]
        tickets, spans = (
            selection.arrays(name, networks=with_families) if with_families else {}
            for name in ("booking_records", "record_spans")
        )
        return cls(
            tickets=tickets,
            record_spans=spans,
            bookings=bookings,
            daily=daily,
            moves=moves,
            groups=_matrix(grouped | {"seats": grouped["group_seats"]}, shape),
            no_shows=_matrix(selection.arrays("no_shows"), (dates, products)),
            cancellations=cancellations,
            closures=selection.arrays("closures"),
            lapsed=selection.arrays("lapsed_products"),
            scopes=_scopes(selection),
        )

    def history(self, chosen: FlightDates) -> History:
        network, schedule = chosen.network, chosen.schedule
        cancelled, days = chosen.share(self.cancellations), int(network.dcps[0]) + 1
        return History(
            dates=chosen.dates,
            events=schedule.events[chosen.rows],
            operated=schedule.operated[chosen.rows],
            bookings=_rows(self.bookings, chosen, len(network.dcps) * network.products),
            cancellations=Cancellations(
                departure=cancelled["date_id"].astype(np.int64),
                product=cancelled["product"].astype(np.int64),
                booked_in=cancelled["booked_in"].astype(np.int64),
                cancelled_in=cancelled["cancelled_in"].astype(np.int64),
                seats=cancelled["seats"].astype(np.float64),
            ),
            no_shows=_rows(self.no_shows, chosen, network.products),
            closures=self._closures(chosen),
            itemised=~schedule.coverage.from_snapshots[chosen.rows],
            groups=_rows(self.groups, chosen, len(network.dcps) * network.products),
            moves=self._moves(chosen),
            departs=chosen.departs,
            daily=None
            if self.daily is None
            else _rows(self.daily, chosen, days * network.products),
            selling=self._selling(chosen) if len(network.ladders) else None,
        )

    def _moves(self, chosen: FlightDates) -> Closures | None:
        """The spells in which a product may have taken the passengers of a cancelled flight."""
        own = {name: x.astype(np.int64) for name, x in chosen.share(self.moves).items()}
        if not len(own["date_id"]):
            return None
        products, scope = np.unique(own["product"], return_inverse=True)
        scopes = sparse.eye_array(chosen.network.products, format="csr")[products]
        return Closures(own["date_id"], scope, own["first_day"], own["last_day"], scopes)

    def _selling(self, chosen: FlightDates) -> Selling:
        span = group(self.record_spans, "network", chosen.schedule.number)
        recorded_from, dates = np.full(len(chosen), -1), chosen.dates
        if len(span["network"]):
            first, last, since = (whole_days(span[name])[0] for name in ("first", "last", "since"))
            within = (dates >= first) & (dates <= last)
            recorded_from[within] = (dates[within] - since).astype(np.int64)
        return Selling(records_of(chosen, self.tickets), recorded_from)

    def _closures(self, chosen: FlightDates) -> Closures:
        """The recorded closures, and the gaps in the feeds, which censor demand in the same way."""
        products = chosen.network.products
        closed, lapsed = chosen.share(self.closures), chosen.share(self.lapsed)
        unknown = chosen.schedule.coverage.unknown
        unknown = unknown[np.isin(unknown[:, 0], chosen.rows)]

        named, named_scope = np.unique(closed["scope"], return_inverse=True)
        single, single_scope = np.unique(lapsed["product"], return_inverse=True)
        scopes = self.scopes[chosen.schedule.number][named]
        if len(single):
            scopes = sparse.vstack([scopes, sparse.eye_array(products, format="csr")[single]])
        if len(unknown):
            scopes = sparse.vstack([scopes, sparse.csr_array(np.ones((1, products)))])
        whole_scope = np.full(len(unknown), scopes.shape[0] - 1)

        row = np.searchsorted(chosen.rows, unknown[:, 0])
        departure = np.concatenate([closed["date_id"], lapsed["date_id"], row])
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


def _scopes(selection: Selection) -> dict[int, Sparse]:
    pairs, found = selection.arrays("scope_products"), {}
    for chosen in selection.by_network:
        own = group(pairs, "network", chosen.schedule.number)
        found[chosen.schedule.number] = sparse.csr_array(
            (np.ones(len(own["scope"])), (own["scope"], own["product"])),
            shape=(own["scope"].max(initial=0) + 1, chosen.network.products),
        )
    return found


def _priced(chosen: FlightDates, fares: Columns) -> Bools | None:
    """(D, P) the products with a fare on each date, unless all have an undated one."""
    fares = group(fares, "network", chosen.schedule.number)
    always = np.zeros(chosen.network.products, dtype=bool)
    always[fares["product"][fares["date_id"] < 0]] = True
    if always.all():
        return None
    priced, dated = np.tile(always, (len(chosen), 1)), chosen.share(fares)
    priced[dated["date_id"], dated["product"]] = True
    return priced


def _matrix(cells: Columns, shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array((cells["seats"], (cells["date_id"], cells["place"])), shape=shape)


def _rows(matrix: Sparse, chosen: FlightDates, columns: int) -> Sparse:
    starts = matrix.indptr[chosen.start : chosen.start + len(chosen) + 1]
    cells = slice(starts[0], starts[-1])
    parts = matrix.data[cells].astype(np.float64), matrix.indices[cells], starts - starts[0]
    return sparse.csr_array(parts, shape=(len(chosen), columns))


def _with_snapshots(cancellations: Columns, moved: Columns) -> Columns:
    more = {
        "date_id": moved["date_id"],
        "product": moved["product"],
        "booked_in": np.full(len(moved["date_id"]), -1),
        "cancelled_in": moved["stage"],
        "seats": moved["cancelled"],
    }
    both = {name: np.concatenate([cancellations[name], more[name]]) for name in more}
    return rows_of(both, np.argsort(both["date_id"], kind="stable"))
