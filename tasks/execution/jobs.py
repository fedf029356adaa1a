"""What a worker is given for each step, and what it does with it. Jobs need no file or database."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import DemandSource
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.journeys import REACH, within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import RunRecord, Solve, timed
from yieldtree.tasks.execution.memory import check_size
from yieldtree.tasks.forecast.mean.sponsors import choose_sponsors, like_networks
from yieldtree.tasks.forecast.model import DemandModel, fit_demand
from yieldtree.tasks.forecast.supplied.scenarios import UserScenarios
from yieldtree.tasks.planning import Planner, Window, plan_window, summarise, windows
from yieldtree.tasks.scheduling.agenda import DueNetwork
from yieldtree.tasks.scheduling.due import PACE_SHIFT
from yieldtree.tasks.scheduling.fingerprints import digest
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.checkpoints import Rows, encode
from yieldtree.tasks.warehouse.rows import fit_rows, result_rows

Value = TypeVar("Value")

_PER_TASK = 600_000  # most products times dates in a task, whose results stay in memory


class Waiting(NamedTuple):
    """A date that is due only if the pace has shifted since the as-of day of its controls."""

    departure: Departure
    solved_as_of: dt.date
    solve: Solve


@dataclass(frozen=True, eq=False)
class NetworkJob:
    """One network's due dates on one as-of day, with all that their demand comes from."""

    network: Network
    as_of: dt.date
    departures: list[Departure]
    solves: list[Solve]  # for each departure, its entry in the run's record
    around: list[Departure]  # see `DueNetwork`
    history: History  # with the dates on sale
    sponsors: list[tuple[Network, History]]
    scenarios: dict[dt.date | None, Fan]  # the user's, by date; None for all other dates
    key: str  # of its fitted demand
    settings: Settings
    memory: float = 0.0  # bytes, by estimate
    waiting: tuple[Waiting, ...] = ()

    @property
    def name(self) -> str:
        return self.network.label

    def without(self, solves: list[Solve]) -> Self:
        done = {solve.departure_date for solve in solves}
        return replace(
            self,
            departures=[each for each in self.departures if each.date not in done],
            solves=[each for each in self.solves if each.departure_date not in done],
        )

    def with_shifted(self, waiting: tuple[Waiting, ...], model: DemandModel | None) -> Self:
        """With those of the `waiting` dates whose demand a shift of pace has moved."""
        moved = [each for each in waiting if model and model.has_shifted(*each[:2])]
        both = [*zip(self.departures, self.solves, strict=True)]
        both += [(each.departure, each.solve) for each in moved]
        both.sort(key=lambda each: each[0].date)
        return replace(self, departures=[d for d, _ in both], solves=[s for _, s in both])

    def uses_history(self, date: dt.date) -> bool:
        return None not in self.scenarios and date not in self.scenarios


