"""Going through the departures on sale, to find those that a run must solve."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.journeys import REACH, within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import RunRecord
from yieldtree.tasks.scheduling.collapse import CollapseRule
from yieldtree.tasks.scheduling.counts import count_rows, with_lost_bookings
from yieldtree.tasks.scheduling.due import DueRule, NetworkInputs, Published, Reason, fare_step
from yieldtree.tasks.scheduling.holds import Holds
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.business_day import BusinessDay
from yieldtree.tasks.warehouse.checkpoints import Checkpoints, counts_key, encode
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.batches import HistoryReader, few_at_a_time, revisit
from yieldtree.tasks.warehouse.read.services import legs_named
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_CONFIRMED = Reason("confirmed", "The collapse of its bookings was confirmed.")
_HELD = Reason("held", "Its seats, fares or overrides changed. Its lost bookings still count.")
_RESTORED = Reason("changed_inputs", "Changed: bookings, which are no longer held.")
_TERMS = Reason("changed_inputs", "Changed: seats, fares or overrides.")
_SHARED = Reason("shared_seats", "It shares seats with a date that was due.")


@dataclass(frozen=True, eq=False)
class DueNetwork:
    """One network's due departures on one as-of day."""

    inputs: NetworkInputs
    departures: list[Departure]
    reasons: list[Reason]  # of each
    around: list[Departure]  # with day offsets: all that are priced with them, themselves too
    # Departures that become due only if the fit finds a shift of pace, with their controls' as-of.
    waiting: dict[Departure, dt.date] = field(default_factory=dict)
    held: list[dt.date] = field(default_factory=list)  # dates whose bookings have collapsed


class _Choice(Protocol):
    """Decides which departures a command solves."""

    def reason(self, departure: Departure, inputs: NetworkInputs) -> Reason | None: ...

    def may_follow(self, departure: Departure) -> bool:
        """Whether it is due when it shares seats with one that is."""

    def cannot_wait(self, departure: Departure, inputs: NetworkInputs) -> bool:
        """Whether it is due even while it is held, as when seats may have to close."""

    def solved_before(self, departure: Departure) -> dt.date | None:
        """The as-of day of controls that this command may renew, if that is an earlier one."""


def due_on(
    warehouse: Warehouse,
    checkpoints: Checkpoints,
    settings: Settings,
    record: RunRecord,
    as_of: dt.date,
    solve_all: bool,
) -> list[DueNetwork]:
    """The departures on sale that `optimize` must solve. It also counts the bookings of all."""
    day, today = BusinessDay.read(warehouse), dt.date.today()
    closed = day.as_of if day else None
    rule = DueRule(today, settings.drift.false_alarms, solve_all, record.replay, closed)
    is_overtaken = bool(day and not day.yields_to(as_of, today, record.replay))
    holds = Holds(warehouse, checkpoints.folder, record, as_of)
    choice = _WhatIsDue(rule, is_overtaken, _published(warehouse, as_of), holds)
    catalogue = read.catalogue(warehouse, as_of, settings.load)
    selling = [network for network in catalogue.networks if catalogue.on_sale(network)]
    survey = _Survey(warehouse, holds, settings, record)
    due = list(survey.due(catalogue, selling, choice))
    holds.save(flown_by=min(as_of, today))
    if survey.counts:
        checkpoints.save(encode({counts_key(record.run_key): survey.counted()}))

    horizon = as_of + dt.timedelta(days=int(catalogue.definitions.dcps[0]))
    record.withdrawn = [
        solve.solve_id
        for (_, date), solve in choice.published.items()
        if solve.solve_id not in holds.solves_seen
        and (solve.as_of <= as_of or (date <= horizon and not is_overtaken))
    ]
    record.add_alerts(_unsolved_alerts(as_of, bool(selling), len(choice.outdated)))
    return due


def _unsolved_alerts(as_of: dt.date, is_selling: bool, outdated: int) -> Iterator[Alert]:
    if not is_selling:
        message = (
            f"No flight is on sale as of {as_of}. Add the dates to be flown to `flights` or "
            "`departures`, or name another day with --as-of."
        )
        yield Alert("nothing_on_sale", message)
    if outdated:
        message = (
            f"{outdated} flight date(s) keep their controls, which are as of a later "
            f"day than {as_of}. Add --replay to replace them."
        )
        yield Alert("newer_controls", message)


