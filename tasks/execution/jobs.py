"""What a worker is given for each step, and what it does with it. Jobs need no file or database."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, Self, TypeVar

from yieldtree.tasks.controls.shared_seats import Offer
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import DemandSource
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import RunRecord, Solve, timed
from yieldtree.tasks.domain.window import REACH
from yieldtree.tasks.execution.memory import check_size
from yieldtree.tasks.forecast.model import DemandModel, fit_demand
from yieldtree.tasks.forecast.scenarios import UserScenarios
from yieldtree.tasks.forecast.sponsors import choose_sponsors, like_networks
from yieldtree.tasks.joint_planning import plan_together
from yieldtree.tasks.planning import DemandTree, Planner, make_offer, plan_departure, summarise
from yieldtree.tasks.scheduling.agenda import DueNetwork
from yieldtree.tasks.scheduling.fingerprints import digest
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.checkpoints import Rows, encode
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.rows import fit_rows, result_rows

Value = TypeVar("Value")

# Most products times dates in a task. Its results stay in memory until it ends, and with day
# offsets all its programmes do.
_PER_TASK, _PER_SHARED_TASK = 600_000, 150_000


@dataclass(frozen=True, eq=False)
class NetworkJob:
    """One network's due dates on one as-of day, with all that their demand comes from."""

    network: Network
    as_of: dt.date
    departures: list[Departure]
    solves: list[Solve]  # for each departure, its entry in the run's record
    around: list[Departure]  # see `DueNetwork`
    history: History
    sponsors: list[tuple[Network, History]]
    scenarios: dict[dt.date | None, Fan]  # the user's, by date; None for all other dates
    key: str  # of its fitted demand
    memory: float  # bytes, by estimate
    settings: Settings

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

    def uses_history(self, date: dt.date) -> bool:
        return None not in self.scenarios and date not in self.scenarios


@dataclass(frozen=True, eq=False)
class TreeJob:
    """Dates of one network that share a tree, or seats; in a very large run, all its dates."""

    name: str
    network: Network
    departures: list[Departure]
    solves: list[Solve]  # of those to publish. With day offsets, their neighbours come along.
    sources: list[DemandSource]  # of each departure
    settings: Settings


