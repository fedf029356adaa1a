"""The flow that solves flight dates again from a new root DCP."""

import datetime as dt
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.execution.publishing import announce, export, publish
from yieldtree.tasks.execution.reading import find_at_dcp, read_history
from yieldtree.tasks.execution.run import begin_run, reporting_failure
from yieldtree.tasks.execution.solving import adjust_demand, in_parallel, reduce_trees, solve
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings


def _run_name() -> str:
    given = flow_run.parameters
    until = f" to {given['until']}" if given["until"] else ""
    what = given["leg"] or Path(given["warehouse"]).stem
    return f"restart {what} {given['departure']}{until} from DCP {given['dcp']}"


@flow(name="restart", flow_run_name=_run_name, persist_result=False)
def restart(
    departure: dt.date,
    dcp: int,
    until: dt.date | None = None,
    leg: str | None = None,
    warehouse: Path = DEFAULT_WAREHOUSE,
    config: Path | None = None,
    assignments: list[str] | None = None,
) -> RunSummary:
    """Solve flight dates again from a root DCP, each as of its own day for it, and publish them.

    Args:
        departure: The departure date, or the first of a range.
        dcp: The root, numbered from 0 for the earliest.
        until: The last departure date of the range.
        leg: Only the networks of this leg or service; all networks by default.
        warehouse: The DuckDB warehouse.
        config: The settings file; yieldtree.toml if it is there.
        assignments: Changes to the settings, each as key=value.
    """
    with reporting_failure("restart", None, warehouse):
        settings = read_settings(config, assignments or ())
        if until and until < departure:
            raise InputError(f"--until {until} lies before --departure {departure}.")

        with begin_run("restart", None, warehouse, settings) as run:
            with run.open() as tables:
                due = find_at_dcp(run, tables, departure, until or departure, dcp, leg)
                networks = read_history(run, due)
            with in_parallel(run, networks) as work:
                demand = adjust_demand(work, networks)
                trees = reduce_trees(work, demand)
                plans = solve(work, trees)
            published = publish(run, plans)
            exported = export(run, published)
            return announce(run, exported)