@dataclass(frozen=True, eq=False)
class PlanJob:
    """Windows of one network that share a tree, or seats; in a very large run, all its windows."""

    name: str
    windows: list[Window]
    solves: list[Solve]  # of their due dates, in order

    @property
    def network(self) -> Network:
        return self.windows[0].network

    @property
    def planners(self) -> set[Planner]:
        return {planner for window in self.windows for planner in window.planners.values()}

    def with_own_planners(self, seconds: dict[str, float]) -> Self:
        """Jobs run side by side, so each keeps its own fans, trees and times."""
        own = {each: each.copy(seconds) for each in self.planners}
        copies = [
            replace(window, planners={date: own[each] for date, each in window.planners.items()})
            for window in self.windows
        ]
        return replace(self, windows=copies)

    def parts(self) -> Iterator[Self]:
        """Split it into jobs whose results fit in memory."""
        most = max(_PER_TASK // self.network.products, 1)
        if len(self.windows) <= most:
            yield self
            return
        for first in range(0, len(self.windows), most):
            own, name = slice(first, first + most), f"{self.name}, part {first // most + 1}"
            yield replace(self, name=name, windows=self.windows[own], solves=self.solves[own])


@dataclass(eq=False)
class Finished(Generic[Value]):
    """What a worker gives back."""

    value: Value
    rows: Rows | None = None  # to be published
    seconds: dict[str, float] = field(default_factory=dict)
    failures: list[tuple[Exception, list[Solve]]] = field(default_factory=list)


def network_jobs(
    due: list[DueNetwork], settings: Settings, record: RunRecord
) -> Iterator[NetworkJob]:
    """A network that would not fit in memory fails here."""
    while due:
        job = _network_job(due.pop(0), settings, record.code_version)  # `pop` frees its history
        sources: list[History | Fan] = list(job.scenarios.values())
        if any(job.uses_history(each.date) for each in job.around or job.departures):
            sources.append(job.history.flown)
        try:
            memory = max(check_size(job.departures, source, settings) for source in sources)
        except InputError as error:
            record.fail(error, job.solves)
            continue
        yield replace(job, memory=memory)


def _network_job(due: DueNetwork, settings: Settings, code_version: str) -> NetworkJob:
    """Read its sponsor flights, and key its fit on all that the fit depends on."""
    inputs, network, as_of = due.inputs, due.inputs.network, due.departures[0].as_of
    history, scenarios = _without(inputs.history, due.held), inputs.scenarios
    near = within(due.around, [*due.departures, *due.waiting], REACH - 1)
    learns = None not in scenarios and any(d.date not in scenarios for d in near or due.departures)
    candidates = inputs.reader.among(like_networks(network, inputs.reader.networks))
    sponsors = choose_sponsors(network, history.flown, candidates) if learns else []

    sponsor_data = [(sponsor, past, past.daily, past.selling) for sponsor, past in sponsors]
    around = [inputs.all(each) for each in near]
    key = digest(code_version, inputs.whole, due.held, as_of, learns, sponsor_data, around)
    return NetworkJob(
        network=network,
        as_of=as_of,
        departures=due.departures,
        solves=[inputs.solve(*both, key) for both in zip(due.departures, due.reasons, strict=True)],
        around=near,
        history=history,
        sponsors=sponsors,
        scenarios=scenarios,
        key=key,
        settings=settings,
        waiting=tuple(
            Waiting(departure, day, inputs.solve(departure, PACE_SHIFT, key))
            for departure, day in due.waiting.items()
            if learns and departure.date not in scenarios
        ),
    )


def _without(history: History, dates: list[dt.date]) -> History:
    """As if nothing flew on those dates."""
    known = ~np.isin(history.dates, np.array(dates, dtype="datetime64[D]"))
    return replace(history, operated=history.operated & known[:, None]) if dates else history


def adjust_demand(job: NetworkJob) -> Finished[DemandModel | None]:
    """Unconstrain one network's history, and cluster its days."""
    finished: Finished[DemandModel | None] = Finished(None)
    with timed(finished.seconds, "fit"):
        learning = [solve for solve in job.solves if job.uses_history(solve.departure_date)]
        try:
            if learning or any(job.uses_history(each.date) for each in job.around):
                finished.value = fit_demand(job.network, job.history, job.settings, job.sponsors)
        except InputError as error:
            if len(learning) == len(job.solves):
                raise
            if learning:
                finished.failures.append((error.with_traceback(None), learning))
    with timed(finished.seconds, "tabulate"):
        fitted = finished.value.fitted_demand if finished.value else None
        finished.rows = encode(
            {job.key: fit_rows(job.network, job.as_of, job.history.flown, fitted)}
        )
    return finished


def planning_windows(job: NetworkJob, model: DemandModel | None) -> list[Window]:
    """Without the dates that have no source of demand, and so have failed already."""
    sources: dict[dt.date | None, DemandSource] = {
        day: UserScenarios(job.network, fan, job.settings) for day, fan in job.scenarios.items()
    }
    if model and None not in sources:
        sources[None] = model
    by_day = {day: Planner(source, job.settings) for day, source in sources.items()}
    planners = {
        each: planner
        for each in job.around or job.departures
        if (planner := by_day.get(each.date, by_day.get(None)))
    }
    dates = {each.date for each in job.departures}
    return list(windows([each for each in planners if each.date in dates], planners))


def tree_jobs(job: NetworkJob, model: DemandModel | None, batched: bool) -> Iterator[PlanJob]:
    """A job for each source of demand, day cluster and root DCP; if `batched`, one for all."""
    solves, found = {each.departure_date: each for each in job.solves}, planning_windows(job, model)

    def plan_job(what: str, own: list[Window]) -> PlanJob:
        dates = [departure.date for window in own for departure in window.due]
        span = " to ".join(map(str, sorted({min(dates), max(dates)})))
        return PlanJob(f"{job.name}, {what}, {span}", own, [solves[date] for date in dates])

    if job.network.longest_offset:
        yield from (plan_job("shared seats", [window]) for window in found)
        return
    sharing: dict[tuple[Planner, int, int], list[Window]] = defaultdict(list)
    for window in found:
        ((departure, planner),) = window.planners.items()
        sharing[planner, planner.source.cluster(departure), departure.dcp].append(window)
    if batched and 0 < len(found) * job.network.products <= _PER_TASK:
        yield plan_job(f"{len(sharing)} trees", found)
        return
    # Tasks that run side by side then need different roots, each of which is fitted once.
    for (_, cluster, root), own in sorted(sharing.items(), key=lambda item: item[0][1:]):
        yield plan_job(f"cluster {cluster}, DCP {root}", own)


def reduce_trees(job: PlanJob) -> Finished[PlanJob]:
    """Resample a fan, and reduce it to a tree."""
    seconds: dict[str, float] = {}
    job = job.with_own_planners(seconds)
    for window in job.windows:
        for departure, planner in window.planners.items():
            planner.fan(departure)
        for departure in window.solved:
            window.planners[departure].tree(departure)
    for planner in job.planners:
        if isinstance(planner.source, DemandModel):
            planner.source = planner.source.for_forecasts()
    return Finished(job, seconds=seconds)


def solve(job: PlanJob) -> Finished[list[Solve]]:
    """Forecast each date, solve its stochastic programme, and derive its controls."""
    finished: Finished[list[Solve]] = Finished([])
    rows, seconds = {}, finished.seconds
    entries = {entry.departure_date: entry for entry in job.solves}
    for window in job.with_own_planners(seconds).windows:
        own = [entries[departure.date] for departure in window.due]
        try:  # the dates of a window stand or fall as one
            plans = plan_window(window, seconds)
            with timed(seconds, "tabulate"):
                results = [result_rows(summarise(plan)) for plan in plans]
        except YieldtreeError as error:
            finished.failures.append((error.with_traceback(None), own))
            continue
        for entry, result in zip(own, results, strict=True):
            rows[entry.key] = result
        finished.value += own
    with timed(seconds, "tabulate"):
        finished.rows = encode(rows)
    return finished
