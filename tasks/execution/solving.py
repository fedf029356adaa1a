"""The steps that run in parallel: adjust demand, reduce trees, and solve.

Each draws its inputs from the one before only as workers fall free, so that few networks' models
and trees are in memory at once. A task that fails takes only its own flight dates with it.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar
from uuid import UUID

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import Solve, timed
from yieldtree.tasks.domain.threads import sharing_among
from yieldtree.tasks.execution import jobs
from yieldtree.tasks.execution.executor import Executor, start_executor
from yieldtree.tasks.execution.graph import Output
from yieldtree.tasks.execution.jobs import Finished, NetworkJob, PlanJob, Waiting
from yieldtree.tasks.execution.memory import memory_limit
from yieldtree.tasks.execution.processes import compute, side_processes
from yieldtree.tasks.execution.progress import progress
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.forecast.model import DemandModel

Job = TypeVar("Job", NetworkJob, PlanJob)
Value = TypeVar("Value")

# Entries of `Network.uses` from which threads scale, so side processes would only copy data.
_LARGE = 10_000


@dataclass(frozen=True, eq=False)
class ParallelWork:
    run: Run
    executor: Executor
    batched: bool  # all of a network's trees in one task
    advance: Callable[[int], None]

    def each(
        self, task: Task[[Job], Finished[Value]], inputs: Iterable[Output[Job]]
    ) -> Iterator[tuple[Job, Output[Value]]]:
        """Run the task on each job, keep its rows on disk, and record what failed in it."""
        for job, output in self.executor.each(task, inputs):
            result = output.value
            if isinstance(result, PartlyFailedError):
                result = result.finished
            if isinstance(result, Exception):
                self._fail(result, job.solves)
                continue
            for error, solves in result.failures:
                self._fail(error, solves)
            self.run.record.add_seconds(result.seconds)
            self.run.checkpoints.save(result.rows)
            yield job, output.giving(result.value)

    def record(self, solves: list[Solve]) -> None:
        self.run.record.solves += solves
        self.advance(len(solves))

    def _fail(self, error: Exception, solves: list[Solve]) -> None:
        self.run.record.fail(error, solves)
        self.advance(len(solves))


@contextmanager
def in_parallel(run: Run, networks: Output[list[NetworkJob]]) -> Iterator[ParallelWork]:
    """Start as many workers as there is memory for."""
    settings, due = run.settings.run, sum(len(job.solves) for job in networks.value)
    if not due:  # no need for a cluster
        settings = settings.model_copy(update={"runner": "threads"})
    largest = max((job.memory for job in networks.value), default=1)
    with (
        timed(run.record.step_seconds, "parallel"),
        start_executor(settings, at_most=int(memory_limit(run.settings) // largest)) as executor,
        progress("Solving flight dates", due) as advance,
    ):
        is_large, count = due >= settings.batch_from, len(networks.value)
        processes = executor.side_processes if is_large else 0
        threads_each = max(executor.side_processes // max(count, 1), 1)
        batched = is_large and count >= 2 * executor.workers
        with side_processes(processes), sharing_among(threads_each):
            yield ParallelWork(run, executor, batched, advance)


def adjust_demand(
    work: ParallelWork, networks: Output[list[NetworkJob]]
) -> Iterator[Output[tuple[NetworkJob, DemandModel | None]]]:
    """Fit each network's demand. The dates that a shift of pace has moved become due."""
    waiting: dict[str, tuple[Waiting, ...]] = {}  # they stay here, since few nights need them

    def to_fit(job: NetworkJob) -> Output[NetworkJob]:
        waiting[job.key] = job.waiting
        return networks.giving(replace(job, waiting=()))

    for job, model in work.each(_adjust_demand, map(to_fit, _unfinished(work, networks))):
        work.run.record.add_fit(job.network.name, job.as_of, job.key)
        shifted = job.with_shifted(waiting.pop(job.key), model.value)
        work.run.record.skipped -= (more := len(shifted.solves) - len(job.solves))
        work.advance(-more)
        yield model.giving((shifted, model.value))


def reduce_trees(
    work: ParallelWork, demand: Iterable[Output[tuple[NetworkJob, DemandModel | None]]]
) -> Iterator[Output[PlanJob]]:
    """Resample a fan for each network, day cluster and root DCP, and reduce it to a tree."""
    shared = (
        fitted.giving(job)
        for fitted in demand
        for job in jobs.tree_jobs(*fitted.value, work.batched)
    )
    for _, trees in work.each(_reduce_tree, shared):
        yield from map(trees.giving, trees.value.parts())


def solve(work: ParallelWork, trees: Iterable[Output[PlanJob]]) -> Output[None]:
    """Solve each flight date's programme on its tree, and derive its controls."""
    sources: list[UUID] = []
    for _, solved in work.each(_solve, trees):
        work.record(solved.value)
        sources += solved.sources
    return Output(None, tuple(sources))


def _unfinished(work: ParallelWork, networks: Output[list[NetworkJob]]) -> Iterator[NetworkJob]:
    """Without what an interrupted run solved from the same data, settings and code."""
    finished = work.run.checkpoints
    while networks.value:
        job = networks.value.pop(0)  # the flow still holds the list
        reused = [solve for solve in job.solves if solve.key in finished and job.key in finished]
        if reused:
            work.record([solve.model_copy(update={"reused": True}) for solve in reused])
        if len(reused) < len(job.solves):
            yield job.without(reused)
        else:
            work.run.record.add_fit(job.network.name, job.as_of, job.key)


class PartlyFailedError(YieldtreeError):
    """Fails a task in the UI, and still carries its other flight dates' results."""

    def __init__(self, finished: Finished[Any]) -> None:
        super().__init__(finished)
        self.finished = finished

    def __str__(self) -> str:
        (error, (first, *_)), *_ = self.finished.failures
        failed = sum(len(solves) for _, solves in self.finished.failures)
        return f"{failed} flight date(s) failed. {first.departure_date}: {error}"

    __repr__ = __str__


def _step(name: str, function: Callable[[Job], Finished[Value]]) -> Task[[Job], Finished[Value]]:
    def run(job: Job) -> Finished[Value]:
        is_small = job.network.uses.nnz < _LARGE
        finished = compute(function, job) if is_small else function(job)
        if finished.failures:
            raise PartlyFailedError(finished)
        return finished

    run.__name__ = function.__name__  # which Dask's dashboard shows
    return task(
        name=name,
        task_run_name=f"{name}: {{job.name}}",
        description=function.__doc__,
        cache_policy=NO_CACHE,
        persist_result=False,
    )(run)


_adjust_demand = _step("adjust demand", jobs.adjust_demand)
_reduce_tree = _step("reduce tree", jobs.reduce_trees)
_solve = _step("solve", jobs.solve)
