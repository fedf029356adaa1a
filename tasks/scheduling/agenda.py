"""Going through the departures on sale, to find those that a run must solve."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.journeys import REACH, within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import RunRecord
from yieldtree.tasks.scheduling.collapse import CollapseRule
from yieldtree.tasks.scheduling.due import DueRule, NetworkInputs, Published, Reason
from yieldtree.tasks.scheduling.holds import Holds
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.batches import HistoryReader, few_at_a_time, revisit
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_CONFIRMED = Reason("confirmed", "The collapse of its bookings was confirmed.")
_SHARED = Reason("shared_seats", "It shares seats with a date that was due.")


@dataclass(frozen=True, eq=False)
class DueNetwork:
    """One network's due departures on one as-of day."""

    inputs: NetworkInputs
    departures: list[Departure]
    reasons: list[Reason]  # of each
    around: list[Departure]  # with day offsets: all that are priced with them, themselves too


def due_on(
    warehouse: Warehouse,
    folder: WorkFolder,
    settings: Settings,
    record: RunRecord,
    as_of: dt.date,
    solve_all: bool,
    replay: bool,
) -> list[DueNetwork]:
    """The departures on sale that `optimize` must solve."""
    (state,) = warehouse.records("queries/warehouse/publish/state")
    rule = DueRule(
        dt.date.today(), settings.drift.false_alarms, solve_all, replay, state["latest_as_of"]
    )
    unseen = _published(warehouse, as_of)
    holds = Holds(warehouse, folder, record, as_of)
    outdated: set[Departure] = set()

    def choose(departure: Departure, inputs: NetworkInputs) -> Reason | None:
        published = unseen.pop((departure.network.name, departure.date), None)
        if rule.is_outdated(departure, published):
            outdated.add(departure)
            return None
        if holds.is_confirmed(departure):
            return _CONFIRMED
        return rule.reason(departure, published, inputs)

    catalogue = read.catalogue(warehouse, as_of, settings.load)
    selling = [network for network in catalogue.networks if catalogue.on_sale(network)]
    due = list(
        _chosen(
            warehouse,
            catalogue,
            selling,
            None,
            choose,
            lambda each: each not in outdated,
            holds,
            settings,
            record,
        )
    )
    holds.save(flown_by=min(as_of, rule.today))
    record.withdrawn = [solve.solve_id for solve in unseen.values() if solve.as_of <= as_of]
    if not selling:
        message = (
            f"No flight is on sale as of {as_of}. Add the dates to be flown to `flights` or "
            "`departures`, or name another day with --as-of."
        )
        record.add_alerts([Alert("nothing_on_sale", message)])
    if outdated:
        message = (
            f"{len(outdated)} flight date(s) keep their controls, which are as of a later day than "
            f"{as_of}. Add --replay to replace them."
        )
        record.add_alerts([Alert("newer_controls", message)])
    return due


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
    today = dt.date.today()
    known = read.catalogue(warehouse, first, settings.load).networks
    names = {network.name for network in known if leg is None or leg in network.leg}
    if not names:
        raise InputError(f"There is no leg {leg!r} with anything to sell." if leg else "No legs.")
    days = known[0].dcps
    if not 0 <= dcp < len(days) - 1:
        raise InputError(
            f"--dcp {dcp} is no root: choose from 0 ({days[0]} days before departure) "
            f"to {len(days) - 2} ({days[-2]} before)."
        )
    reason = Reason("restart", f"A restart from DCP {dcp} was asked for.")
    holds = Holds(warehouse, folder, record, first)
    followed: set[tuple[str, dt.date]] = set()

    def may_follow(departure: Departure) -> bool:
        """Each date is solved once, and those asked for as of their own day."""
        key = departure.network.name, departure.date
        is_new = key not in followed and not first <= departure.date <= last
        followed.add(key)
        return is_new

    for (date,) in warehouse.rows("queries/scheduling/flight_dates", first=first, last=last):
        as_of = date - dt.timedelta(days=int(days[dcp]))
        catalogue = read.catalogue(warehouse, as_of, settings.load)
        flying = [n for n in catalogue.networks if n.name in names and date in catalogue.on_sale(n)]

        def choose(departure: Departure, _: NetworkInputs, date: dt.date = date) -> Reason | None:
            return reason if departure.date == date else None

        due += _chosen(
            warehouse, catalogue, flying, date, choose, may_follow, holds, settings, record
        )
        if flying and as_of > today:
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


def _published(warehouse: Warehouse, as_of: dt.date) -> dict[tuple[str, dt.date], Published]:
    return {
        (network, date): Published(number, day, made_on, dcp, json.loads(marks), np.array(pace))
        for network, date, number, day, made_on, dcp, marks, pace in warehouse.rows(
            "queries/scheduling/published", as_of=as_of
        )
    }


def _chosen(
    warehouse: Warehouse,
    catalogue: read.Catalogue,
    networks: list[Network],
    date: dt.date | None,
    reason_for: Callable[[Departure, NetworkInputs], Reason | None],
    may_follow: Callable[[Departure], bool],
    holds: Holds,
    settings: Settings,
    record: RunRecord,
) -> Iterator[DueNetwork]:
    """Those with a reason, unless their bookings have collapsed. The rest count as skipped.

    A date that shares seats with one of them is due too, if it `may_follow`.
    """
    reader = HistoryReader(warehouse, catalogue, networks)
    for some in few_at_a_time(networks):
        part = catalogue.only(some)
        scenarios, feed_alerts = read.scenarios(warehouse, part), part.alerts
        reach = dt.timedelta(REACH * max(network.longest_offset for network in some))
        first, last = (date - reach, date + reach) if date else (None, None)
        departures = read.departures(warehouse, part, first, last)
        judged = _as_judged(warehouse, part, departures, holds, settings)
        for network in some:
            inputs = NetworkInputs(network, reader, scenarios.pop(network.name, {}), settings)
            on_sale, collapse = departures.pop(network.name, []), CollapseRule(network, reader.of)
            reasons = {each: reason_for(each, inputs) for each in on_sale}
            near = set(within(on_sale, [each for each in on_sale if reasons[each]], 1))
            due = DueNetwork(inputs, [], [], on_sale if network.longest_offset else [])
            for departure, reason in reasons.items():
                if not reason and departure in near and may_follow(departure):
                    reason = _SHARED
                if date and not reason:
                    continue
                counted = judged.pop((network.name, departure.date), departure)
                if holds.keeps(departure, counted, collapse):
                    continue
                if reason:
                    due.departures.append(departure)
                    due.reasons.append(reason)
                else:
                    record.skipped += 1
            record.add_alerts(feed_alerts[network.name], network.name)
            if due.departures:
                yield due


def _as_judged(
    warehouse: Warehouse,
    catalogue: read.Catalogue,
    departures: dict[str, list[Departure]],
    holds: Holds,
    settings: Settings,
) -> dict[tuple[str, dt.date], Departure]:
    """The departures whose bookings in hand are judged on another day than the run's."""
    days = {}
    for name, on_sale in departures.items():
        schedule = catalogue.schedules[name]
        by_snapshots = set(schedule.dates[schedule.coverage.from_snapshots].tolist())
        for each in on_sale:
            if (day := holds.day_to_judge(each, each.date in by_snapshots)) != each.as_of:
                days[name, each.date] = day
    found = revisit(warehouse, days, settings.load)
    return {(each.network.name, each.date): each for each in found}
