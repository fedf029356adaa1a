"""The nightly flow: from the inbox to published controls."""

import datetime as dt
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from yieldtree.flows.restart import restart
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.execution.publishing import announce, export, publish, report
from yieldtree.tasks.execution.reading import (
    check_day,
    find_due,
    latest_day,
    load_inbox,
    read_history,
    record_closures,
)
from yieldtree.tasks.execution.run import begin_run, reporting_failure
from yieldtree.tasks.execution.solving import adjust_demand, in_parallel, reduce_trees, solve
from yieldtree.tasks.scheduling.nightly import closed_day, with_nightly_wait
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings

__all__ = ["optimize", "restart"]  # deployments name both by this module


def _run_name() -> str:
    given = flow_run.parameters
    day = f"as of {given['as_of']}" if given["as_of"] else f"on {dt.date.today()}"
    return f"optimize {Path(given['warehouse']).stem} {day}"


@flow(name="optimize", flow_run_name=_run_name, persist_result=False)
def optimize(
    as_of: dt.date | None = None,
    solve_all: bool = False,
    replay: bool = False,
    nightly: bool = False,
    warehouse: Path = DEFAULT_WAREHOUSE,
    config: Path | None = None,
    assignments: list[str] | None = None,
    ahead: bool = False,
) -> RunSummary:
    """Optimise every flight date on sale that is due, and publish its controls.

    Args:
        as_of: The last day whose bookings count. Today by default, or in a nightly run the day
            that `schedule.as_of` names.
        solve_all: Solve the flight dates that are not due as well.
        replay: Also replace controls that are as of a later day.
        nightly: Follow the `schedule` settings: the inbox, the calendar and the wait for locks.
        warehouse: The DuckDB warehouse.
        config: The settings file; yieldtree.toml if it is there.
        assignments: Changes to the settings, each as key=value.
        ahead: Accept an `as_of` that is still to come and well beyond the records.
    """
    with reporting_failure("optimize", as_of, warehouse):
        settings = read_settings(config, assignments or ())
        day = as_of or dt.date.today()
        if nightly:
            day = as_of or closed_day(settings.schedule, flow_run.scheduled_start_time)
            settings = with_nightly_wait(settings)

        with begin_run("optimize", day, warehouse, settings) as run:
            if solve_all and not (as_of or replay):
                day = latest_day(run, day)
            run.record.as_of, run.record.replay = day, replay
            loaded = load_inbox(run, settings.schedule.inbox if nightly else None, day)
            recorded = record_closures(run, check_day(run, loaded, day, ahead), day)
            with run.open() as tables:
                due = find_due(run, tables, recorded, day, solve_all)
                networks = read_history(run, due)
            with in_parallel(run, networks) as work:
                demand = adjust_demand(work, networks)
                trees = reduce_trees(work, demand)
                plans = solve(work, trees)
            published = publish(run, plans)
            exported = export(run, published)
            reported = report(run, published.giving(exported))
            return announce(run, reported)
