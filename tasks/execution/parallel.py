"""The two tasks that workers run. They get all that they need, and open no file."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.execution.jobs import (
    Fit,
    NetworkJob,
    Outcome,
    TreeJob,
    fit_network,
    solve_groups,
)
from yieldtree.tasks.execution.processes import compute


class UnsolvedError(YieldtreeError):
    """Fails a task in the UI, and still carries its other departures' results."""

    def __init__(self, message: str, outcome: Outcome) -> None:
        super().__init__(message, outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return str(self.args[0])

    __repr__ = __str__


@task(
    name="fit demand", task_run_name="fit {job.name}", cache_policy=NO_CACHE, persist_result=False
)
def fit_task(job: NetworkJob) -> Fit:
    """Unconstrain one network's history, and cluster its days."""
    return compute(fit_network, job)


@task(name="solve", task_run_name="solve {job.name}", cache_policy=NO_CACHE, persist_result=False)
def solve_task(job: TreeJob) -> Outcome:
    """Resample a fan, reduce it to a tree, and solve the departures that share it."""
    outcome = compute(solve_groups, job)
    if outcome.errors:
        failed = next(due for due in job.due if due.entry.key in outcome.errors)
        message = f"{failed.departure.date}: {outcome.errors[failed.entry.key]}"
        raise UnsolvedError(f"{len(outcome.errors)} of {len(job.due)} failed. {message}", outcome)
    return outcome
