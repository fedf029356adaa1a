"""Commands that solve and publish nothing: `whatif` and `quote`."""

import datetime as dt
import json
from dataclasses import asdict
from typing import Annotated

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    DemandFactor,
    FareClass,
    Itinerary,
    Pos,
    SetOption,
    WarehouseOption,
    date_option,
)
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings

commands = typer.Typer()


@commands.command()
def whatif(
    departure: Annotated[dt.date | None, date_option("--departure", "The date.")] = None,
    leg: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="A leg or service; may be repeated.")
    ] = None,
    capacity: Annotated[
        list[str] | None,
        typer.Option(metavar="[COMPARTMENT=]SEATS", help="Its new seats; may be repeated."),
    ] = None,
    itinerary: Itinerary = None,
    fare_class: FareClass = None,
    pos: Pos = None,
    fare: Annotated[float | None, typer.Option(help="The new fare of one class.")] = None,
    fare_factor: Annotated[float | None, typer.Option(help="Multiply fares by this.")] = None,
    demand_factor: DemandFactor = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the leg on that date.")] = False,
    add: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Add a departure like the leg at this time.")
    ] = None,
    recommend: Annotated[
        bool, typer.Option("--recommend", help="List where more seats are worth most instead.")
    ] = False,
    until: Annotated[dt.date | None, date_option("--until", "The last date to list.")] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Solve a date with another aircraft, fare, demand or timetable. Publishes nothing."""
    from yieldtree.tasks.desk.recommendation import as_table, more_seats
    from yieldtree.tasks.desk.requests import Change
    from yieldtree.tasks.warehouse.connection import open_warehouse

    settings = read_settings(config, assignments or ())
    seats = {name: count for name, _, count in (each.rpartition("=") for each in capacity or ())}
    given = {"legs": leg, "itinerary": itinerary, "fare_class": fare_class, "pos": pos}
    values = {"capacity": seats or None, "fare": fare, "fare_factor": fare_factor}
    change = given | values | {"demand_factor": demand_factor, "cancel": cancel or None, "add": add}
    if recommend:
        if any(value not in (None, []) for value in change.values()):
            raise InputError("--recommend takes only --departure and --until.")
        with open_warehouse(warehouse, wait_seconds=settings.run.lock_wait_seconds) as opened:
            rows = more_seats(opened, departure, until or departure)
        print(as_table(rows) if rows else "No published flight of those dates is short of seats.")
        return
    if until or not departure:
        raise InputError("Name one date with --departure, or ask for --recommend.")
    asked = Change.of(departure=departure, **change)
    from yieldtree.tasks.trials.whatif import what_if

    print(what_if(warehouse, settings, asked))


@commands.command()
def quote(
    departure: Annotated[dt.date, date_option("--departure", "The itinerary's date.")],
    itinerary: Annotated[str, typer.Option(metavar="CODE", help="The group's itinerary.")],
    seats: Annotated[int, typer.Option(metavar="N", help="The seats that it asks for.")],
    share: Annotated[float, typer.Option(help="The share of them who travel and pay.")] = 1.0,
    compartment: Annotated[
        str | None, typer.Option(metavar="CODE", help="By default that of the cheapest class.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Give the lowest price at which a group pays for the revenue that it displaces."""
    from yieldtree.tasks.desk.requests import Group
    from yieldtree.tasks.trials.quote import quote as floor_price

    group = Group.of(
        departure=departure, itinerary=itinerary, seats=seats, share=share, compartment=compartment
    )
    floor = floor_price(warehouse, read_settings(config, assignments or ()), group)
    content = asdict(floor) | {"notes": floor.notes}
    print(json.dumps(content, default=str, indent=2) if as_json else floor)
