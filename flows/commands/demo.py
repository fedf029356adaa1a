"""Commands that show the product on simulated data."""

import typer

commands = typer.Typer()
