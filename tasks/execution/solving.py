"""The steps that run in parallel. They chain lazily, so few networks are in memory at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.execution.executor import Workers, start_workers
from yieldtree.tasks.execution.jobs import (
    Due,
    Fit,
    NetworkJob,
    TreeJob,
    tree_jobs,
)
from yieldtree.tasks.execution.memory import memory_limit
from yieldtree.tasks.execution.parallel import UnsolvedError, fit_task, solve_task
from yieldtree.tasks.execution.processes import side_processes
from yieldtree.tasks.execution.progress import progress
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.scheduling.agenda import Agenda


@dataclass(frozen=True, eq=False)
class Crew:
    """A run's workers, and the books that are kept of what they finish."""

    run: Run
    workers: Workers
    batched: bool  # one task for all of a network's trees
    advance: Callable[[int], None]

    def solved(self, due: Due, reused: bool = False) -> None:
        self.run.record.solves.append(due.entry.model_copy(update={"reused": reused}))
        self.advance(1)

    def failed(self, error: Exception, due: list[Due]) -> None:
        if due:
            self.run.fail(error, [each.entry for each in due])
            self.advance(len(due))


@contextmanager
def start_crew(run: Run, agenda: Agenda) -> Iterator[Crew]:
    settings = run.settings.run
    if not agenda.departures:  # no need for a cluster
        settings = settings.model_copy(update={"runner": "threads"})
    fitting = int(memory_limit(run.settings) // agenda.most_bytes)
    with (
        timed(run.record.step_seconds, "parallel"),
        start_workers(settings, at_most=fitting) as workers,
        progress("Solving departures", agenda.departures) as advance,
    ):
        many = agenda.departures >= settings.batch_from
        spread = many and settings.runner == "threads" and workers.count > 1
        with side_processes(workers.count if spread else 0):
            yield Crew(run, workers, many and len(agenda.files) >= 2 * workers.count, advance)


def reuse_finished(crew: Crew, agenda: Agenda) -> Iterator[NetworkJob]:
    """Take over what an interrupted run solved from the same data, settings and code."""
    for job in agenda.jobs():
        left = []
        fitted = crew.run.has_result(job.key)
        for due in job.due:
            if fitted and crew.run.has_result(due.entry.key):
                crew.solved(due, reused=True)
            else:
                left.append(due)
        if left:
            yield job.with_due(left)
        else:
            crew.run.record.add_fit(job.network.name, job.as_of, job.key)


def fit_demand_models(crew: Crew, jobs: Iterable[NetworkJob]) -> Iterator[tuple[NetworkJob, Fit]]:
    for job, fit in crew.workers.each(fit_task, jobs):
        if isinstance(fit, Exception):
            crew.failed(fit, job.due)
            continue
        if not crew.run.has_result(job.key):
            crew.run.save_result(job.key, fit.result)
        crew.run.record.add_fit(job.network.name, job.as_of, job.key)
        crew.run.add_seconds(fit.seconds)
        yield job, fit


def share_trees(crew: Crew, fits: Iterable[tuple[NetworkJob, Fit]]) -> Iterator[TreeJob]:
    for job, fit in fits:
        due = job.due
        if fit.refusal:
            crew.failed(fit.refusal, [each for each in due if job.uses_history(each)])
            due = [each for each in due if not job.uses_history(each)]
        yield from tree_jobs(job, fit, due, crew.batched)


def solve_departures(crew: Crew, jobs: Iterable[TreeJob]) -> None:
    """Each result goes to disk as soon as it comes."""
    for job, outcome in crew.workers.each(solve_task, jobs):
        if isinstance(outcome, UnsolvedError):
            outcome = outcome.outcome
        if isinstance(outcome, Exception):
            crew.failed(outcome, job.due)
            continue
        crew.run.add_seconds(outcome.seconds)
        for due in job.due:
            if error := outcome.errors.get(due.entry.key):
                crew.failed(error, [due])
            else:
                crew.run.save_result(due.entry.key, outcome.results[due.entry.key])
                crew.solved(due)
