"""Departures with their capacities, fares, overrides and bookings in hand."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.departure import AnalystOverride, Departure, Fares, Override
from yieldtree.tasks.domain.history import Cancellations, Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.columns import Columns, group, rows_of
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.history import Rollup
from yieldtree.tasks.warehouse.read.selection import FlightDates, Selection, select
from yieldtree.tasks.warehouse.statements import Warehouse

_OVERRIDE_KEYS = ("leg", "compartment", "itinerary", "fare_class", "pos")


def departures(
    warehouse: Warehouse,
    catalogue: Catalogue,
    first: dt.date | None = None,
    last: dt.date | None = None,
) -> dict[str, list[Departure]]:
    """The departures on sale, in date order, as they stand at the end of the as-of day."""
    selection = select(warehouse, catalogue, lambda each: catalogue.is_on_sale(each, first, last))
    rollup = Rollup.read(selection)
    overrides = _overrides(selection, rollup.scopes)
    found: dict[str, list[Departure]] = {network.name: [] for network in catalogue.networks}
    for flight, unsold in _unsold(selection):
        so_far, dated = rollup.history(flight), overrides[flight.schedule.number]
        days_before = (unsold.date - catalogue.as_of).days
        departure = replace(
            unsold,
            days_before=days_before,
            offered=unsold.offered & (flight.network.day_offset < days_before),
            booked=_net_bookings(so_far, flight.network),
            so_far=so_far,
            overrides=_overrides_on(unsold.date, dated),
        )
        found[flight.network.name].append(departure)
    return found


def flown_departures(
    warehouse: Warehouse, catalogue: Catalogue, first: dt.date, last: dt.date
) -> dict[str, list[Departure]]:
    """The departures of the history, ready to be sold again: at DCP 0, empty, without overrides."""
    selection = select(warehouse, catalogue, lambda each: catalogue.is_history(each, first, last))
    found: dict[str, list[Departure]] = {network.name: [] for network in catalogue.networks}
    for flight, unsold in _unsold(selection):
        found[flight.network.name].append(unsold)
    return found


def _unsold(selection: Selection) -> Iterator[tuple[FlightDates, Departure]]:
    capacities = selection.arrays("capacities")
    all_fares = selection.arrays("fares", always=ALWAYS)
    for chosen in selection.by_network:
        network, rows = chosen.network, group(all_fares, "network", chosen.schedule.number)
        general = rows_of(rows, rows["date_id"] < 0)
        usual_fares, connected = _fares(general, network), chosen.connected()
        for row, flight in enumerate(chosen.each()):
            dated = flight.share(rows)
            fares, priced = usual_fares
            if len(dated["date_id"]):
                both = {name: np.concatenate([general[name], dated[name]]) for name in rows}
                fares, priced = _fares(both, network)
            if connected is not None:
                priced = priced & connected[row]
            capacity, cost, flies = _seats(flight, flight.share(capacities))
            departure = Departure(
                network=network,
                date=flight.dates[0].item(),
                days_before=int(network.dcps[0]),
                capacity=capacity,
                denied_boarding_cost=cost,
                fares=fares,
                offered=priced & (network.uses.T @ ~flies == 0),
                booked=np.zeros(network.products),
                so_far=_no_records(flight),
            )
            yield flight, departure


def _seats(flight: FlightDates, rows: Columns) -> tuple[Floats, Floats, Bools]:
    """(R,) capacity, denied-boarding cost, and whether the compartment flies."""
    size = flight.network.compartments
    capacity, cost, flies = np.zeros(size), np.full(size, np.inf), np.zeros(size, dtype=bool)
    rows = rows_of(rows, flight.schedule.operated[flight.rows[0], rows["compartment_number"]])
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


class _Dated(NamedTuple):
    """What an override covers from the first to the last date of the seats."""

    row: tuple[object, ...]
    first: dt.date
    last: dt.date
    override: Override


def _overrides(selection: Selection, scopes: dict[int, Sparse]) -> dict[int, list[_Dated]]:
    """By the network's number."""
    found = defaultdict(list)
    for row in selection.warehouse.records(
        "queries/warehouse/read/overrides", as_of=selection.catalogue.as_of
    ):
        override, shift = _override(row, scopes[row["network"]]), dt.timedelta(row.pop("shift"))
        given = tuple(value for name, value in row.items() if name != "scope")
        dated = _Dated(given, row["departure_date"] + shift, row["until"] + shift, override)
        found[row["network"]].append(dated)
    return found


def _overrides_on(date: dt.date, dated: list[_Dated]) -> tuple[Override, ...]:
    """One override may cover parts that began on different days."""
    applying = (each for each in dated if each.first <= date <= each.last)
    parts = ([each.override for each in own] for _, own in groupby(applying, lambda each: each.row))
    return tuple(
        replace(own[0], products=np.concatenate([each.products for each in own])) for own in parts
    )


def _override(row: dict[str, Any], scopes: Sparse) -> Override:
    keys = [f"{key} {row[key]}" for key in _OVERRIDE_KEYS if row[key]]
    covered = scopes.indices[scopes.indptr[row["scope"]] : scopes.indptr[row["scope"] + 1]]
    override = Override(
        products=covered.astype(np.int64),
        demand_factor=row["demand_factor"],
        min_level=row["min_level"],
        max_level=row["max_level"],
        reason=row["reason"],
        scope=", ".join(keys) or "all products",
    )
    if row["override_id"] is None:
        return override
    own = {
        key: row[key] for key in ("override_id", "leg", "compartment", "fare_class", "authorized")
    }
    return AnalystOverride(**vars(override), **own, is_leg_date=row["shift"] == 0)


def _net_bookings(so_far: History, network: Network) -> Floats:
    gross, cancelled, size = so_far.bookings, so_far.cancellations, network.products
    # Whoever has missed the first leg has given up the later ones.
    net = np.bincount(gross.indices % size, gross.data, size) - so_far.no_shows.sum(axis=0)
    return (net - np.bincount(cancelled.product, cancelled.seats, size)).astype(np.float64)


def _no_records(flight: FlightDates) -> History:
    network, schedule, none = flight.network, flight.schedule, np.zeros(0, dtype=np.int64)
    return History(
        dates=flight.dates,
        events=schedule.events[flight.rows],
        operated=schedule.operated[flight.rows],
        bookings=sparse.csr_array((1, len(network.dcps) * network.products)),
        cancellations=Cancellations(none, none, none, none, np.zeros(0)),
        no_shows=sparse.csr_array((1, network.products)),
        closures=Closures(none, none, none, none, sparse.csr_array((0, network.products))),
    )
