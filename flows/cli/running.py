"""Commands that optimise and publish."""

import datetime as dt
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
    date_option,
)
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings

if TYPE_CHECKING:
    from yieldtree.tasks.domain.runs import RunSummary
    from yieldtree.tasks.settings.server import ServerSettings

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
    ahead: Annotated[
        bool, typer.Option("--ahead", help="Accept a day to come that is well beyond the records.")
    ] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Optimise each flight date on sale that is new, past a DCP, drifted or has changed inputs."""
    run_optimize(warehouse, config, assignments, as_of, solve_all, replay, ahead)


@commands.command()
def restart(
    departure: Annotated[dt.date, date_option("--departure", "The date, or the first one.")],
    dcp: Annotated[int, typer.Option(min=0, metavar="N", help="Root DCP; 0 is the earliest.")],
    until: Annotated[dt.date | None, date_option("--until", "The last date.")] = None,
    leg: Annotated[
        str | None, typer.Option(help="Only the networks of this leg or service.")
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Solve flight dates again from a root DCP, each as of its own day for that DCP."""

    def run() -> "RunSummary":
        from yieldtree.flows import optimize as flows

        return flows.restart(departure, dcp, until, leg, warehouse, config, assignments)

    _run_and_print(run, warehouse, config, assignments)


def run_optimize(
    warehouse: Path,
    config: Path | None,
    assignments: list[str] | None,
    as_of: dt.date | None,
    solve_all: bool = False,
    replay: bool = False,
    ahead: bool = False,
) -> "RunSummary":
    """Run the flow with a Prefect server, and print its summary."""

    def run() -> "RunSummary":
        from yieldtree.flows import optimize as flows

        return flows.optimize(
            as_of, solve_all, replay, False, warehouse, config, assignments, ahead
        )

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
    from yieldtree.flows.cli.session import command_session
    from yieldtree.tasks.domain.runs import RunFailedError

    with command_session(warehouse, _server_settings(warehouse, config, assignments)):
        try:
            summary = flow()
        except RunFailedError as error:
            _print_summary(error.summary, warehouse)
            raise
        _print_summary(summary, warehouse)
    return summary


def _server_settings(
    warehouse: Path, config: Path | None, assignments: list[str] | None
) -> "ServerSettings | None":
    """A mistyped --set is refused at once. A broken file is the run's to report, as under cron."""
    try:
        return read_settings(config, assignments or ()).server
    except InputError:
        try:
            read_settings(config)
        except InputError:
            if warehouse.is_file():
                return None
        raise