@dataclass(frozen=True, eq=False)
class SolveJob:
    """The same dates with their trees. Forecasts are large, so each is made when it is needed."""

    name: str
    network: Network
    planners: dict[Departure, Planner]
    solves: list[Solve]
    settings: Settings

    def parts(self) -> Iterator[Self]:
        """For as many tasks as memory asks for."""
        most = max(_PER_TASK // self.network.products, 1)
        if self.network.longest_offset or len(self.solves) <= most:
            yield self
            return
        planners = list(self.planners.items())
        for first in range(0, len(planners), most):
            own = slice(first, first + most)
            name = f"{self.name}, part {first // most + 1}"
            yield replace(self, name=name, planners=dict(planners[own]), solves=self.solves[own])

    def demand(self, departure: Departure, seconds: dict[str, float]) -> DemandTree:
        return replace(self.planners[departure], seconds=seconds).demand_tree(departure)

    def shared(self, seconds: dict[str, float]) -> tuple[list[DemandTree], list[Offer]]:
        """The dates to solve all at once, and the offers of all that are priced with them."""
        demands, offers = [], []
        for departure, planner in self.planners.items():
            if _is_solved(departure, self.solves):
                demands.append(own := self.demand(departure, seconds))
                offers.append(make_offer(departure, own.fan, own.forecast, self.settings))
            else:
                offers.append(replace(planner, seconds=seconds).offer(departure))
        return demands, offers


@dataclass(eq=False)
class Finished(Generic[Value]):
    """What a worker gives back."""

    value: Value
    rows: Rows | None = None  # to be published
    seconds: dict[str, float] = field(default_factory=dict)
    failures: list[tuple[Exception, list[Solve]]] = field(default_factory=list)


def network_jobs(
    warehouse: Warehouse, due: list[DueNetwork], settings: Settings, record: RunRecord
) -> Iterator[NetworkJob]:
    """Read what is still missing. A network that would not fit in memory fails here."""
    while due:
        each = due.pop(0)  # so that each history has a single owner
        inputs, network, as_of = each.inputs, each.inputs.network, each.departures[0].as_of
        history, scenarios, reader = inputs.history, inputs.scenarios, inputs.reader
        near = within(each.around, each.departures, REACH - 1)
        learns = None not in scenarios and any(
            d.date not in scenarios for d in near or each.departures
        )
        like = reader.among(like_networks(network, reader.networks))
        sponsors = choose_sponsors(history, like) if learns else []
        lent = [(sponsor.name, sponsor.typical_fare, past) for sponsor, past in sponsors]
        key = digest(
            record.code_version, inputs.whole, as_of, learns, lent, [inputs.all(d) for d in near]
        )
        solves = [
            inputs.solve(*both, key) for both in zip(each.departures, each.reasons, strict=True)
        ]
        sources: list[History | Fan] = [*scenarios.values(), *[history] * learns]
        try:
            memory = max(check_size(each.departures, source, settings) for source in sources)
        except InputError as error:
            record.fail(error, solves)
            continue
        yield NetworkJob(
            network,
            as_of,
            each.departures,
            solves,
            near,
            history,
            sponsors,
            scenarios,
            key,
            memory,
            settings,
        )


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
            finished.failures += [(error.with_traceback(None), learning)] * bool(learning)
    with timed(finished.seconds, "tabulate"):
        fitted = finished.value.fitted_demand if finished.value else None
        finished.rows = encode({job.key: fit_rows(job.network, job.as_of, job.history, fitted)})
    return finished


def tree_jobs(job: NetworkJob, model: DemandModel | None, batched: bool) -> Iterator[TreeJob]:
    """A job for each source of demand, day cluster and root DCP; if `batched`, one for all."""
    own = {day: UserScenarios(job.network, fan, job.settings) for day, fan in job.scenarios.items()}
    if job.around:
        yield from _neighbourhoods(job, lambda date: own.get(date, own.get(None, model)))
        return
    sharing: dict[tuple[DemandSource, int, int], list[int]] = defaultdict(list)
    sources: dict[int, DemandSource] = {}
    for place, departure in enumerate(job.departures):
        if source := own.get(departure.date, own.get(None, model)):  # or it has failed already
            sources[place] = source
            sharing[source, source.cluster(departure), departure.dcp].append(place)

    def tree_job(what: str, places: list[int]) -> TreeJob:
        departures = [job.departures[place] for place in places]
        dates = sorted({min(d.date for d in departures), max(d.date for d in departures)})
        name = f"{job.name}, {what}, {' to '.join(map(str, dates))}"
        solves = [job.solves[place] for place in places]
        used = [sources[place] for place in places]
        return TreeJob(name, job.network, departures, solves, used, job.settings)

    if batched and 0 < len(sources) * job.network.products <= _PER_TASK:
        yield tree_job(f"{len(sharing)} trees", list(sources))
        return
    # Tasks that run side by side then need different roots, each of which is fitted once.
    for (_, cluster, root), places in sorted(sharing.items(), key=lambda item: item[0][1:]):
        yield tree_job(f"cluster {cluster}, DCP {root}", places)


def _neighbourhoods(
    job: NetworkJob, source_on: Callable[[dt.date], DemandSource | None]
) -> Iterator[TreeJob]:
    """Runs of due dates that share seats, each among the dates that it is priced with."""
    reach = job.network.longest_offset
    most = max(_PER_SHARED_TASK // job.network.products, 4 * reach)
    runs: list[list[Solve]] = []
    for solve in (each for each in job.solves if source_on(each.departure_date)):
        gap = solve.departure_date - runs[-1][-1].departure_date if runs else dt.timedelta.max
        if gap.days > 2 * reach or len(runs[-1]) == most:
            runs.append([])
        runs[-1].append(solve)
    for solves in runs:
        dates = [solve.departure_date for solve in solves]
        near = within(
            job.around, [each for each in job.departures if each.date in dates], REACH - 1
        )
        sources = {each: source for each in near if (source := source_on(each.date))}
        name = f"{job.name}, shared seats, {dates[0]} to {dates[-1]}"
        yield TreeJob(name, job.network, list(sources), solves, [*sources.values()], job.settings)


def within(departures: list[Departure], of: list[Departure], offsets: int) -> list[Departure]:
    """The departures no further from any of those than so many of the longest offset."""
    days = offsets * of[0].network.longest_offset
    return [one for one in departures if any(abs(one.date - each.date).days <= days for each in of)]


def _is_solved(departure: Departure, solves: list[Solve]) -> bool:
    """Or else only priced. A journey's later days are solved, though they may not be published."""
    reach = dt.timedelta(departure.network.longest_offset)
    return (
        not reach or solves[0].departure_date <= departure.date <= solves[-1].departure_date + reach
    )


def reduce_trees(job: TreeJob) -> Finished[SolveJob]:
    """Resample a fan, and reduce it to a tree."""
    seconds: dict[str, float] = {}
    planners = {source: Planner(source, job.settings, seconds) for source in job.sources}
    by_date = {each: planners[s] for each, s in zip(job.departures, job.sources, strict=True)}
    for departure, planner in by_date.items():
        planner.fan(departure)
        if _is_solved(departure, job.solves):
            planner.tree(departure)
    for planner in planners.values():
        if isinstance(planner.source, DemandModel):
            planner.source = planner.source.for_forecasts()
    solving = SolveJob(job.name, job.network, by_date, job.solves, job.settings)
    return Finished(solving, seconds=seconds)


def solve(job: SolveJob) -> Finished[list[Solve]]:
    """Forecast each date, solve its stochastic programme, and derive its controls."""
    finished: Finished[list[Solve]] = Finished([])
    rows, together, seconds = {}, {}, finished.seconds
    if job.network.longest_offset:  # these stand or fall as one
        plans = plan_together(*job.shared(seconds), job.settings, seconds)
        together = {plan.demand.departure.date: plan for plan in plans}
    departures = {departure.date: departure for departure in job.planners}
    for entry in job.solves:
        try:
            date = entry.departure_date
            plan = together.get(date) or plan_departure(
                job.demand(departures[date], seconds), job.settings, seconds
            )
            with timed(seconds, "tabulate"):
                rows[entry.key] = result_rows(summarise(plan))
            finished.value.append(entry)
        except YieldtreeError as error:
            if together:
                raise
            finished.failures.append((error.with_traceback(None), [entry]))
    with timed(finished.seconds, "tabulate"):
        finished.rows = encode(rows)
    return finished
