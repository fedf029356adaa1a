"""What there is to optimise on one day: the networks, and the dates on which each flies."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from yieldtree.tasks.alerts import Alert
from yieldtree.tasks.arrays import Bools, Codes, Dates, Ints
from yieldtree.tasks.network import Network
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.read.feeds import Coverage, Feeds
from yieldtree.tasks.warehouse.read.networks import read_dcps, read_networks
from yieldtree.tasks.warehouse.read.numbering import (
    Columns,
    joined,
    network_tables,
    split,
    whole_days,
)
from yieldtree.tasks.warehouse.statements import Warehouse


@dataclass(frozen=True, eq=False)
class Calendar:
    """The D dates of one network, flown and to be flown, in order."""

    dates: Dates  # (D,)
    events: Codes  # (D,)
    excluded: Bools  # (D,)
    operated: Bools  # (D, R)
    coverage: Coverage

    def between(self, first: dt.date | None, last: dt.date | None) -> Bools:
        """(D,) both days included; None leaves an end open."""
        after = self.dates >= np.datetime64(first or dt.date.min)
        return after & (self.dates <= np.datetime64(last or dt.date.max))


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The networks and their calendars as of one day."""

    as_of: dt.date
    dcps: Ints
    networks: list[Network]
    calendars: dict[str, Calendar]

    @property
    def alerts(self) -> dict[str, tuple[Alert, ...]]:
        """What is wrong with each network's feeds."""
        return {n.name: tuple(self.calendars[n.name].coverage.alerts) for n in self.networks}

    def only(self, networks: Iterable[Network]) -> Self:
        return replace(self, networks=list(networks))

    def on_sale(self, network: Network) -> list[dt.date]:
        """The dates after the as-of day that have reached DCP 0."""
        return list(self.calendars[network.name].dates[self.is_on_sale(network)].tolist())

    def is_on_sale(self, network: Network) -> Bools:
        ahead = (self.calendars[network.name].dates - np.datetime64(self.as_of)).astype(np.int64)
        return (ahead > 0) & (ahead <= network.dcps[0])

    def is_history(self, network: Network) -> Bools:
        calendar = self.calendars[network.name]
        return calendar.between(None, self.as_of) & calendar.coverage.usable & ~calendar.excluded


def catalogue(warehouse: Warehouse, as_of: dt.date, settings: LoadSettings) -> Catalogue:
    """Find the networks, when they fly, and how far their records reach."""
    networks = read_networks(warehouse, as_of)

    def by_network(name: str, **parameters: object) -> list[Columns]:
        columns = warehouse.arrays(f"queries/inputs/{name}", as_of=as_of, **parameters)
        return split(columns, "network", len(networks))

    with warehouse.registered(**network_tables(networks)):
        booked, readings = by_network("booked_dates"), by_network("readings")
        with warehouse.registered(recorded_dates=_recorded_dates(booked, readings)):
            flights = by_network("schedule")
        dates = [np.unique(whole_days(rows["departure_date"])) for rows in flights]
        feeds = [
            Feeds(
                network=networks[n],
                as_of=as_of,
                silent_days=settings.silent_days,
                dates=dates[n],
                booked=np.isin(dates[n], whole_days(booked[n]["departure_date"])),
                booking_days=whole_days(days["booked_on"]),
                readings=readings[n],
            )
            for n, days in enumerate(by_network("booking_days"))
        ]
        doubtful = [n for n, feed in enumerate(feeds) if feed.needs_lead_days()]
        lead_days = by_network("lead_days", networks=doubtful)
    calendars = {
        feed.network.name: _calendar(feed, rows, leads)
        for feed, rows, leads in zip(feeds, flights, lead_days, strict=True)
    }
    return Catalogue(as_of, read_dcps(warehouse), networks, calendars)


def _recorded_dates(booked: list[Columns], readings: list[Columns]) -> pa.Table:
    dates = [
        np.union1d(whole_days(one["departure_date"]), whole_days(other["departure_date"]))
        for one, other in zip(booked, readings, strict=True)
    ]
    network = np.repeat(np.arange(len(dates)), [len(part) for part in dates])
    return pa.table({"network": network, "departure_date": joined(dates, "datetime64[D]")})


def _calendar(feeds: Feeds, flights: Columns, lead_days: Columns) -> Calendar:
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

    coverage = feeds.coverage(lead_days)
    unlisted = np.unique(row[~flights["is_listed"]])
    if len(unlisted) and flights["is_listed"].any():
        message = (
            f"Network {network.name}: on {len(unlisted):,} date(s), first {dates[unlisted[0]]}, "
            "a leg holds bookings but is not in `departures`; it is taken to fly."
        )
        coverage.alerts.append(Alert("unlisted_departures", message))
    return Calendar(dates, events, excluded, flies[:, leg_of_compartment], coverage)