def due_at_dcp(
    warehouse: Warehouse,
    folder: WorkFolder,
    settings: Settings,
    record: RunRecord,
    first: dt.date,
    last: dt.date,
    dcp: int,
    leg: str | None,
) -> list[DueNetwork]:
    """The departures of those dates, each as of its own day for the DCP."""
    due: list[DueNetwork] = []
    known = read.catalogue(warehouse, first, settings.load).networks
    legs = set(legs_named(warehouse, leg) if leg else ())
    names = {network.name for network in known if leg is None or legs.intersection(network.leg)}
    if not names:
        raise InputError(f"There is no leg {leg!r} with anything to sell." if leg else "No legs.")
    days = known[0].dcps
    if not 0 <= dcp < len(days) - 1:
        raise InputError(
            f"--dcp {dcp} is no root: choose from 0 ({days[0]} days before departure) "
            f"to {len(days) - 2} ({days[-2]} before)."
        )
    holds = Holds(warehouse, folder, record, first)
    survey, choice = _Survey(warehouse, holds, settings, record), _Restart(first, last, dcp)
    for (date,) in warehouse.rows("queries/scheduling/flight_dates", first=first, last=last):
        as_of, choice.date = date - dt.timedelta(days=int(days[dcp])), date
        catalogue = read.catalogue(warehouse, as_of, settings.load)
        flying = [n for n in catalogue.networks if n.name in names and date in catalogue.on_sale(n)]
        due += survey.due(catalogue, flying, choice, date)
        if flying and as_of > dt.date.today():
            message = (
                f"DCP {dcp} falls on {as_of}, which is still to come. These controls take the "
                "bookings loaded so far for all that there will be by then."
            )
            record.add_alerts([Alert("future_dcp", message)], date=date)
    holds.save()
    if not due and not record.failed:
        dates = f"on {first}" if first == last else f"from {first} to {last}"
        dates += f" for leg {leg}" if leg else ""
        raise InputError(f"The schedule (`flights`, `departures`) lists nothing {dates}.")
    return due


@dataclass
class _WhatIsDue:
    """The `_Choice` of `optimize`."""

    rule: DueRule
    is_overtaken: bool  # a run of a later business day has published already
    published: dict[tuple[str, dt.date], Published]
    holds: Holds
    outdated: set[Departure] = field(default_factory=set)

    def reason(self, departure: Departure, inputs: NetworkInputs) -> Reason | None:
        published = self.published.get((departure.network.name, departure.date))
        if self.rule.is_outdated(departure, published):
            if self.cannot_wait(departure, inputs):
                return _TERMS
            self.outdated.add(departure)
            return None
        if self.holds.is_confirmed(departure):
            return _CONFIRMED
        if self.holds.was_solved_while_held(departure):
            return _RESTORED
        return self.rule.reason(departure, published, inputs)

    def may_follow(self, departure: Departure) -> bool:
        return departure not in self.outdated

    def cannot_wait(self, departure: Departure, inputs: NetworkInputs) -> bool:
        published = self.published.get((departure.network.name, departure.date))
        if self.is_overtaken or published is None:
            return not self.is_overtaken
        now = inputs.lasting(departure, published.as_of)
        terms = "network", "capacity", "fares", "overrides"
        if any(now[name] != published.fingerprints[name] for name in terms):
            return True
        return published.as_of < departure.as_of and bool(fare_step(departure, published))

    def solved_before(self, departure: Departure) -> dt.date | None:
        published = self.published.get((departure.network.name, departure.date))
        return published.as_of if published and published.as_of < departure.as_of else None


@dataclass
class _Restart:
    """The `_Choice` of `restart`, for one `date` after another."""

    first: dt.date
    last: dt.date
    dcp: int
    date: dt.date | None = None
    followed: set[tuple[str, dt.date]] = field(default_factory=set)

    def reason(self, departure: Departure, inputs: NetworkInputs) -> Reason | None:
        asked = Reason("restart", f"A restart from DCP {self.dcp} was asked for.")
        return asked if departure.date == self.date else None

    def may_follow(self, departure: Departure) -> bool:
        """A neighbour follows once, and only outside the range: those inside get their own turn."""
        key = departure.network.name, departure.date
        is_new = key not in self.followed and not self.first <= departure.date <= self.last
        self.followed.add(key)
        return is_new

    def cannot_wait(self, departure: Departure, inputs: NetworkInputs) -> bool:
        return False

    def solved_before(self, departure: Departure) -> dt.date | None:
        return None


