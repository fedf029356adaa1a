"""The steps that open a run and find its work."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.execution.events import announce_breakdown, reporting_crashes
from yieldtree.tasks.execution.progress import say
from yieldtree.tasks.execution.publishing import publish_earlier
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.ingest.inbox import load_new_files
from yieldtree.tasks.model.solver import check_solver
from yieldtree.tasks.scheduling.agenda import Agenda, gather_due, gather_restart
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import WarehouseLockedError


@contextmanager
def begin_run(
    command: Literal["optimize", "restart"],
    as_of: dt.date | None,
    warehouse: Path,
    settings: Settings,
) -> Iterator[Run]:
    """Have the warehouse to this run alone, and first publish what earlier ones had to keep."""
    try:
        check_solver(settings.model)
        run = Run(command, as_of, warehouse, settings, str(flow_run.id), say)
        with run.folder.exclusive(say), reporting_crashes(run):
            if run.folder.kept_runs():
                with suppress(WarehouseLockedError):  # they will go in with this run's
                    publish_earlier(run)
            with run.open() as opened:
                ((run.record.warehouse_key, run.record.seen_edition, _),) = opened.rows(
                    "queries/warehouse/publish/state"
                )
            yield run
    except OSError as error:
        fault = YieldtreeError(
            f"The run had to stop: {error}. Published controls are unchanged, and the next run "
            "will reuse the work that is finished."
        )
        announce_breakdown(fault, warehouse)
        raise fault from error
    except Exception as error:
        announce_breakdown(error, warehouse)
        raise


@contextmanager
def recording_bad_input(run: Run) -> Iterator[None]:
    """Bad data ends the work, but the run is still recorded with its alert."""
    try:
        yield
    except InputError as error:
        run.record.add_failure(error)


@task(name="load inbox", task_run_name="load {inbox}", cache_policy=NO_CACHE)
def load_inbox(run: Run, inbox: Path, as_of: dt.date) -> None:
    """The files stay where they are, and the warehouse remembers which it has read."""
    with timed(run.record.step_seconds, "load"):
        tables, alerts = load_new_files(run, inbox, as_of)
    for table in tables:
        say(f"Loaded {table.name} from {table.source}: {table.effect}.")
    run.record.loaded += tables
    run.record.add_alerts(alerts)


@task(name="find due departures", task_run_name="find what is due", cache_policy=NO_CACHE)
def find_due(run: Run, as_of: dt.date, solve_all: bool, replay: bool) -> Agenda:
    """Check the input tables, and read the departures on sale that need solving."""
    with run.open() as warehouse:
        with timed(run.record.step_seconds, "check"):
            run.record.add_alerts(check_inputs(warehouse, as_of))
        with timed(run.record.step_seconds, "read"):
            return gather_due(run, warehouse, as_of, solve_all, replay)


@task(name="read departures", task_run_name="read {first} to {last}", cache_policy=NO_CACHE)
def read_departures(run: Run, first: dt.date, last: dt.date, dcp: int, leg: str | None) -> Agenda:
    """Check the input tables, and read those departures as they stood at the DCP."""
    with run.open() as warehouse:
        with timed(run.record.step_seconds, "check"):
            run.record.add_alerts(check_inputs(warehouse, first))
        with timed(run.record.step_seconds, "read"):
            return gather_restart(run, warehouse, first, last, dcp, leg)
