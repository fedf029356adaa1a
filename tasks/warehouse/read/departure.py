"""Departures with their capacities, fares, overrides and bookings in hand."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.departure import AnalystOverride, Departure, Override
from yieldtree.tasks.domain.history import Cancellations, Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.history import Rollup
from yieldtree.tasks.warehouse.read.selection import FlightDates, Selection, select
from yieldtree.tasks.warehouse.read.terms import terms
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
        network = chosen.network
        for flight, own in zip(chosen.each(), terms(chosen, capacities, all_fares), strict=True):
            departure = Departure(
                network=network,
                date=flight.dates[0].item(),
                days_before=int(network.dcps[0]),
                booked=np.zeros(network.products),
                so_far=_no_records(flight),
                **own._asdict(),
            )
            yield flight, departure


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
