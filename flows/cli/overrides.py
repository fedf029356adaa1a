"""Commands for overrides and standing rules, one at a time."""

import datetime as dt
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    DemandFactor,
    FareClass,
    Itinerary,
    Leg,
    Pos,
    SetOption,
    Until,
    WarehouseOption,
    date_option,
)
from yieldtree.flows.cli.running import run_optimize
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.instructions import RuleAction
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, Settings, read_settings

if TYPE_CHECKING:
    from yieldtree.tasks.desk.requests import Ending, Instruction, Rule

commands = typer.Typer()
override = typer.Typer(help="Add, list and end overrides, one at a time.", no_args_is_help=True)
commands.add_typer(override, name="override")
rule = typer.Typer(help="Add, list and end standing rules.", no_args_is_help=True)
commands.add_typer(rule, name="rule")

Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]
Author = Annotated[str | None, typer.Option(metavar="NAME", help="By default your login name.")]
Preview = Annotated[bool, typer.Option("--preview", help="Show its effect, and store nothing.")]
Publish = Annotated[bool, typer.Option("--publish", help="Also solve and publish what is due.")]


@override.command()
def add(
    departure: Annotated[dt.date, date_option("--departure", "The date, or the first one.")],
    until: Until = None,
    leg: Leg = None,
    compartment: Annotated[
        str | None, typer.Option(metavar="CODE", help="The one whose capacity is authorised.")
    ] = None,
    itinerary: Itinerary = None,
    fare_class: FareClass = None,
    pos: Pos = None,
    demand_factor: DemandFactor = None,
    min_level: Annotated[int | None, typer.Option(help="Each product's least limit.")] = None,
    max_level: Annotated[int | None, typer.Option(help="Each product's greatest limit.")] = None,
    authorized: Annotated[
        int | None,
        typer.Option(
            help="The leg's authorised capacity; with --class, that class's: 0 closes it."
        ),
    ] = None,
    reason: Reason = "",
    author: Author = None,
    preview: Preview = False,
    publish: Publish = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Add one override. No load of files removes it."""
    from yieldtree.tasks.desk.requests import Instruction

    instruction = Instruction.of(
        departure=departure,
        until=until,
        leg=leg,
        compartment=compartment,
        itinerary=itinerary,
        fare_class=fare_class,
        pos=pos,
        demand_factor=demand_factor,
        min_level=min_level,
        max_level=max_level,
        authorized=authorized,
        reason=reason,
        author=author,
    )
    _act(instruction, preview, publish, warehouse, config, assignments)


@rule.command("add")
def add_rule(
    action: Annotated[RuleAction, typer.Argument(help="What it does.")],
    value: Annotated[
        float | None, typer.Option(help="The seats of max_seats, or the fare of min_fare.")
    ] = None,
    leg: Leg = None,
    itinerary: Itinerary = None,
    fare_class: FareClass = None,
    pos: Pos = None,
    first_date: Annotated[dt.date | None, date_option("--first-date", "Of departure.")] = None,
    last_date: Annotated[dt.date | None, date_option("--last-date", "Of departure.")] = None,
    weekdays: Annotated[
        str | None, typer.Option(metavar="DAYS", help="Of departure, such as Fri or 1.3.5..")
    ] = None,
    max_days_before: Annotated[
        int | None, typer.Option(help="It begins so many days before departure.")
    ] = None,
    min_days_before: Annotated[
        int | None, typer.Option(help="Its last day is so many before departure.")
    ] = None,
    min_load: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Only once so full, such as 80%.")
    ] = None,
    reason: Reason = "",
    author: Author = None,
    preview: Preview = False,
    publish: Publish = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Add one standing rule. No load of files removes it."""
    from yieldtree.tasks.desk.requests import Rule

    request = Rule.of(
        action=action,
        value=value,
        leg=leg,
        itinerary=itinerary,
        fare_class=fare_class,
        pos=pos,
        first_date=first_date,
        last_date=last_date,
        weekdays=weekdays,
        min_days_before=min_days_before,
        max_days_before=max_days_before,
        min_load=min_load,
        reason=reason,
        author=author,
    )
    _act(request, preview, publish, warehouse, config, assignments)


@override.command()
@rule.command()
def remove(
    number: Annotated[int, typer.Argument(metavar="ID", help="As `override list` gives it.")],
    reason: Reason = "",
    author: Author = None,
    preview: Preview = False,
    publish: Publish = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """End one override or rule. It stays on record."""
    from yieldtree.tasks.desk.requests import Ending

    ending = Ending.of(override_id=number, reason=reason, author=author)
    _act(ending, preview, publish, warehouse, config, assignments)


@override.command("list")
def list_all(
    past: Annotated[bool, typer.Option("--all", help="Also those ended or flown.")] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """List the overrides and rules that stand, those loaded from a file too."""
    rows = _listed(warehouse, read_settings(config, assignments or ()), past)
    print(_table(rows) if rows else "No overrides.")


@rule.command("list")
def list_rules(
    costs: Annotated[bool, typer.Option("--costs", help="Solve with and without each.")] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """List the standing rules, those loaded from a file too."""
    settings = read_settings(config, assignments or ())
    rows = [row for row in _listed(warehouse, settings, past=False) if row["action"]]
    if not costs:
        print(_table(rows) if rows else "No rules.")
        return
    from yieldtree.tasks.desk.requests import Standing
    from yieldtree.tasks.trials.preview import NothingCoveredError, preview

    for row in rows:
        row["gain"] = None
        if not row["ended_at"]:
            with suppress(NothingCoveredError):
                gain = preview(warehouse, settings, Standing(key=row["key"])).gain_in_all
                row["gain"] = f"{round(gain):+,}"
    print(_table(rows, gain="Revenue on the dates on sale") if rows else "No rules.")


def _listed(warehouse: Path, settings: Settings, past: bool) -> list[dict[str, Any]]:
    from yieldtree.tasks.desk.overrides import list_overrides
    from yieldtree.tasks.warehouse.connection import open_warehouse

    with open_warehouse(warehouse, wait_seconds=settings.run.lock_wait_seconds) as opened:
        return list_overrides(opened, past=past)


def _table(rows: list[dict[str, Any]], **more: str) -> str:
    from yieldtree.tasks.reporting.tables import Table

    columns = {"override_id": "ID", "state": "State", "departure_date": "From", "until": "Until"}
    columns |= {"scope": "Covers", "effect": "Effect", "author": "Author", "reason": "Reason"}
    cells = [[str(row[name] or "-") for name in columns | more] for row in rows]
    return str(Table("", [*columns.values(), *more.values()], cells, len(columns)))


def _act(
    request: "Instruction | Rule | Ending",
    preview: bool,
    publish: bool,
    warehouse: Path,
    config: Path | None,
    assignments: list[str] | None,
) -> None:
    from yieldtree.tasks.desk.overrides import add_override, end_override
    from yieldtree.tasks.desk.reference import run_day
    from yieldtree.tasks.desk.requests import Ending, Rule
    from yieldtree.tasks.desk.slips import likely_slips
    from yieldtree.tasks.warehouse.connection import open_warehouse

    settings = read_settings(config, assignments or ())
    if preview and publish:
        raise InputError("--preview stores nothing, so it does not go with --publish.")
    if preview:
        from yieldtree.tasks.trials.preview import preview as effect

        print(effect(warehouse, settings, request))
        return
    with open_warehouse(
        warehouse, write=True, wait_seconds=settings.run.lock_wait_seconds
    ) as opened:
        if isinstance(request, Ending):
            done = "Ended {noun} {override_id}.".format_map(end_override(opened, request))
        else:
            noun = "rule" if isinstance(request, Rule) else "override"
            first, *more = add_override(opened, request)
            done = f"Added {noun} {first}."
            if more:
                done = f"Added {noun}s {first} to {more[-1]}, one for each leg."
            for slip in likely_slips(opened, request):
                print(f"Warning: {slip} If that is a slip, remove it.", file=sys.stderr)
        as_of = run_day(opened) or dt.date.today()
    print(
        done if publish else f"{done} The next `yieldtree optimize` publishes the change.",
        flush=True,
    )
    if publish:
        run_optimize(warehouse, config, assignments, as_of)
