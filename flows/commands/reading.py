"""Commands that show and export what is published."""

import typer

commands = typer.Typer()
