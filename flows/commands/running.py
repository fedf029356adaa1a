"""Commands that optimise and publish."""

import typer

commands = typer.Typer()
