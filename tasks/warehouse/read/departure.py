"""Departures with their capacities, fares, overrides and bookings in hand."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.departure import Departure, Fares, Override
from yieldtree.tasks.domain.history import Cancellations, Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.history import Rollup
from yieldtree.tasks.warehouse.read.numbering import Columns, rows_of, split
from yieldtree.tasks.warehouse.read.slots import Selection, Slots, selected
from yieldtree.tasks.warehouse.statements import Warehouse


def departures(
    warehouse: Warehouse,
    catalogue: Catalogue,
    first: dt.date | None = None,
    last: dt.date | None = None,
) -> dict[str, list[Departure]]:
    """The departures on sale, in date order, as they stand at the end of the as-of day."""

    def choose(network: Network) -> Bools:
        wanted = catalogue.schedules[network.name].between(first, last)
        return wanted & catalogue.is_on_sale(network)

    found: dict[str, list[Departure]] = {network.name: [] for network in catalogue.networks}
    with selected(warehouse, catalogue, choose) as selection, selection.scopes() as scopes:
        rollup = Rollup.read(selection, scopes)
        overrides = _overrides(selection, scopes)
        for slot, unsold in _unsold(selection):
            so_far = rollup.history(slot)
            departure = replace(
                unsold,
                days_before=(unsold.date - catalogue.as_of).days,
                booked=_net_bookings(so_far, slot.network),
                so_far=so_far,
                overrides=overrides(slot.number, unsold.date),
            )
            found[slot.network.name].append(departure)
    return found


def flown_departures(
    warehouse: Warehouse, catalogue: Catalogue, first: dt.date, last: dt.date
) -> dict[str, list[Departure]]:
    """The departures of the history, ready to be sold again: at DCP 0, empty, without overrides."""

    def choose(network: Network) -> Bools:
        wanted = catalogue.schedules[network.name].between(first, last)
        return wanted & catalogue.is_history(network)

    found: dict[str, list[Departure]] = {network.name: [] for network in catalogue.networks}
    with selected(warehouse, catalogue, choose) as selection:
        for slot, unsold in _unsold(selection):
            found[slot.network.name].append(unsold)
    return found


def _unsold(selection: Selection) -> Iterator[tuple[Slots, Departure]]:
    capacities = selection.arrays("capacities")
    all_fares = split(
        selection.arrays("fares", always=ALWAYS), "network", len(selection.by_network)
    )
    for slots, rows in zip(selection.by_network, all_fares, strict=True):
        network = slots.network
        general = rows_of(rows, rows["slot"] < 0)
        usual_fares = _fares(general, network)
        for slot in slots.each():
            dated = slot.share(rows)
            fares, priced = usual_fares
            if len(dated["slot"]):
                both = {name: np.concatenate([general[name], dated[name]]) for name in rows}
                fares, priced = _fares(both, network)
            capacity, cost, flies = _seats(slot, slot.share(capacities))
            departure = Departure(
                network=network,
                date=slot.schedule.dates[slot.rows[0]].item(),
                days_before=int(network.dcps[0]),
                capacity=capacity,
                denied_boarding_cost=cost,
                fares=fares,
                offered=priced & (network.uses.T @ ~flies == 0),
                booked=np.zeros(network.products),
                so_far=_no_records(slot),
            )
            yield slot, departure


def _seats(slot: Slots, rows: Columns) -> tuple[Floats, Floats, Bools]:
    """(R,) capacity, denied-boarding cost, and whether the compartment flies."""
    size = slot.network.compartments
    capacity, cost, flies = np.zeros(size), np.full(size, np.inf), np.zeros(size, dtype=bool)
    rows = rows_of(rows, slot.schedule.operated[slot.rows[0], rows["compartment_number"]])
    capacity[rows["compartment_number"]] = rows["capacity"]
    cost[rows["compartment_number"]] = rows["cost"]
    flies[rows["compartment_number"]] = True
    return capacity, np.where(capacity > 0, cost, np.inf), flies


def _fares(rows: Columns, network: Network) -> tuple[Fares, Bools]:
    """The fare steps, and which products have any. Once it holds, a later row beats an earlier."""
    negated, step = np.unique(-rows["from_days_before"].astype(np.int64), return_inverse=True)
    starts = -negated if len(negated) else np.array([ALWAYS])
    in_force = np.full((len(starts), network.products), -1)
    np.maximum.at(in_force, (step, rows["product"]), np.arange(len(step)))
    in_force = np.maximum.accumulate(in_force, axis=0)
    # A product's earliest fare also holds before its day.
    earliest = in_force[np.argmax(in_force >= 0, axis=0), np.arange(network.products)]
    in_force = np.where(in_force >= 0, in_force, earliest)
    fare, refund = (np.append(rows[name], 0.0)[in_force] for name in ("fare", "refund"))
    return Fares(starts, fare, refund), earliest >= 0


def _overrides(
    selection: Selection, scopes: list[Sparse]
) -> Callable[[int, dt.date], tuple[Override, ...]]:
    """A look-up of the overrides for a network's number and a date."""
    rows = selection.warehouse.records(
        "queries/warehouse/read/overrides", as_of=selection.catalogue.as_of
    )
    scope = np.array([row["scope"] for row in rows], dtype=np.int64)
    by_network = [
        [
            (row["departure_date"], row["until"], _override(row, products))
            for row in (rows[n] for n in np.flatnonzero(np.diff(products.indptr)[scope]))
        ]
        for products in scopes
    ]
    return lambda number, date: tuple(
        override for first, last, override in by_network[number] if first <= date <= last
    )


def _override(row: dict[str, Any], scopes: Sparse) -> Override:
    keys = [f"{key} {row[key]}" for key in ("itinerary", "fare_class", "pos") if row[key]]
    covered = scopes.indices[scopes.indptr[row["scope"]] : scopes.indptr[row["scope"] + 1]]
    return Override(
        products=covered.astype(np.int64),
        demand_factor=row["demand_factor"],
        min_level=row["min_level"],
        max_level=row["max_level"],
        reason=row["reason"],
        scope=", ".join(keys) or "all products",
    )


def _net_bookings(so_far: History, network: Network) -> Floats:
    gross, cancelled, size = so_far.bookings, so_far.cancellations, network.products
    net = np.bincount(gross.indices % size, gross.data, size)
    return (net - np.bincount(cancelled.product, cancelled.seats, size)).astype(np.float64)


def _no_records(slot: Slots) -> History:
    network, schedule, none = slot.network, slot.schedule, np.zeros(0, dtype=np.int64)
    return History(
        dates=schedule.dates[slot.rows],
        events=schedule.events[slot.rows],
        operated=schedule.operated[slot.rows],
        bookings=sparse.csr_array((1, len(network.dcps) * network.products)),
        cancellations=Cancellations(none, none, none, none, np.zeros(0)),
        no_shows=sparse.csr_array((1, network.products)),
        closures=Closures(none, none, none, none, sparse.csr_array((0, network.products))),
    )
