"""The command that replays past flight dates."""

import datetime as dt
from typing import Annotated

import typer

from yieldtree.flows.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
    date_option,
)
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE

commands = typer.Typer()


@commands.command()
def backtest(
    first: Annotated[dt.date, date_option("--from", "The first departure date.")],
    last: Annotated[dt.date, date_option("--to", "The last departure date.")],
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Replay past flight dates under our three controls and the usual methods."""
    from yieldtree.flows.cli.session import command_session
    from yieldtree.tasks.settings import read_settings

    with command_session(warehouse, read_settings(config, assignments or ()).server):
        from yieldtree.flows import backtest as flows

        print(flows.backtest(first, last, warehouse, config, assignments), flush=True)
