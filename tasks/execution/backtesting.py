"""The steps of the backtest."""

import datetime as dt
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NONE
from prefect.runtime import flow_run

from yieldtree.tasks.execution.executor import Workers
from yieldtree.tasks.execution.memory import check_size
from yieldtree.tasks.execution.progress import progress, say
from yieldtree.tasks.forecast.model import DemandModel
from yieldtree.tasks.scheduling.fingerprints import code_version
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation import backtest
from yieldtree.tasks.simulation.backtest import FitJob, Flights, Replayed, ReplayJob
from yieldtree.tasks.simulation.scoreboard import Scoreboard
from yieldtree.tasks.warehouse.backtests import read_flights, store_backtest
from yieldtree.tasks.warehouse.connection import open_warehouse

Job = TypeVar("Job")
Result = TypeVar("Result")


@task(name="fit demand for backtest", task_run_name="fit {job.name}", cache_policy=NONE)
def fit_task(job: FitJob) -> DemandModel | None:
    return backtest.fit(job)


@task(name="replay departures", task_run_name="replay {job.name}", cache_policy=NONE)
def replay_task(job: ReplayJob) -> list[Replayed]:
    return backtest.replay(job)


def read_flown(path: Path, first: dt.date, last: dt.date, settings: Settings) -> list[Flights]:
    wait = settings.run.lock_wait_seconds
    with open_warehouse(path, wait_seconds=wait, on_wait=say) as warehouse:
        flown = read_flights(warehouse, first, last, settings)
    for flights in flown:
        check_size(flights.departures[:1], flights.history, settings)
    return flown


def replay_all(workers: Workers, flown: list[Flights], settings: Settings) -> list[Replayed]:
    """One network at a time, so that only its models are held."""
    replayed: list[Replayed] = []
    with progress("Replaying departures", sum(len(each.departures) for each in flown)) as advance:
        for flights in flown:
            fits = _or_raise(workers.each(fit_task, backtest.fit_jobs(flights, settings)))
            models = {job.day: model for job, model in fits}
            jobs = backtest.replay_jobs(backtest.reconstruct(flights, settings), models, settings)
            for _, results in _or_raise(workers.each(replay_task, jobs)):
                replayed += results
                advance(len(results))
    return sorted(replayed, key=lambda each: (each.network, each.date))


def store(path: Path, replayed: list[Replayed], settings: Settings) -> Scoreboard:
    # The work is done and kept nowhere else, so wait for a lock as long as a nightly run would.
    wait = max(settings.run.lock_wait_seconds, settings.schedule.lock_wait_seconds)
    with open_warehouse(path, write=True, wait_seconds=wait, on_wait=say) as warehouse:
        store_backtest(
            warehouse,
            replayed,
            settings=settings.model_dump_json(),
            code_version=code_version(),
            prefect_run_id=str(flow_run.id),
        )
        return Scoreboard(
            warehouse.records("queries/warehouse/backtests/results"),
            warehouse.records("queries/warehouse/backtests/gains"),
        )


def _or_raise(done: Iterable[tuple[Job, Result | Exception]]) -> Iterator[tuple[Job, Result]]:
    """A backtest with departures missing would compare the policies on a biased sample."""
    for job, result in done:
        if isinstance(result, Exception):
            raise result
        yield job, result
