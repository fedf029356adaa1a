"""The options that the commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

WarehouseOption = Annotated[
    Path, typer.Option("--warehouse", metavar="FILE", help="The DuckDB warehouse.")
]
ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Settings; yieldtree.toml if it is there."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting; may be repeated."),
]


def date_option(name: str, description: str) -> typer.models.OptionInfo:
    def iso_date(text: str) -> dt.date:
        try:
            date = dt.date.fromisoformat(text)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not a date such as 2027-03-02.") from None
        if not 1900 <= date.year <= 2999:
            raise typer.BadParameter(f"{text} lies outside the years 1900 to 2999.")
        return date

    option: typer.models.OptionInfo = typer.Option(
        name, metavar="DATE", parser=iso_date, help=description
    )
    return option


Until = Annotated[dt.date | None, date_option("--until", "The last date.")]
Leg = Annotated[
    str | None, typer.Option(metavar="CODE", help="Only what uses this leg or service.")
]
Itinerary = Annotated[str | None, typer.Option(metavar="CODE", help="Only this itinerary.")]
FareClass = Annotated[
    str | None, typer.Option("--fare-class", "--class", metavar="CODE", help="Only this class.")
]
Pos = Annotated[str | None, typer.Option(metavar="CODE", help="Only this point of sale.")]
DemandFactor = Annotated[float | None, typer.Option(help="Multiply the demand to come by this.")]
