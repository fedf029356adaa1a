"""Commands that replay flown departures."""

import typer

commands = typer.Typer()
