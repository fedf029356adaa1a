"""The flows that solve departures and publish their controls."""

import datetime as dt
from pathlib import Path
from typing import cast

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import Completed

from yieldtree.flows.cli.options import DEFAULT_WAREHOUSE
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import NO_BOOKINGS, RunSummary
from yieldtree.tasks.execution.events import announce, final_state
from yieldtree.tasks.execution.publishing import export, publish
from yieldtree.tasks.execution.reading import (
    begin_run,
    find_due,
    load_inbox,
    read_departures,
    recording_bad_input,
)
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.execution.solving import (
    fit_demand_models,
    reuse_finished,
    share_trees,
    solve_departures,
    start_crew,
)
from yieldtree.tasks.reporting.summary import headline
from yieldtree.tasks.scheduling.agenda import Agenda
from yieldtree.tasks.scheduling.nightly import closed_day, patient
from yieldtree.tasks.settings import read_settings


def _optimize_name() -> str:
    given = flow_run.parameters
    day = f"as of {given['as_of']}" if given["as_of"] else f"on {dt.date.today()}"
    return f"optimize {Path(given['warehouse']).stem} {day}"


def _restart_name() -> str:
    given = flow_run.parameters
    until = f" to {given['until']}" if given["until"] else ""
    what = given["leg"] or Path(given["warehouse"]).stem
    return f"restart {what} {given['departure']}{until} from DCP {given['dcp']}"


@flow(name="optimize", flow_run_name=_optimize_name, persist_result=False)
def optimize(
    as_of: dt.date | None = None,
    solve_all: bool = False,
    replay: bool = False,
    nightly: bool = False,
    warehouse: Path = DEFAULT_WAREHOUSE,
    config: Path | None = None,
    assignments: list[str] | None = None,
) -> RunSummary:
    """Optimise every departure on sale that is due, and publish its controls.

    Args:
        as_of: The last day whose bookings count. Today by default, or in a nightly run the day
            that `schedule.as_of` names.
        solve_all: Solve the departures that are not due as well.
        replay: Also replace controls that are as of a later day.
        nightly: Follow the `schedule` settings: the inbox, the calendar and the wait for locks.
        warehouse: The DuckDB warehouse.
        config: The settings file; yieldtree.toml if it is there.
        assignments: Changes to the settings, each as key=value.
    """
    settings = read_settings(config, assignments or ())
    if nightly:
        as_of, settings = as_of or closed_day(settings.schedule), patient(settings)
    as_of = as_of or dt.date.today()
    with begin_run("optimize", as_of, warehouse, settings) as run:
        with recording_bad_input(run):
            if nightly and settings.schedule.inbox:
                load_inbox(run, settings.schedule.inbox, as_of)
            _solve(run, find_due(run, as_of, solve_all, replay))
        return _finish(run)


@flow(name="restart", flow_run_name=_restart_name, persist_result=False)
def restart(
    departure: dt.date,
    dcp: int,
    until: dt.date | None = None,
    leg: str | None = None,
    warehouse: Path = DEFAULT_WAREHOUSE,
    config: Path | None = None,
    assignments: list[str] | None = None,
) -> RunSummary:
    """Solve departures again from a root DCP, each as of its own day for it, and publish them.

    Args:
        departure: The departure date, or the first of a range.
        dcp: The root, numbered from 0 for the earliest.
        until: The last departure date of the range.
        leg: Only the network that has this leg; all networks by default.
        warehouse: The DuckDB warehouse.
        config: The settings file; yieldtree.toml if it is there.
        assignments: Changes to the settings, each as key=value.
    """
    settings = read_settings(config, assignments or ())
    if until and until < departure:
        raise InputError(f"--until {until} lies before --departure {departure}.")
    with begin_run("restart", None, warehouse, settings) as run:
        _solve(run, read_departures(run, departure, until or departure, dcp, leg))
        return _finish(run)


def _solve(run: Run, agenda: Agenda) -> None:
    with start_crew(run, agenda) as crew:
        networks = reuse_finished(crew, agenda)
        models = fit_demand_models(crew, networks)  # unconstrain, cluster days
        groups = share_trees(crew, models)  # by network, day cluster and root DCP
        solve_departures(crew, groups)  # resample, reduce, condition, solve, derive controls


def _finish(run: Run) -> RunSummary:
    summary = publish(run)
    if run.settings.export.folder:
        summary = export(run, summary)
    announce(summary, run.folder.warehouse)
    missing = [alert for alert in run.record.alerts if alert.kind == NO_BOOKINGS]
    if missing and summary.status == "completed":
        message = f"{headline(summary)} {missing[0]}"
        return cast(RunSummary, Completed(name="BookingsMissing", message=message, data=summary))
    return final_state(summary)
