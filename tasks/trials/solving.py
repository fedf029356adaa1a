"""Solving a few dates with the run's own steps, but without Prefect and without publishing.

Reading and solving are apart, so that the warehouse is closed while the solver works.
"""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from yieldtree.tasks.desk.reference import run_day
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.journeys import REACH, within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import RunRecord
from yieldtree.tasks.execution import jobs
from yieldtree.tasks.execution.jobs import NetworkJob
from yieldtree.tasks.forecast.model import DemandModel
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.model.solver import check_solver
from yieldtree.tasks.planning import Plan, plan_window
from yieldtree.tasks.scheduling.agenda import DueNetwork
from yieldtree.tasks.scheduling.due import NetworkInputs, Reason
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.batches import HistoryReader

# A network's dates on sale, and those among them that a trial changes.
Touched: TypeAlias = tuple[list[Departure], list[Departure]]


def present_day(warehouse: Warehouse, date: dt.date) -> dt.date:
    """A trial's as-of day: the latest run's, or a later one with records that is before `date`."""
    solved = run_day(warehouse) or dt.date.today()
    recorded = warehouse.value("queries/warehouse/read/last_recorded")
    return recorded if recorded and solved < recorded < date else solved


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the dates around one date."""

    warehouse: Warehouse
    settings: Settings
    catalogue: read.Catalogue

    @classmethod
    def on(cls, warehouse: Warehouse, settings: Settings, as_of: dt.date) -> Self:
        check_solver(settings.model)
        check_inputs(warehouse, as_of)
        return cls(warehouse, settings, read.catalogue(warehouse, as_of, settings.load))

    def around(
        self, date: dt.date, networks: list[Network], later: int = 0
    ) -> dict[str, list[Departure]]:
        """By network, the dates on sale that a change on `date`, or `later` days on, can affect."""
        reach = dt.timedelta((REACH + 1) * max(each.longest_offset for each in networks) + later)
        return read.departures(
            self.warehouse, self.catalogue.only(networks), date - reach, date + reach
        )

    def jobs(self, touched: list[Touched]) -> list[NetworkJob]:
        """A job for each network, to solve its touched dates and those that share their seats."""
        networks = [own[0].network for _, own in touched]
        histories = HistoryReader(self.warehouse, self.catalogue, networks)
        scenarios = read.scenarios(self.warehouse, self.catalogue.only(networks))
        due = []
        for network, (on_sale, own) in zip(networks, touched, strict=True):
            inputs = NetworkInputs(
                network, histories, scenarios.get(network.name, {}), self.settings
            )
            solved = within(on_sale, own, 1)
            reasons = [Reason("trial", "")] * len(solved)
            due.append(
                DueNetwork(inputs, solved, reasons, on_sale if network.longest_offset else [])
            )
        record = RunRecord(
            command="optimize", as_of=None, seed=0, settings="", code_version="", prefect_run_id=""
        )
        found = list(jobs.network_jobs(due, self.settings, record))
        if record.alerts:
            raise InputError(record.alerts[0].message)
        return found

    def not_on_sale(self, what: str, date: dt.date) -> InputError:
        return InputError(
            f"{what} is not on sale for {date}, as of {self.catalogue.as_of}: the date has flown, "
            "is not in the schedule, or lies before the first DCP."
        )


def changed(job: NetworkJob, change: Callable[[Departure], Departure]) -> NetworkJob:
    departures, around = ([*map(change, some)] for some in (job.departures, job.around))
    return replace(job, departures=departures, around=around)


def fit(job: NetworkJob) -> DemandModel | None:
    finished = jobs.adjust_demand(job)
    if finished.failures:
        raise finished.failures[0][0]
    return finished.value


def plans(job: NetworkJob, model: DemandModel | None) -> Iterator[Plan]:
    """The plans of the job's dates, in order."""
    for window in jobs.planning_windows(job, model):
        yield from plan_window(window)
