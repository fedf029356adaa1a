"""Reading a run's work from the warehouse.

Everything is read in one sitting, so that it is consistent and the lock is soon free again. It is
read a few networks at a time and set aside in files, so that memory stays bounded.
"""

import datetime as dt
import json
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import SolvedDeparture
from yieldtree.tasks.execution.jobs import Due, NetworkJob
from yieldtree.tasks.execution.memory import check_size
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.forecast.sponsors import MOST_PEERS, like_networks, needs_peers
from yieldtree.tasks.scheduling.collapse import CollapseRule
from yieldtree.tasks.scheduling.due import DueRule, NetworkInputs, Published, Reason
from yieldtree.tasks.scheduling.fingerprints import digest
from yieldtree.tasks.scheduling.holds import Holds
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.revisiting import few_at_a_time, revisit

Choice: TypeAlias = Callable[[Departure, NetworkInputs], Reason | None]

_CONFIRMED = Reason("confirmed", "The collapse of its bookings was confirmed.")


@dataclass(eq=False)
class Agenda:
    """The jobs that a run has set aside."""

    files: list[Path] = field(default_factory=list)
    departures: int = 0
    most_bytes: float = 1  # the memory that the largest is estimated to need

    def jobs(self) -> Iterator[NetworkJob]:
        for path in self.files:
            yield pickle.loads(path.read_bytes())
            path.unlink()


def gather_due(
    run: Run, warehouse: Warehouse, as_of: dt.date, solve_all: bool, replay: bool
) -> Agenda:
    """The departures on sale that `optimize` must solve."""
    record, agenda = run.record, Agenda()
    (state,) = warehouse.records("queries/warehouse/publish/state")
    rule = DueRule(
        dt.date.today(), run.settings.drift.false_alarms, solve_all, replay, state["latest_as_of"]
    )
    unseen = _published(warehouse, as_of)
    holds = Holds(run, warehouse, as_of)
    outdated = 0

    def choose(departure: Departure, inputs: NetworkInputs) -> Reason | None:
        nonlocal outdated
        published = unseen.pop((departure.network.name, departure.date), None)
        if rule.is_outdated(departure, published):
            outdated += 1
            return None
        if holds.is_confirmed(departure):
            return _CONFIRMED
        return rule.reason(departure, published, inputs)

    catalogue = read.catalogue(warehouse, as_of, run.settings.load)
    selling = [network for network in catalogue.networks if catalogue.on_sale(network)]
    _gather(run, warehouse, agenda, catalogue, selling, None, choose, holds)
    holds.save(flown_by=min(as_of, rule.today))
    record.withdrawn = [solve.solve_id for solve in unseen.values() if solve.as_of <= as_of]
    if not selling:
        message = (
            f"No departure is on sale as of {as_of}. Add the dates to be flown to `departures`, "
            "or name another day with --as-of."
        )
        record.add_alerts([Alert("nothing_on_sale", message)])
    if outdated:
        message = (
            f"{outdated} departures keep their controls, which are as of a later day than "
            f"{as_of}. Add --replay to replace them."
        )
        record.add_alerts([Alert("newer_controls", message)])
    return agenda


def gather_restart(
    run: Run, warehouse: Warehouse, first: dt.date, last: dt.date, dcp: int, leg: str | None
) -> Agenda:
    """The departures of those dates, each as of its own day for the DCP."""
    agenda, today = Agenda(), dt.date.today()
    known = read.catalogue(warehouse, first, run.settings.load).networks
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
    holds = Holds(run, warehouse, first)
    for (date,) in warehouse.rows("queries/scheduling/flight_dates", first=first, last=last):
        as_of = date - dt.timedelta(days=int(days[dcp]))
        catalogue = read.catalogue(warehouse, as_of, run.settings.load)
        flying = [n for n in catalogue.networks if n.name in names and date in catalogue.on_sale(n)]
        _gather(run, warehouse, agenda, catalogue, flying, date, lambda *_: reason, holds)
        if flying and as_of > today:
            message = (
                f"DCP {dcp} falls on {as_of}, which is still to come. These controls take the "
                "bookings loaded so far for all that there will be by then."
            )
            run.record.add_alerts([Alert("future_dcp", message)], date=date)
    holds.save()
    if not agenda.departures and not run.record.failed:
        dates = f"on {first}" if first == last else f"from {first} to {last}"
        raise InputError(f"`departures` lists nothing {dates}{f' for leg {leg}' if leg else ''}.")
    return agenda


def _published(warehouse: Warehouse, as_of: dt.date) -> dict[tuple[str, dt.date], Published]:
    return {
        (network, date): Published(number, day, made_on, dcp, json.loads(marks), np.array(pace))
        for network, date, number, day, made_on, dcp, marks, pace in warehouse.rows(
            "queries/scheduling/published", as_of=as_of
        )
    }


