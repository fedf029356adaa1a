"""Commands that show and export what is published. None of them imports Prefect."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
    date_option,
)
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings
from yieldtree.tasks.settings.analyst import ExportFormat

commands = typer.Typer()


@commands.command()
def report(
    file: Annotated[Path, typer.Argument(help="The HTML file to write.")],
    departure: Annotated[
        dt.date | None, date_option("--departure", "The date that the page opens on.")
    ] = None,
    leg: Annotated[
        str | None,
        typer.Option("--leg", metavar="LEG", help="Chart only what uses this leg or service."),
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Write what is published as one page that works offline."""
    from yieldtree.tasks.reporting.page import write_report

    settings = read_settings(config, assignments or ())
    write_report(warehouse, file, settings, departure, leg)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")


@commands.command()
def explain(
    departure: Annotated[dt.date, date_option("--departure", "The departure date.")],
    itinerary: Annotated[
        str | None, typer.Option(metavar="CODE", help="The product's itinerary.")
    ] = None,
    fare_class: Annotated[
        str | None, typer.Option("--fare-class", "--class", metavar="CODE", help="Its fare class.")
    ] = None,
    pos: Annotated[
        str | None, typer.Option(metavar="CODE", help="Its point of sale; by default each in turn.")
    ] = None,
    leg: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="A leg or service, in place of the itinerary."),
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Say why one product, or each class of a leg, is open or closed on one date."""
    from yieldtree.tasks.desk.explanation import explain as in_words
    from yieldtree.tasks.warehouse.connection import open_warehouse

    settings = read_settings(config, assignments or ())
    with open_warehouse(warehouse, wait_seconds=settings.run.lock_wait_seconds) as opened:
        text = in_words(opened, settings, departure, itinerary, fare_class, pos, leg)
    print(text)


@commands.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    file_format: Annotated[
        ExportFormat | None, typer.Option("--format", help="By default the setting export.format.")
    ] = None,
    changed: Annotated[
        bool | None,
        typer.Option(
            "--changed/--all",
            help="Only what changed since the last export to DIR, in a subfolder; or everything.",
        ),
    ] = None,
    handover: Annotated[
        bool,
        typer.Option(
            "--handover",
            help="For an inventory system: the next days' bid prices, and the limits that changed.",
        ),
    ] = False,
    take_over: Annotated[
        bool,
        typer.Option(
            "--take-over", help="Hand over to a folder that another warehouse has filled."
        ),
    ] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Write the published controls as CSV, Parquet or xlsx files."""
    from yieldtree.tasks.reporting.export import export_controls
    from yieldtree.tasks.reporting.handover import hand_over

    if handover:
        given = [f"handover.format={file_format}"] if file_format else []
        settings = read_settings(config, [*(assignments or ()), *given])
        wait = settings.run.lock_wait_seconds
        print(hand_over(warehouse, folder, settings.handover, wait, changed is False, take_over))
        return
    if take_over:
        raise InputError("--take-over goes with --handover.")
    flags = {"export.format": file_format, "export.changed": changed}
    given = [f"{key}={value}" for key, value in flags.items() if value is not None]
    settings = read_settings(config, [*(assignments or ()), *given])
    print(export_controls(warehouse, folder, settings.export, settings.run.lock_wait_seconds))
