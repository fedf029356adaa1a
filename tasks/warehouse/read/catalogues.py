"""What there is to optimise on one day: the networks, and the dates on which each flies."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Codes, Dates, Floats
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.connections import impossible_days
from yieldtree.tasks.warehouse.read.columns import Columns, group, whole_days
from yieldtree.tasks.warehouse.read.definitions import Definitions
from yieldtree.tasks.warehouse.read.feeds import Coverage, Feeds
from yieldtree.tasks.warehouse.read.labels import describe
from yieldtree.tasks.warehouse.read.markets import Markets
from yieldtree.tasks.warehouse.read.networks import read_networks
from yieldtree.tasks.warehouse.read.odd_days import without_odd_days
from yieldtree.tasks.warehouse.read.prices import fare_alerts
from yieldtree.tasks.warehouse.read.public_holidays import holidays_on
from yieldtree.tasks.warehouse.read.statuses import status_alerts
from yieldtree.tasks.warehouse.statements import Warehouse


@dataclass(frozen=True, eq=False)
class Schedule:
    """The D dates of one network, flown and to be flown, in order."""

    number: int  # by which the queries know the network
    dates: Dates  # (D,)
    events: Codes  # (D,)
    excluded: Bools  # (D,)
    operated: Bools  # (D, R)
    coverage: Coverage
    odd_days: Dates  # days whose snapshots are not read
    heirs: list[tuple[str, str]]  # pairs of a renumbered itinerary and its predecessor
    impossible: dict[str, int]  # by itinerary, a bit for each day since 1970 that it cannot connect
    departs: Floats | None = None  # as `History.departs`

    def between(self, first: dt.date | None, last: dt.date | None) -> Bools:
        """(D,) both days included; None leaves an end open."""
        after = self.dates >= np.datetime64(first or dt.date.min)
        return after & (self.dates <= np.datetime64(last or dt.date.max))

    def still_flying(self, as_of: dt.date) -> Bools:
        """(R,) the compartments with a flight to come; failing that, those of the last week."""
        if not len(self.dates):
            return np.ones(self.operated.shape[1], dtype=bool)
        last = self.dates[-1]
        since = np.datetime64(as_of) if last.item() > as_of else last - 7 * ONE_DAY
        return np.asarray(self.operated[self.dates > since].any(axis=0))


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The networks and their schedules as of one day."""

    as_of: dt.date
    networks: list[Network]
    schedules: dict[str, Schedule]
    definitions: Definitions

    @property
    def alerts(self) -> dict[str, tuple[Alert, ...]]:
        """What is wrong with each network's feeds."""
        return {
            network.name: tuple(
                replace(alert, message=f"Network {network.label}: {alert.message}")
                for alert in self.schedules[network.name].coverage.alerts
            )
            for network in self.networks
        }

    def only(self, networks: Iterable[Network]) -> Self:
        return replace(self, networks=list(networks))

    def on_sale(self, network: Network) -> list[dt.date]:
        """The dates after the as-of day that have reached DCP 0."""
        return list(self.schedules[network.name].dates[self.is_on_sale(network)].tolist())

    def is_on_sale(
        self, network: Network, first: dt.date | None = None, last: dt.date | None = None
    ) -> Bools:
        """(D,) its dates on sale, from `first` to `last`."""
        schedule = self.schedules[network.name]
        ahead = (schedule.dates - np.datetime64(self.as_of)).astype(np.int64)
        return (ahead > 0) & (ahead <= network.dcps[0]) & schedule.between(first, last)

    def is_history(
        self, network: Network, first: dt.date | None = None, last: dt.date | None = None
    ) -> Bools:
        """(D,) its flown dates to learn from, from `first` to `last`."""
        schedule = self.schedules[network.name]
        flown = schedule.between(first, min(last or self.as_of, self.as_of))
        return flown & schedule.coverage.usable & ~schedule.excluded


def catalogue(warehouse: Warehouse, as_of: dt.date, settings: LoadSettings) -> Catalogue:
    """Find the networks, when they fly, and how far their records reach."""
    definitions = Definitions.make(warehouse, as_of, settings)
    networks = read_networks(warehouse, definitions.dcps)
    schedules = _schedules(warehouse, networks, definitions, settings)
    for number, alert in chain(
        status_alerts(warehouse, as_of),
        definitions.paid_fares.alerts(),
        fare_alerts(warehouse, as_of),
    ):
        schedules[number].coverage.alerts.append(alert)
    markets = Markets.read(warehouse)
    for n, schedule in schedules.items():
        networks[n] = markets.added_to(networks[n], schedule.heirs)
        departs = markets.times(networks[n], schedule.dates, schedule.operated, schedule.heirs)
        schedules[n] = replace(schedule, departs=departs)
    stations = warehouse.rows("queries/warehouse/read/stations")
    descriptions = describe(
        list(networks.values()),
        [schedule.still_flying(as_of) for schedule in schedules.values()],
        {leg: (origin, destination) for leg, origin, destination in stations},
    )
    described = [
        replace(network, description=description)
        for network, description in zip(networks.values(), descriptions, strict=True)
    ]
    by_name = {network.name: schedules[number] for number, network in networks.items()}
    return Catalogue(as_of, described, by_name, definitions)


