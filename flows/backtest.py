"""The flow that replays flown departures under our controls and the baselines."""

import datetime as dt
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from yieldtree.flows.cli.options import DEFAULT_WAREHOUSE
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.execution.backtesting import read_flown, replay_all, store
from yieldtree.tasks.execution.executor import start_workers
from yieldtree.tasks.execution.progress import monitoring
from yieldtree.tasks.model.solver import check_solver
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.scoreboard import Scoreboard


@flow(name="backtest", flow_run_name="backtest {first} to {last}", persist_result=False)
def backtest(
    first: dt.date,
    last: dt.date,
    warehouse: Path = DEFAULT_WAREHOUSE,
    config: Path | None = None,
    assignments: list[str] | None = None,
) -> Scoreboard:
    """Replay flown departures under each policy, learning only from those flown before.

    Args:
        first: The first departure date.
        last: The last departure date.
        warehouse: The DuckDB warehouse.
        config: The settings file; yieldtree.toml if it is there.
        assignments: Changes to the settings, each as key=value.
    """
    settings = read_settings(config, assignments or ())
    check_solver(settings.model)
    if last < first:
        raise InputError(f"--to {last} lies before --from {first}.")
    flown = read_flown(warehouse, first, last, settings)
    with start_workers(settings.run) as workers:
        replayed = replay_all(workers, flown, settings)
    scoreboard = store(warehouse, replayed, settings)
    with monitoring("the scoreboard"):
        create_markdown_artifact(str(scoreboard), "yieldtree-backtest", scoreboard.headline)
    return scoreboard
