"""The options that every command takes."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_WAREHOUSE = Path("yieldtree.duckdb")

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
