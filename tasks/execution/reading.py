"""The steps that use the warehouse before the solves: load, find what is due, and read."""

import datetime as dt
from pathlib import Path
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.execution.graph import Output, or_raise, run_here
from yieldtree.tasks.execution.jobs import NetworkJob, network_jobs
from yieldtree.tasks.execution.progress import say
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.ingest.inbox import load_new_files
from yieldtree.tasks.scheduling import in_force
from yieldtree.tasks.scheduling.agenda import DueNetwork, due_at_dcp, due_on
from yieldtree.tasks.scheduling.ahead import check_ahead
from yieldtree.tasks.warehouse.business_day import BusinessDay, is_to_come
from yieldtree.tasks.warehouse.connection import Warehouse

Value = TypeVar("Value")


def latest_day(run: Run, as_of: dt.date) -> dt.date:
    """That day, or the business day if a run by hand has already closed a later one."""
    with run.open() as warehouse:
        day = BusinessDay.read(warehouse, in_time=True)
    return max(as_of, day.as_of) if day else as_of


def load_inbox(run: Run, inbox: Path | None, as_of: dt.date) -> Output[bool]:
    """Load the files that are new in the inbox, if there is one. False if they were refused."""
    if inbox is None:
        return Output(True)
    return _or_recorded(run, run_here(_load, Output(None), run, inbox, as_of), False)


def check_day(run: Run, loaded: Output[bool], as_of: dt.date, ahead: bool) -> Output[bool]:
    """Refuse a day that is still to come and well beyond the records, unless it is meant."""
    if not (loaded.value and is_to_come(as_of, dt.date.today())):
        return loaded
    try:
        with run.open() as warehouse:
            run.record.is_ahead = check_ahead(warehouse, as_of, ahead)
    except InputError as error:
        run.record.add_failure(error)
        return loaded.giving(False)
    return loaded


def record_closures(run: Run, loaded: Output[bool], as_of: dt.date) -> Output[bool]:
    """Record what the published controls have closed, if they are in force."""
    if not (loaded.value and run.settings.demand.controls_in_force):
        return loaded
    return _or_recorded(run, run_here(_record, loaded, run, as_of), False)


def find_due(
    run: Run, warehouse: Warehouse, loaded: Output[bool], as_of: dt.date, solve_all: bool
) -> Output[list[DueNetwork]]:
    """Check the input tables, and find the flight dates on sale that need solving."""
    if not loaded.value:  # nothing is solved on stale bookings
        return loaded.giving([])
    due = run_here(_find_due, loaded, run, warehouse, as_of, solve_all)
    return _or_recorded(run, due, [])


def find_at_dcp(
    run: Run, warehouse: Warehouse, first: dt.date, last: dt.date, dcp: int, leg: str | None
) -> Output[list[DueNetwork]]:
    """Check the input tables, and find those flight dates as they stood at the DCP."""
    return or_raise(run_here(_find_at_dcp, Output(None), run, warehouse, first, last, dcp, leg))


def read_history(run: Run, due: Output[list[DueNetwork]]) -> Output[list[NetworkJob]]:
    """Read the due networks' histories and sponsor flights, while the warehouse is open."""
    if not due.value:
        return due.giving([])
    return _or_recorded(run, run_here(_read, due, run, due.value), [])


@task(name="load", task_run_name="load the inbox", cache_policy=NO_CACHE)
def _load(run: Run, inbox: Path, as_of: dt.date) -> bool:
    with timed(run.record.step_seconds, "load"):
        tables, alerts = load_new_files(run.folder.warehouse, run.settings, inbox, as_of, say)
    for table in tables:
        say(f"Loaded {table.name} from {table.source}: {table.effect}.")
    run.record.loaded += tables
    run.record.add_alerts(alerts)
    return True


@task(name="record closures", task_run_name="record what was closed", cache_policy=NO_CACHE)
def _record(run: Run, as_of: dt.date) -> bool:
    with timed(run.record.step_seconds, "record"), run.open(write=True) as warehouse:
        in_force.record_closures(warehouse, as_of, run.settings)
    return True


@task(name="find what is due", task_run_name="find what is due", cache_policy=NO_CACHE)
def _find_due(run: Run, warehouse: Warehouse, as_of: dt.date, solve_all: bool) -> list[DueNetwork]:
    _check(run, warehouse, as_of)
    with timed(run.record.step_seconds, "read"):
        return due_on(warehouse, run.checkpoints, run.settings, run.record, as_of, solve_all)


@task(name="find flight dates", task_run_name="find the flight dates", cache_policy=NO_CACHE)
def _find_at_dcp(
    run: Run, warehouse: Warehouse, first: dt.date, last: dt.date, dcp: int, leg: str | None
) -> list[DueNetwork]:
    _check(run, warehouse, first)
    with timed(run.record.step_seconds, "read"):
        return due_at_dcp(warehouse, run.folder, run.settings, run.record, first, last, dcp, leg)


@task(name="read", task_run_name="read history", cache_policy=NO_CACHE)
def _read(run: Run, due: list[DueNetwork]) -> list[NetworkJob]:
    with timed(run.record.step_seconds, "read"):
        return list(network_jobs(due, run.settings, run.record))


def _check(run: Run, warehouse: Warehouse, as_of: dt.date) -> None:
    with timed(run.record.step_seconds, "check"):
        run.record.add_alerts(check_inputs(warehouse, as_of))


def _or_recorded(run: Run, output: Output[Value | Exception], otherwise: Value) -> Output[Value]:
    """Bad data ends the work, but the run is still published with its alert."""
    if isinstance(output.value, InputError):
        run.record.add_failure(output.value)
        return output.giving(otherwise)
    return or_raise(output)
