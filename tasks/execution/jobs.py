"""The work of a run, cut into jobs that can be pickled and need no I/O."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import DemandSource
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import SolvedDeparture, timed
from yieldtree.tasks.forecast.model import DemandModel, fit_demand
from yieldtree.tasks.forecast.scenarios import UserScenarios
from yieldtree.tasks.planning import plan_departure, shared_tree
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.checkpoints import pack
from yieldtree.tasks.warehouse.rows import fit_tables, plan_tables

# A task's results stay in memory until it ends. Beyond this many products times departures,
# building the same tree again in a second task is the lesser cost.
_PRODUCTS_PER_TASK = 200_000


@dataclass(frozen=True, eq=False)
class Due:
    departure: Departure
    entry: SolvedDeparture  # for the run's record, once it is solved


@dataclass(frozen=True, eq=False)
class NetworkJob:
    """One network's due departures on one as-of day, with all that their demand comes from."""

    network: Network
    as_of: dt.date
    history: History
    peers: list[tuple[Network, History]]
    scenarios: dict[dt.date | None, Fan]  # the user's, by departure date; None for all others
    due: list[Due]
    key: str  # names the file of its fitted demand
    settings: Settings

    @property
    def name(self) -> str:
        return f"{self.network.name} as of {self.as_of}"

    def with_due(self, due: list[Due]) -> Self:
        return replace(self, due=due)

    def uses_history(self, due: Due) -> bool:
        return None not in self.scenarios and due.departure.date not in self.scenarios


@dataclass(frozen=True, eq=False)
class Fit:
    """A network's demand model. There is none if the user's scenarios cover all that is due."""

    model: DemandModel | None
    result: bytes
    seconds: dict[str, float]
    refusal: InputError | None = None  # why there is none for the departures that need one


@dataclass(frozen=True, eq=False)
class Group:
    """Departures that share a tree."""

    source: DemandSource
    cluster: int
    root: int
    due: list[Due]


@dataclass(frozen=True, eq=False)
class TreeJob:
    """One group, or in a run of very many all the groups of a network."""

    network: Network
    groups: list[Group]
    settings: Settings

    @property
    def due(self) -> list[Due]:
        return [due for group in self.groups for due in group.due]

    @property
    def name(self) -> str:
        dates = sorted(due.departure.date for due in self.due)
        span = f"{dates[0]}" if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
        group, *others = self.groups
        trees = (
            f"{len(self.groups)} trees" if others else f"cluster {group.cluster} DCP {group.root}"
        )
        return f"{self.network.name} {trees}, {span}"


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of a `TreeJob`, by each departure's key."""

    results: dict[str, bytes] = field(default_factory=dict)
    errors: dict[str, Exception] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)


def fit_network(job: NetworkJob) -> Fit:
    """Unconstrain the history, and cluster its days."""
    seconds: dict[str, float] = {}
    model, refusal = None, None
    with timed(seconds, "fit"):
        needs = [job.uses_history(due) for due in job.due]
        try:
            if any(needs):
                model = fit_demand(job.network, job.history, job.settings, job.peers)
        except InputError as error:
            if all(needs):
                raise
            refusal = error
    with timed(seconds, "tabulate"):
        result = pack(fit_tables(job.network, job.as_of, job.history, model))
    return Fit(model, result, seconds, refusal)


def tree_jobs(job: NetworkJob, fit: Fit, due: list[Due], together: bool) -> Iterator[TreeJob]:
    """A job per source of demand, day cluster and root DCP; or `together` as few as will do."""
    own = {
        date: UserScenarios(job.network, fan, job.settings) for date, fan in job.scenarios.items()
    }
    sharing: dict[tuple[DemandSource, int, int], list[Due]] = defaultdict(list)
    for each in due:
        source: DemandSource | None = own.get(each.departure.date, own.get(None, fit.model))
        assert source is not None, "departures without a source of demand have failed already"
        sharing[source, source.cluster(each.departure), each.departure.dcp].append(each)
    most = max(_PRODUCTS_PER_TASK // job.network.products, 1)
    groups = [
        Group(*shared, members[first : first + most])
        for shared, members in sharing.items()
        for first in range(0, len(members), most)
    ]
    if together and len(due) <= most:
        yield TreeJob(job.network, groups, job.settings)
    else:
        yield from (TreeJob(job.network, [group], job.settings) for group in groups)


def solve_groups(job: TreeJob) -> Outcome:
    """Resample a fan and reduce it to a tree; then condition, solve and tabulate each departure."""
    outcome = Outcome()
    seconds = outcome.seconds
    for group in job.groups:
        with timed(seconds, "fan"):
            fan = group.source.fan(group.cluster, group.root)
        with timed(seconds, "tree"):
            tree = shared_tree(job.network, fan, job.settings)
        for due in group.due:
            try:
                with timed(seconds, "forecast"):
                    forecast = group.source.forecast(due.departure)
                with timed(seconds, "controls"):
                    plan = plan_departure(due.departure, fan, tree, forecast, job.settings)
                seconds["controls"] -= plan.solution.seconds
                seconds["solve"] = seconds.get("solve", 0.0) + plan.solution.seconds
                with timed(seconds, "tabulate"):
                    outcome.results[due.entry.key] = pack(plan_tables(plan, group.cluster))
            except YieldtreeError as error:
                outcome.errors[due.entry.key] = error.with_traceback(None)
    return outcome
