"""Commands that optimise and publish."""

import datetime as dt
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
    date_option,
)
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    from yieldtree.tasks.domain.runs import RunSummary

commands = typer.Typer()

_ALERTS_SHOWN = 5


@commands.command()
def optimize(
    as_of: Annotated[
        dt.date | None, date_option("--as-of", "The last day whose bookings count; today.")
    ] = None,
    solve_all: Annotated[bool, typer.Option("--all", help="Also those that are not due.")] = False,
    replay: Annotated[
        bool, typer.Option("--replay", help="Also replace controls that are as of a later day.")
    ] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Optimise each flight date on sale that is new, past a DCP, drifted or has changed inputs."""
    run_optimize(warehouse, config, assignments, as_of or dt.date.today(), solve_all, replay)


@commands.command()
def restart(
    departure: Annotated[dt.date, date_option("--departure", "The date, or the first one.")],
    dcp: Annotated[int, typer.Option(min=0, metavar="N", help="Root DCP; 0 is the earliest.")],
    until: Annotated[dt.date | None, date_option("--until", "The last date.")] = None,
    leg: Annotated[str | None, typer.Option(help="Only the network that has this leg.")] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Solve flight dates again from a root DCP, each as of its own day for that DCP."""

    def run() -> "RunSummary":
        from yieldtree.flows import optimize as flows

        return flows.restart(departure, dcp, until, leg, warehouse, config, assignments)

    _run_and_print(run, warehouse, config, assignments)


@commands.command()
def serve(
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Start the nightly schedule, the Prefect UI and the desk, until Ctrl-C."""
    from yieldtree.flows.cli.desk import print_address, serving
    from yieldtree.flows.cli.server import LocalServer
    from yieldtree.flows.cli.server.secret import read_secret
    from yieldtree.flows.cli.session import prefect_session, server_answers
    from yieldtree.tasks.settings import read_settings
    from yieldtree.tasks.warehouse.connection import open_warehouse
    from yieldtree.tasks.warehouse.work_folder import WorkFolder

    settings = read_settings(config, assignments or ())
    schedule = settings.schedule
    if schedule.inbox and not warehouse.exists():
        with open_warehouse(warehouse, create=True):
            pass  # the first night's files will fill it
    with prefect_session(warehouse, settings.server, ui_port=schedule.port) as url:
        from yieldtree.flows.deployments import deployments, nightly_schedule
        from yieldtree.flows.serve import serve_deployments

        folder, ui = WorkFolder(warehouse), url.removesuffix("/api")
        own = LocalServer(folder.prefect).is_at(url)
        served = deployments(
            warehouse, config, assignments or (), nightly_schedule(schedule), shared_server=not own
        )
        print(f"Serving {warehouse}: optimize runs at '{schedule.cron}' ({schedule.timezone}).")
        print(f"The Prefect UI is at {ui}. Ctrl-C stops.")
        if own and settings.server.protected:
            print(f"Its password is the text of {folder.secret}.")
            if sys.stdout.isatty():  # others may read a log
                print(f"This link signs you in: {ui}/sign-in#{quote(read_secret(folder.secret))}")
        with serving(warehouse, config, assignments or (), any_port=True) as address:
            print_address(address, folder, settings.server.protected)
            print(f"The nightly deployment is {served[0].full_name}.", flush=True)
            serve_deployments(served, lambda: server_answers(url))


def run_optimize(
    warehouse: Path,
    config: Path | None,
    assignments: list[str] | None,
    as_of: dt.date,
    solve_all: bool = False,
    replay: bool = False,
) -> "RunSummary":
    """Run the flow with a Prefect server, and print its summary."""

    def run() -> "RunSummary":
        from yieldtree.flows import optimize as flows

        return flows.optimize(as_of, solve_all, replay, False, warehouse, config, assignments)

    return _run_and_print(run, warehouse, config, assignments)


def _print_summary(summary: "RunSummary", warehouse: Path) -> None:
    from yieldtree.tasks.reporting.labels import with_labels
    from yieldtree.tasks.reporting.summary import headline, reasons

    print(headline(summary))
    if summary.revenue_by_date:
        revenue = f"{summary.expected_revenue:,.0f}"
        print(
            f"Due as: {reasons(summary)}. "
            f"Expected revenue to come: {revenue} from the flight dates that this run solved."
        )
    shown = with_labels(summary, warehouse).alerts[:_ALERTS_SHOWN]
    for alert in shown:
        print(f"  {alert.severity}: {alert}")
    if (more := summary.alert_count - len(shown)) > 0:
        print(f"  and {more:,} more alerts: see `yieldtree status`, or the view `alerts`.")
    sys.stdout.flush()


def _run_and_print(
    flow: Callable[[], "RunSummary"],
    warehouse: Path,
    config: Path | None,
    assignments: list[str] | None,
) -> "RunSummary":
    from yieldtree.flows.cli.session import prefect_session
    from yieldtree.tasks.domain.runs import RunFailedError
    from yieldtree.tasks.settings import read_settings

    with prefect_session(warehouse, read_settings(config, assignments or ()).server):
        try:
            summary = flow()
        except RunFailedError as error:
            _print_summary(error.summary, warehouse)
            raise
        _print_summary(summary, warehouse)
    return summary