def _gather(
    run: Run,
    warehouse: Warehouse,
    agenda: Agenda,
    catalogue: read.Catalogue,
    networks: list[Network],
    date: dt.date | None,
    choose: Choice,
    holds: Holds,
) -> None:
    lenders = _Lenders(warehouse, catalogue)
    for some in few_at_a_time(networks):
        part = catalogue.only(some)
        feed_alerts = part.alerts
        histories, fans = read.histories(warehouse, part), read.scenarios(warehouse, part)
        departures = read.departures(warehouse, part, first=date, last=date)
        judged = _as_judged(run, warehouse, part, departures, holds)
        for network in some:
            name = network.name
            history, scenarios = histories.pop(name), fans.pop(name, {})
            inputs = NetworkInputs(network, history, scenarios, run.settings)
            collapse, chosen = CollapseRule(network, history), []
            for departure in departures.pop(name, []):
                reason = choose(departure, inputs)
                if holds.keeps(departure, judged.pop((name, departure.date), departure), collapse):
                    continue
                if reason:
                    chosen.append((departure, reason))
                else:
                    run.record.skipped += 1
            run.record.add_alerts(feed_alerts[name], name)
            if not chosen:
                continue
            learns = None not in scenarios and any(d.date not in scenarios for d, _ in chosen)
            peers = lenders.of(network) if learns and needs_peers(history) else []
            lent = [(peer.name, peer.typical_fare, past) for peer, past in peers]
            key = digest(run.record.code_version, inputs.whole, catalogue.as_of, learns, lent)
            due = [_due(departure, reason, inputs, key) for departure, reason in chosen]
            job = NetworkJob(
                network, catalogue.as_of, history, peers, scenarios, due, key, run.settings
            )
            _set_aside(run, agenda, job)


def _as_judged(
    run: Run,
    warehouse: Warehouse,
    catalogue: read.Catalogue,
    departures: dict[str, list[Departure]],
    holds: Holds,
) -> dict[tuple[str, dt.date], Departure]:
    """The departures whose bookings in hand are judged on another day than the run's."""
    days = {}
    for name, on_sale in departures.items():
        calendar = catalogue.calendars[name]
        by_snapshots = set(calendar.dates[calendar.coverage.from_snapshots].tolist())
        for each in on_sale:
            if (day := holds.day_to_judge(each, each.date in by_snapshots)) != each.as_of:
                days[name, each.date] = day
    found = revisit(warehouse, days, run.settings.load)
    return {(each.network.name, each.date): each for each in found}


def _due(departure: Departure, reason: Reason, inputs: NetworkInputs, network_key: str) -> Due:
    fingerprints = inputs.all(departure)
    entry = SolvedDeparture(
        network=departure.network.name,
        departure_date=departure.date,
        key=digest(network_key, departure.date, fingerprints),
        reason=reason.name,
        detail=reason.detail,
        fingerprints=fingerprints,
    )
    return Due(departure, entry)


def _set_aside(run: Run, agenda: Agenda, job: NetworkJob) -> None:
    departures = [due.departure for due in job.due]
    sources: list[History | Fan] = [*job.scenarios.values()]
    if any(map(job.uses_history, job.due)):
        sources.append(job.history)
    try:
        size = max(check_size(departures, source, job.settings) for source in sources)
    except InputError as error:
        run.fail(error, [due.entry for due in job.due])
        return
    path = run.folder.inputs / f"{len(agenda.files)}.pickle"
    with path.open("wb") as file:
        pickle.dump(job, file, pickle.HIGHEST_PROTOCOL)
    agenda.files.append(path)
    agenda.departures += len(job.due)
    agenda.most_bytes = max(agenda.most_bytes, size)


class _Lenders:
    """Finds like networks with enough history, and does not read a short one twice."""

    def __init__(self, warehouse: Warehouse, catalogue: read.Catalogue) -> None:
        self._warehouse, self._catalogue = warehouse, catalogue
        self._short: set[str] = set()

    def of(self, network: Network) -> list[tuple[Network, History]]:
        like = like_networks(network, self._catalogue.networks)
        found = []
        for some in few_at_a_time([each for each in like if each.name not in self._short]):
            histories = read.histories(self._warehouse, self._catalogue.only(some))
            self._short |= {name for name, history in histories.items() if needs_peers(history)}
            found += [(peer, histories[peer.name]) for peer in some if peer.name not in self._short]
            if len(found) >= MOST_PEERS:
                break
        return found[:MOST_PEERS]