def _schedules(
    warehouse: Warehouse,
    networks: dict[int, Network],
    definitions: Definitions,
    settings: LoadSettings,
) -> dict[int, Schedule]:
    as_of = definitions.as_of

    def by_network(name: str, **parameters: object) -> dict[int, Columns]:
        columns = warehouse.arrays(f"queries/warehouse/read/{name}", as_of=as_of, **parameters)
        return {number: group(columns, "network", number) for number in networks}

    longest = warehouse.value("queries/warehouse/read/longest_offset")
    flights = by_network("schedule", horizon=int(definitions.dcps[0]), longest=longest)
    booked, booking_days, readings = map(by_network, ("booked_dates", "booking_days", "readings"))
    feeds = {}
    for n, network in networks.items():
        dates = np.unique(whole_days(flights[n]["departure_date"]))
        booked_dates = whole_days(booked[n]["departure_date"])
        sound, odd = without_odd_days(readings[n], booked_dates)
        feeds[n] = Feeds(
            network=network,
            as_of=as_of,
            silent_days=settings.silent_days,
            dates=dates,
            booked=np.isin(dates, booked_dates),
            booking_days=whole_days(booking_days[n]["booked_on"]),
            readings=sound,
            odd_days=odd,
        )
    lead_days = by_network("lead_days", networks=[n for n in feeds if feeds[n].needs_lead_days()])
    heirs = defaultdict(list)
    for n, heir, forerunner in warehouse.rows("queries/warehouse/read/heirs"):
        heirs[n].append((heir, forerunner))
    impossible = impossible_days(warehouse.rows, 60 * settings.max_connection_hours)
    return {
        n: _schedule(n, feeds[n], flights[n], lead_days[n], heirs[n], impossible, settings)
        for n in networks
    }


def _schedule(
    number: int,
    feeds: Feeds,
    flights: Columns,
    lead_days: Columns,
    heirs: list[tuple[str, str]],
    impossible: dict[str, int],
    settings: LoadSettings,
) -> Schedule:
    network, dates = feeds.network, feeds.dates
    row = np.searchsorted(dates, whole_days(flights["departure_date"]))
    legs, leg_of_compartment = np.unique(network.leg, return_inverse=True)
    flies = np.zeros((len(dates), len(legs)), dtype=bool)
    flies[row, flights["leg_number"]] = True
    excluded = np.zeros(len(dates), dtype=bool)
    excluded[row[flights["excluded"]]] = True
    # A named event beats a holiday. Where legs name several, the first leg's stands for all.
    events = holidays_on(dates, settings.holidays)
    special = np.flatnonzero(flights["event"] != "")
    special_rows, first = np.unique(row[special], return_index=True)
    events[special_rows] = flights["event"][special[first]]

    coverage = feeds.coverage(lead_days, excluded)
    _report_unlisted(coverage, flights, legs)
    operated = flies[:, leg_of_compartment]
    odd_days = feeds.odd_days.left_out
    own = {code: impossible[code] for code in impossible.keys() & set(network.itinerary)}
    return Schedule(number, dates, events, excluded, operated, coverage, odd_days, heirs, own)


def _report_unlisted(coverage: Coverage, flights: Columns, legs: Codes) -> None:
    """Warn of flights that hold bookings, but are missing from `flights` or `departures`."""
    dates = whole_days(flights["departure_date"])
    off_timetable = np.flatnonzero(~flights["is_listed"] & flights["has_timetable"])
    if len(off_timetable):
        latest = off_timetable[-1]
        message = (
            f"{len(off_timetable):,} flight(s) hold bookings but are not in `flights`, the last "
            f"{legs[flights['leg_number'][latest]]} on {dates[latest]}. They count in the "
            "history, but have no seats to sell unless `legs` gives some."
        )
        coverage.report("off_timetable", message)
    unlisted = np.unique(dates[~flights["is_listed"] & ~flights["has_timetable"]])
    if len(unlisted) and flights["is_listed"].any():
        message = (
            f"on {len(unlisted):,} date(s), first {unlisted[0]}, "
            "a leg holds bookings but is not in `departures`; it is taken to fly."
        )
        coverage.report("unlisted_departures", message)
