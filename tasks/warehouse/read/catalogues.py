"""What there is to optimise on one day: the networks, and the dates on which each flies."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Bools, Codes, Dates, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.read.feeds import Coverage, Feeds
from yieldtree.tasks.warehouse.read.networks import read_dcps, read_networks
from yieldtree.tasks.warehouse.read.numbering import (
    Columns,
    date_table,
    network_tables,
    split,
    whole_days,
)
from yieldtree.tasks.warehouse.read.odd_days import without_odd_days
from yieldtree.tasks.warehouse.read.prices import PaidFares, fare_alerts
from yieldtree.tasks.warehouse.read.statuses import read_statuses, status_alerts
from yieldtree.tasks.warehouse.statements import Warehouse


@dataclass(frozen=True, eq=False)
class Schedule:
    """The D dates of one network, flown and to be flown, in order."""

    dates: Dates  # (D,)
    events: Codes  # (D,)
    excluded: Bools  # (D,)
    operated: Bools  # (D, R)
    coverage: Coverage
    odd_days: Dates  # days whose snapshots are not read

    def between(self, first: dt.date | None, last: dt.date | None) -> Bools:
        """(D,) both days included; None leaves an end open."""
        after = self.dates >= np.datetime64(first or dt.date.min)
        return after & (self.dates <= np.datetime64(last or dt.date.max))


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The networks and their schedules as of one day."""

    as_of: dt.date
    dcps: Ints
    networks: list[Network]
    schedules: dict[str, Schedule]
    statuses: pa.Table  # what each status in `bookings` means
    paid_fares: pa.Table  # for the products without a listed fare

    @property
    def alerts(self) -> dict[str, tuple[Alert, ...]]:
        """What is wrong with each network's feeds."""
        return {n.name: tuple(self.schedules[n.name].coverage.alerts) for n in self.networks}

    def only(self, networks: Iterable[Network]) -> Self:
        return replace(self, networks=list(networks))

    def on_sale(self, network: Network) -> list[dt.date]:
        """The dates after the as-of day that have reached DCP 0."""
        return list(self.schedules[network.name].dates[self.is_on_sale(network)].tolist())

    def is_on_sale(self, network: Network) -> Bools:
        ahead = (self.schedules[network.name].dates - np.datetime64(self.as_of)).astype(np.int64)
        return (ahead > 0) & (ahead <= network.dcps[0])

    def is_history(self, network: Network) -> Bools:
        schedule = self.schedules[network.name]
        return schedule.between(None, self.as_of) & schedule.coverage.usable & ~schedule.excluded


def catalogue(warehouse: Warehouse, as_of: dt.date, settings: LoadSettings) -> Catalogue:
    """Find the networks, when they fly, and how far their records reach."""
    statuses = read_statuses(warehouse, settings)
    with warehouse.registered(statuses=statuses):
        warehouse.run("queries/warehouse/read/reservations")
        paid = PaidFares.read(warehouse, as_of)
        paid_fares = paid.table()
        with warehouse.registered(paid_fares=paid_fares):
            warehouse.run("queries/warehouse/read/all_fares")
            networks = read_networks(warehouse, as_of)
        with warehouse.registered(**network_tables(networks)):
            schedules = _calendars(warehouse, networks, as_of, settings)
            for number, alert in chain(
                status_alerts(warehouse, as_of),
                paid.alerts(networks),
                fare_alerts(warehouse, as_of),
            ):
                schedules[number].coverage.report(networks[number], alert)
    by_name = {network.name: each for network, each in zip(networks, schedules, strict=True)}
    return Catalogue(as_of, read_dcps(warehouse), networks, by_name, statuses, paid_fares)


def _calendars(
    warehouse: Warehouse, networks: list[Network], as_of: dt.date, settings: LoadSettings
) -> list[Schedule]:
    def by_network(name: str, **parameters: object) -> list[Columns]:
        columns = warehouse.arrays(f"queries/warehouse/read/{name}", as_of=as_of, **parameters)
        return split(columns, "network", len(networks))

    booked = [whole_days(rows["departure_date"]) for rows in by_network("booked_dates")]
    readings = by_network("readings")
    recorded = [
        np.union1d(dates, whole_days(rows["departure_date"]))
        for dates, rows in zip(booked, readings, strict=True)
    ]
    with warehouse.registered(recorded_dates=date_table("departure_date", recorded)):
        flights = by_network("schedule")
    feeds = []
    for n, days in enumerate(by_network("booking_days")):
        dates = np.unique(whole_days(flights[n]["departure_date"]))
        sound, odd = without_odd_days(readings[n], booked[n])
        feeds.append(
            Feeds(
                network=networks[n],
                as_of=as_of,
                silent_days=settings.silent_days,
                dates=dates,
                booked=np.isin(dates, booked[n]),
                booking_days=whole_days(days["booked_on"]),
                readings=sound,
                odd_days=odd,
            )
        )
    doubtful = [n for n, feed in enumerate(feeds) if feed.needs_lead_days()]
    return list(map(_calendar, feeds, flights, by_network("lead_days", networks=doubtful)))


def _calendar(feeds: Feeds, flights: Columns, lead_days: Columns) -> Schedule:
    network, dates = feeds.network, feeds.dates
    row = np.searchsorted(dates, whole_days(flights["departure_date"]))
    legs, leg_of_compartment = np.unique(network.leg, return_inverse=True)
    flies = np.zeros((len(dates), len(legs)), dtype=bool)
    flies[row, flights["leg_number"]] = True
    excluded = np.zeros(len(dates), dtype=bool)
    excluded[row[flights["excluded"]]] = True
    # Where legs name different events, the first leg's stands for the network.
    events = np.full(len(dates), "", dtype=object)
    special = np.flatnonzero(flights["event"] != "")
    special_rows, first = np.unique(row[special], return_index=True)
    events[special_rows] = flights["event"][special[first]]

    coverage = feeds.coverage(lead_days, excluded)
    unlisted = np.unique(row[~flights["is_listed"]])
    if len(unlisted) and flights["is_listed"].any():
        message = (
            f"on {len(unlisted):,} date(s), first {dates[unlisted[0]]}, "
            "a leg holds bookings but is not in `departures`; it is taken to fly."
        )
        coverage.report(network, Alert("unlisted_departures", message))
    odd_days = feeds.odd_days.left_out
    return Schedule(dates, events, excluded, flies[:, leg_of_compartment], coverage, odd_days)
