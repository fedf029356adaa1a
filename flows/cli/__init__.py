"""The `yieldtree` command."""

import sys

import typer

from yieldtree.flows.cli import (
    backtest,
    demo,
    editions,
    inputs,
    overrides,
    reading,
    running,
    serving,
    trials,
)
from yieldtree.flows.cli.tuning import tune_process
from yieldtree.tasks.domain.errors import InputError, YieldtreeError

app = typer.Typer(
    help="O&D revenue management on scenario trees.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (demo, inputs, running, serving, backtest, editions, reading, overrides, trials):
    app.add_typer(module.commands)


def main() -> None:
    """Exit with 0 when done, 1 on failure in whole or in part, and 2 on bad input."""
    tune_process()
    try:
        app()
    except YieldtreeError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
