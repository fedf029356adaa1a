"""Departures with their capacities, fares, overrides and bookings in hand."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import Cancellations, Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.history import Rollup
from yieldtree.tasks.warehouse.read.overrides import read_overrides, with_overrides
from yieldtree.tasks.warehouse.read.selection import FlightDates, Selection, select
from yieldtree.tasks.warehouse.read.terms import terms
from yieldtree.tasks.warehouse.statements import Warehouse


def departures(
    warehouse: Warehouse,
    catalogue: Catalogue,
    first: dt.date | None = None,
    last: dt.date | None = None,
) -> dict[str, list[Departure]]:
    """The departures on sale, in date order, as they stand at the end of the as-of day."""
    selection = select(warehouse, catalogue, lambda each: catalogue.is_on_sale(each, first, last))
    rollup = Rollup.read(selection)
    overrides = read_overrides(selection, rollup.scopes)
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
        )
        found[flight.network.name].append(with_overrides(departure, dated))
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
        departs=flight.departs,
        bookings=sparse.csr_array((1, len(network.dcps) * network.products)),
        cancellations=Cancellations(none, none, none, none, np.zeros(0)),
        no_shows=sparse.csr_array((1, network.products)),
        closures=Closures(none, none, none, none, sparse.csr_array((0, network.products))),
    )