@dataclass
class _Survey:
    """Reads departures a few networks at a time, and judges their bookings in hand."""

    warehouse: Warehouse
    holds: Holds
    settings: Settings
    record: RunRecord
    counts: list[dict[str, pa.Table]] = field(default_factory=list)  # by network

    def due(
        self,
        catalogue: read.Catalogue,
        networks: list[Network],
        choice: _Choice,
        date: dt.date | None = None,
    ) -> Iterator[DueNetwork]:
        """What is due among all dates on sale, or among `date` and those that share its seats."""
        reader = HistoryReader(self.warehouse, catalogue, networks)
        for some in few_at_a_time(networks):
            part = catalogue.only(some)
            scenarios, feed_alerts = read.scenarios(self.warehouse, part), part.alerts
            reach = dt.timedelta(REACH * max(network.longest_offset for network in some))
            first, last = (date - reach, date + reach) if date else (None, None)
            departures = read.departures(self.warehouse, part, first, last)
            judged = self._as_judged(part, departures)
            for network in some:
                name = network.name
                inputs = NetworkInputs(network, reader, scenarios.pop(name, {}), self.settings)
                due = self._due_in(inputs, departures.pop(name, []), judged, choice, not date)
                self.record.add_alerts(feed_alerts[name], name)
                if due.departures:
                    yield due

    def counted(self) -> dict[str, pa.Table]:
        return {name: pa.concat_tables(c[name] for c in self.counts) for name in self.counts[0]}

    def _due_in(
        self,
        inputs: NetworkInputs,
        on_sale: list[Departure],
        judged: dict[tuple[str, dt.date], Departure],
        choice: _Choice,
        covers_all: bool,
    ) -> DueNetwork:
        network, counted = inputs.network, list(on_sale)
        collapse = CollapseRule(network, inputs.reader.of)
        reasons = [choice.reason(each, inputs) for each in on_sale]
        asked = [each for each, reason in zip(on_sale, reasons, strict=True) if reason]
        near = set(within(on_sale, asked, 1))
        due = DueNetwork(inputs, [], [], counted if network.longest_offset else [])
        for place, (departure, reason) in enumerate(zip(on_sale, reasons, strict=True)):
            if not reason and departure in near and choice.may_follow(departure):
                reason = _SHARED
            if not (reason or covers_all):
                continue
            as_judged = judged.pop((network.name, departure.date), departure)
            if self.holds.check(departure, as_judged, collapse):
                counted[place] = with_lost_bookings(self.warehouse, departure)
                reason = _HELD if choice.cannot_wait(departure, inputs) else None
                due.held.append(departure.date)
            elif not reason:
                self.record.skipped += 1
                if day := choice.solved_before(departure):
                    due.waiting[departure] = day
            if reason:
                due.departures.append(counted[place])
                due.reasons.append(reason)
        if covers_all and counted:
            self.counts.append(count_rows(counted))
        return due

    def _as_judged(
        self, catalogue: read.Catalogue, departures: dict[str, list[Departure]]
    ) -> dict[tuple[str, dt.date], Departure]:
        """The departures whose bookings in hand are judged on another day than the run's."""
        days = {}
        for name, on_sale in departures.items():
            schedule = catalogue.schedules[name]
            by_snapshots = set(schedule.dates[schedule.coverage.from_snapshots].tolist())
            for each in on_sale:
                if (day := self.holds.day_to_judge(each, each.date in by_snapshots)) != each.as_of:
                    days[name, each.date] = day
        found = revisit(self.warehouse, days, self.settings.load)
        return {(each.network.name, each.date): each for each in found}


def _published(warehouse: Warehouse, as_of: dt.date) -> dict[tuple[str, dt.date], Published]:
    return {
        (network, date): Published(number, day, made_on, dcp, json.loads(marks), np.array(pace))
        for network, date, number, day, made_on, dcp, marks, pace in warehouse.rows(
            "queries/scheduling/published", as_of=as_of
        )
    }
