"""Commands that show or change what is published, without solving and without Prefect."""

import datetime as dt
import sys
from collections.abc import Iterator
from contextlib import contextmanager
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
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    from yieldtree.tasks.settings import Settings
    from yieldtree.tasks.warehouse.connection import Warehouse

commands = typer.Typer()


@commands.command()
def status(
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Say what is published, how the latest runs went, and what needs an analyst."""
    from yieldtree.tasks.reporting.status import status_of
    from yieldtree.tasks.settings import Settings, read_settings

    try:
        settings = read_settings(config, assignments or ())
    except InputError:  # they fail the runs too, which is when `status` is needed
        if warehouse.is_file():
            print(status_of(warehouse, Settings()), end="\n\n", flush=True)
        raise
    print(status_of(warehouse, settings))


@commands.command()
def publish(
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Publish the results that were kept because the warehouse was locked or the disk full."""
    from yieldtree.tasks.settings import read_settings
    from yieldtree.tasks.warehouse.work_folder import WorkFolder

    settings = read_settings(config, assignments or ())
    WorkFolder(warehouse).require()
    if not WorkFolder(warehouse).kept_runs():
        print("No results are waiting to be published.")
        return
    with _up_to_date(warehouse, settings):
        pass


@commands.command()
def rollback(
    run: Annotated[int, typer.Argument(metavar="RUN", help="A run_id, as `status` lists them.")],
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Publish again what was published after an earlier run."""
    from yieldtree.tasks.settings import read_settings
    from yieldtree.tasks.warehouse.rollback import roll_back

    with _up_to_date(warehouse, read_settings(config, assignments or ())) as opened:
        done = roll_back(opened, run)
        print(f"Back at run {run}: the controls of {done.restored:,} flight dates are restored.")
        if done.withdrawn:
            print(f"{done.withdrawn:,} flight dates had none then, and are due again.")


@commands.command()
def confirm(
    departure: Annotated[
        dt.date | None, date_option("--departure", "The date, or the first one.")
    ] = None,
    until: Annotated[dt.date | None, date_option("--until", "The last date.")] = None,
    leg: Annotated[
        str | None, typer.Option(help="Only the networks of this leg or service.")
    ] = None,
    every_date: Annotated[bool, typer.Option("--all", help="Every date that is held.")] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Confirm that collapsed bookings are right, so that the next run solves on them."""
    from yieldtree.tasks.reporting.labels import network_labels
    from yieldtree.tasks.scheduling.holds import confirm_collapses
    from yieldtree.tasks.settings import read_settings

    read_settings(config, assignments or ())
    if every_date == bool(departure):
        raise InputError("Say what to confirm: either --departure DATE, or --all.")
    confirmed = confirm_collapses(warehouse, departure, until, leg)
    labels = network_labels(warehouse)
    for network, date in confirmed:
        print(f"  {labels.get(network, network)} {date}")
    print(f"Confirmed {len(confirmed):,} flight date(s) for the next `yieldtree optimize`.")


@commands.command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The new file to write.")],
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Copy the warehouse safely, even while `serve` runs."""
    from yieldtree.tasks.settings import read_settings
    from yieldtree.tasks.warehouse.backups import back_up

    back_up(warehouse, file, read_settings(config, assignments or ()).run.lock_wait_seconds)
    print(f"Backed {warehouse} up to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


@commands.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")],
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Put a backup in the warehouse's place. What was there is kept under another name."""
    from yieldtree.tasks.settings import read_settings
    from yieldtree.tasks.warehouse import backups

    settings = read_settings(config, assignments or ())
    aside = backups.restore(file, warehouse, settings.run.lock_wait_seconds)
    kept = f" What was there is now {aside}." if aside else ""
    print(f"Restored {warehouse} from {file}.{kept}")
    print("Load the files that have come since, and run `yieldtree optimize`.")
    if folder := settings.handover.folder:
        print(f"Nothing is handed over until `yieldtree export {folder} --handover --take-over`.")


@contextmanager
def _up_to_date(path: Path, settings: "Settings") -> Iterator["Warehouse"]:
    """The warehouse with all kept runs published; afterwards the export follows the changes."""
    from yieldtree.tasks.reporting.outlets import write_outlets
    from yieldtree.tasks.reporting.summary import headline
    from yieldtree.tasks.warehouse.checkpoints import Checkpoints
    from yieldtree.tasks.warehouse.connection import open_warehouse
    from yieldtree.tasks.warehouse.publish import publish_kept
    from yieldtree.tasks.warehouse.work_folder import WorkFolder

    def say(message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    folder, wait = WorkFolder(path), settings.run.lock_wait_seconds
    with folder.exclusive(say):
        with open_warehouse(path, write=True, wait_seconds=wait) as warehouse:
            for summary in publish_kept(
                warehouse, Checkpoints(folder), settings.retention.runs, say
            ).values():
                print(f"Published. {headline(summary)}")
            yield warehouse
        for written in write_outlets(path, settings):
            print(written)
