"""The terms on which each flight date sells: its seats and its fares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.columns import Columns, group, rows_of
from yieldtree.tasks.warehouse.read.feeds import ALWAYS
from yieldtree.tasks.warehouse.read.selection import FlightDates


class Terms(NamedTuple):
    capacity: Floats  # (R,)
    denied_boarding_cost: Floats  # (R,)
    fares: Fares
    offered: Bools  # (P,) has a fare, and all its legs fly


def terms(chosen: FlightDates, capacities: Columns, all_fares: Columns) -> Iterator[Terms]:
    """The terms of each date. Dates without fares of their own share one `Fares`."""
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
        yield Terms(capacity, cost, fares, priced & (network.uses.T @ ~flies == 0))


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
    """The fare steps, and which products have a fare. Among rows in force, the later one wins."""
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
