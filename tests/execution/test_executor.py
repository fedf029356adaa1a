import os
import signal
from collections import Counter

import pytest
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.execution.executor import start_executor
from yieldtree.tasks.execution.graph import Output
from yieldtree.tasks.execution.processes import compute, side_processes
from yieldtree.tasks.settings.operations import RunSettings

pytestmark = pytest.mark.usefixtures("prefect_server")


def test_passing_faults_are_retried_and_bad_data_is_not():
    tries = Counter()

    @task(cache_policy=NO_CACHE)
    def attempt(job):
        tries[job] += 1
        if job == "bad data":
            raise InputError(job)
        if job == "broken disk" or (job == "hiccup" and tries[job] == 1):
            raise OSError(job)
        return job

    @flow
    def run():
        with start_executor(RunSettings(retry_seconds=0)) as workers:
            outcomes = workers.each(
                attempt, map(Output, ["fine", "hiccup", "broken disk", "bad data"])
            )
            return {job: type(outcome.value).__name__ for job, outcome in outcomes}

    assert run() == {
        "fine": "str",
        "hiccup": "str",
        "broken disk": "OSError",
        "bad data": "InputError",
    }
    assert tries == {"fine": 1, "hiccup": 2, "broken disk": 3, "bad data": 1}


def test_jobs_are_drawn_only_as_workers_fall_free():
    @task(cache_policy=NO_CACHE)
    def echo(job):
        return job

    @flow
    def run():
        jobs = iter(range(100))
        with start_executor(RunSettings(workers=8), at_most=2) as workers:
            next(workers.each(echo, map(Output, jobs)))
        return next(jobs)

    assert run() == 3


def test_a_killed_side_process_is_replaced():
    with side_processes(1):
        first = compute(eval, "__import__('os').getpid()")
        assert first != os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            compute(int, "x")
        with pytest.raises(ChildProcessError):
            compute(signal.raise_signal, signal.SIGKILL)
        assert compute(int, "4") == 4
