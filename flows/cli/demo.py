"""Commands that show the product on simulated data."""

import datetime as dt
import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
    date_option,
)
from yieldtree.flows.cli.running import run_optimize
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, Settings, read_settings

commands = typer.Typer()


@commands.command()
def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where the input files and the report go.")
    ] = Path("yieldtree-demo"),
    airline: Annotated[
        Literal["hub", "paper"],
        typer.Option(help="A small hub and a low-cost route, or one flight of the paper's size."),
    ] = "hub",
    as_of: Annotated[
        dt.date | None,
        date_option("--as-of", "The last day of the data; today, or an earlier demo's in DIR."),
    ] = None,
    files_only: Annotated[
        bool, typer.Option("--files-only", help="Write the input files, and stop.")
    ] = False,
    events: Annotated[
        bool, typer.Option("--events", help="Plant a few events for the morning queue to find.")
    ] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Write simulated input files, load them, optimise, and write a report."""
    print("Simulating an airline ...", flush=True)  # before the imports, which take seconds
    from yieldtree.tasks.ingest.load import load_folder
    from yieldtree.tasks.reporting.page import write_report
    from yieldtree.tasks.simulation.airlines import AIRLINES
    from yieldtree.tasks.simulation.demo import (
        REPORT,
        check_warehouse,
        earlier_day,
        wants_families,
        write_files,
    )
    from yieldtree.tasks.simulation.example_events import with_events
    from yieldtree.tasks.simulation.example_family import with_family_route
    from yieldtree.tasks.simulation.example_history import simulate

    # A settings file may name the folder that feeds a real inventory system.
    outputs = "export.folder", "handover.folder", "report.file"
    assignments = [*(f"{name}=none" for name in outputs), *(assignments or ())]
    settings = read_settings(config, assignments)
    wait = settings.run.lock_wait_seconds
    day = as_of or earlier_day(folder) or dt.date.today()

    example = simulate(AIRLINES[airline](), day, seed=settings.seed, later_tuesdays=True)
    if airline == "hub" and wants_families(folder):
        example = with_family_route(example, settings.seed)
    elif events:
        raise InputError("--events needs the hub airline, in a new folder.")
    if events:
        example, planted = with_events(example, settings.seed)
        print(f"Planted {'; '.join(map(str, planted))}.")
    if not files_only:
        check_warehouse(warehouse, example, wait)
    write_files(folder, example)
    print(
        f"Simulated {len(example.tables['bookings']):,} bookings up to {day}, in {folder}.",
        flush=True,
    )
    if files_only:
        return
    load_folder(folder, warehouse, settings.load, wait_seconds=wait)
    print(f"Loaded them into {warehouse}.", flush=True)
    print("Optimising. The first run after an install also compiles its loops.", flush=True)
    run_optimize(warehouse, config, assignments, day)
    write_report(warehouse, folder / REPORT, settings, subtitle="Simulated data")
    print(f"\nOpen the report in a browser: {(folder / REPORT).resolve()}")
    _print_next_steps(warehouse, day, settings)


def _print_next_steps(warehouse: Path, day: dt.date, settings: Settings) -> None:
    from yieldtree.tasks.warehouse.connection import open_warehouse

    with open_warehouse(warehouse, wait_seconds=settings.run.lock_wait_seconds) as opened:
        ((date, itinerary, fare_class, pos),) = opened.rows("queries/simulation/product")
    steps = [
        "desk",
        "status",
        f"explain --departure {date} --itinerary {itinerary} --fare-class {fare_class} --pos {pos}",
        "export controls",
        f"optimize --as-of {day} --all",
        f"restart --departure {day + dt.timedelta(days=1)} --dcp 6",
        f"backtest --from {day - dt.timedelta(days=13)} --to {day}",
        "report report.html",
    ]
    option = "" if warehouse == DEFAULT_WAREHOUSE else f" --warehouse {shlex.quote(str(warehouse))}"
    print(f"The controls are views in {warehouse}, such as protection_levels. Try next:")
    print(*(f"  yieldtree {step}{option}" for step in steps), sep="\n")
    print("Your own data need another folder and warehouse: see `yieldtree init --help`.")
