"""Commands that bring data in."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
)
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE

if TYPE_CHECKING:
    from yieldtree.tasks.ingest.load import LoadReport

commands = typer.Typer()

_WARNINGS_OF_A_KIND = 10
# The example rows of these templates would be loaded beside the tables that stand in for them.
_NEEDLESS_WITH = {
    "legs": ["flights"],
    "itineraries": ["segments", "market_fares"],
    "fares": ["market_fares"],
}


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Write commented settings, template tables and an empty warehouse. Existing files stay."""
    from yieldtree.tasks.ingest.files.folder import is_schedule
    from yieldtree.tasks.ingest.files.names import table_and_suffix
    from yieldtree.tasks.ingest.files.schema import TABLES
    from yieldtree.tasks.ingest.templates import settings_template, table_template
    from yieldtree.tasks.settings import DEFAULT_FILE, read_settings
    from yieldtree.tasks.warehouse.connection import open_warehouse

    config = config or folder / DEFAULT_FILE
    settings = read_settings(config if config.is_file() else None, assignments or ())
    warehouse = folder / warehouse if warehouse == DEFAULT_WAREHOUSE else warehouse
    inputs = folder / "inputs"
    _write_new(config, settings_template(settings), config.exists())
    present = {table_and_suffix(file.name.partition(".")[0])[0] for file in inputs.glob("*.*")}
    if any(map(is_schedule, inputs.glob("*"))):
        present.add(TABLES["flights"])
    for name, table in TABLES.items():
        if table not in present and any(TABLES[n] in present for n in _NEEDLESS_WITH.get(name, ())):
            continue
        # A template beside the user's own file would be a second source for its table.
        _write_new(inputs / f"{name}.csv", table_template(name), table in present)
    with open_warehouse(warehouse, create=True, wait_seconds=settings.run.lock_wait_seconds):
        typer.echo(f"The warehouse is {warehouse}.")
    where = "" if folder == Path() else f" in {folder}"
    typer.echo(f"Fill in the tables, delete those you do not need, and run{where}:")
    typer.echo("  yieldtree load inputs")


@commands.command()
def load(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A folder, or one file.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Report, but load nothing.")] = False,
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back the latest load that changed anything.")
    ] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Check and load the input tables found in DIR, all or nothing."""
    from rich.console import Console

    from yieldtree.tasks.ingest.load import load_folder
    from yieldtree.tasks.settings import read_settings

    settings = read_settings(config, assignments or ())
    if undo:
        if folder or check:
            raise InputError("--undo takes back the latest load, so it takes no DIR or --check.")
        _undo(warehouse, settings.run.lock_wait_seconds)
        return
    if folder is None:
        raise InputError("Name the folder to load, as in `yieldtree load inputs`, or give --undo.")
    with Console(stderr=True).status("Reading and checking the files"):
        report = load_folder(
            folder,
            warehouse,
            settings.load,
            check_only=check,
            wait_seconds=settings.run.lock_wait_seconds,
        )
    _print_load_report(report)
    outcome = "No errors. Nothing was loaded (--check)" if check else f"Loaded into {warehouse}"
    counted = f", with {len(report.warnings):,} warning(s)" if report.warnings else ""
    typer.echo(f"{outcome}{counted}.")


def _undo(warehouse: Path, wait_seconds: float) -> None:
    from yieldtree.tasks.ingest.journal import undo_load

    undone = undo_load(warehouse, wait_seconds)
    for table in undone.tables:
        typer.echo(f"{table.name:<12} {table.effect}, to undo {table.source}")
    typer.echo(
        f"Undid load {undone.load_id} of {undone.loaded_at:%Y-%m-%d %H:%M} UTC. "
        "The controls follow with the next run."
    )


def _print_load_report(report: "LoadReport") -> None:
    for table in report.tables:
        stored = "" if table.stored == table.rows else f" ({table.stored:,} in all)"
        read = f"{table.rows:>11,} rows from {table.source}{stored}"
        typer.echo(f"{table.name:<12} {read}: {table.effect}")
    if report.last_recorded:
        typer.echo(f"Bookings are recorded up to {report.last_recorded}.")
    for kind in dict.fromkeys(warning.kind for warning in report.warnings):
        alike = [warning for warning in report.warnings if warning.kind == kind]
        label = "Note" if alike[0].severity == "info" else "Warning"
        for warning in alike[:_WARNINGS_OF_A_KIND]:
            typer.echo(f"{label}: {warning.message}")
        if more := alike[_WARNINGS_OF_A_KIND:]:
            typer.echo(f"{label}: and {len(more):,} more like that.")


def _write_new(path: Path, text: str, exists: bool) -> None:
    if exists:
        typer.echo(f"Kept your {path.stem} in {path.parent}")
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    typer.echo(f"Wrote {path}")
