"""The steps of the backtest."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias
from uuid import UUID

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from yieldtree.tasks.domain.backtest import FlownNetwork, Replayed
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.execution.executor import Executor, start_executor
from yieldtree.tasks.execution.graph import Output, or_raise, run_here
from yieldtree.tasks.execution.memory import check_size
from yieldtree.tasks.execution.processes import compute, side_processes
from yieldtree.tasks.execution.progress import monitoring, progress, say
from yieldtree.tasks.execution.retention import forget_flow_runs
from yieldtree.tasks.forecast.model import DemandModel
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.scheduling.fingerprints import code_version
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.settings.backtest import FOR_DAY_OFFSETS, FOR_FAMILIES
from yieldtree.tasks.simulation import backtest
from yieldtree.tasks.simulation.backtest import FitJob, ReplayJob
from yieldtree.tasks.simulation.scoreboard import Scoreboard
from yieldtree.tasks.simulation.scores import extent, gains
from yieldtree.tasks.warehouse import backtests
from yieldtree.tasks.warehouse.connection import open_warehouse
from yieldtree.tasks.warehouse.work_folder import WorkFolder

Flown: TypeAlias = tuple[list[FlownNetwork], dict[Network, History]]


def read_flown(path: Path, first: dt.date, last: dt.date, settings: Settings) -> Output[Flown]:
    """Check the input tables, and read the flight dates to replay."""
    return or_raise(run_here(_read, Output(None), path, first, last, settings))


def with_baselines(flown: Output[Flown], settings: Settings) -> Settings:
    """With fare families or day offsets, the default policies gain those made for them."""
    networks = [each.network for each in flown.value[0]]
    more: tuple[str, ...] = ()
    if any(len(each.ladders) for each in networks):
        more += FOR_FAMILIES
    if any(each.longest_offset for each in networks):
        more += FOR_DAY_OFFSETS
    return settings.model_copy(update={"backtest": settings.backtest.with_defaults(more)})


@contextmanager
def start_workers(flown: Output[Flown], settings: Settings) -> Iterator[Executor]:
    """Side processes are slow to start, so a short backtest does without them."""
    many = sum(len(each.departures) for each in flown.value[0]) >= 2 * backtest.DAYS_PER_JOB
    with (
        start_executor(settings.run) as executor,
        side_processes(executor.side_processes if many else 0),
    ):
        yield executor


def refit_demand(
    executor: Executor, flown: Output[Flown], settings: Settings
) -> Iterator[Output[ReplayJob]]:
    """Fit the models that the nightly runs would have had, one network at a time.

    Any failure ends the backtest: with dates missing, it would compare on a biased sample.
    """
    networks, histories = flown.value
    if any(each.network.longest_offset for each in networks):
        say(_schedule(settings.backtest.run_days))
    for network in networks:
        jobs = map(flown.giving, backtest.fit_jobs(network, histories, settings))
        fits = {job.day: or_raise(model) for job, model in executor.each(_fit, jobs)}
        models = {day: model.value for day, model in fits.items()}
        for job in backtest.replay_jobs(backtest.reconstruct(network, settings), models, settings):
            yield Output(job, tuple(run for day in job.models for run in fits[day].sources))


def _schedule(run_days: int) -> str:
    if run_days > 1:
        return f"Dates that share seats are planned every {run_days} days here, and not each night."
    return (
        "Dates that share seats are planned each night, as in a real run, which is slow. For a "
        "quicker look, name fewer backtest.policies or add `--set backtest.run_days=7`."
    )


def replay(
    executor: Executor, flown: Output[Flown], jobs: Iterable[Output[ReplayJob]]
) -> Output[list[Replayed]]:
    """Sell each flight date's requests under every policy."""
    replayed: list[Replayed] = []
    sources: list[UUID] = []
    dates = sum(len(network.departures) for network in flown.value[0])
    with progress("Replaying flight dates", dates) as advance:
        for job, output in executor.each(_replay, jobs):
            replayed += or_raise(output).value
            sources += output.sources
            advance(len(job.cases) * job.share)
    return Output(backtest.merged(replayed), tuple(sources))


def score(path: Path, replayed: Output[list[Replayed]], settings: Settings) -> Scoreboard:
    """Compare the policies, and store the result."""
    scoreboard = or_raise(run_here(_score, replayed, path, replayed.value, settings)).value
    if retained := settings.retention.runs:
        forget_flow_runs(WorkFolder(path), "backtest", retained, [])
    with monitoring("the scoreboard"):
        create_markdown_artifact(str(scoreboard), "yieldtree-backtest", scoreboard.headline)
    return scoreboard


@task(name="read flown", task_run_name="read history", cache_policy=NO_CACHE)
def _read(path: Path, first: dt.date, last: dt.date, settings: Settings) -> Flown:
    wait = settings.run.lock_wait_seconds
    with open_warehouse(path, wait_seconds=wait, on_wait=say) as warehouse:
        check_inputs(warehouse, last)
        networks, histories = backtests.read_flown(warehouse, first, last, settings.load)
    for network in networks:
        check_size(network.departures[:1], network.history, settings)
    return networks, histories


@task(name="refit demand", task_run_name="refit demand: {job.name}", cache_policy=NO_CACHE)
def _fit(job: FitJob) -> DemandModel | None:
    return compute(backtest.fit, job)


@task(name="replay", task_run_name="replay: {job.name}", cache_policy=NO_CACHE)
def _replay(job: ReplayJob) -> list[Replayed]:
    return compute(backtest.replay, job)


@task(name="score", task_run_name="score", cache_policy=NO_CACHE)
def _score(path: Path, replayed: list[Replayed], settings: Settings) -> Scoreboard:
    # The work is done and kept nowhere else, so wait for a lock as long as a nightly run would.
    wait = max(settings.run.lock_wait_seconds, settings.schedule.lock_wait_seconds)
    with open_warehouse(path, write=True, wait_seconds=wait, on_wait=say) as warehouse:
        backtests.store_backtest(
            warehouse,
            replayed,
            list(gains(replayed)),
            **extent(replayed),
            settings=settings.model_dump_json(),
            code_version=code_version(),
            prefect_run_id=str(flow_run.id),
        )
        warehouse.run("queries/warehouse/backtests/prune", kept=settings.retention.runs)
        return Scoreboard(
            warehouse.records("queries/warehouse/backtests/results"),
            warehouse.records("queries/warehouse/backtests/gains"),
        )
