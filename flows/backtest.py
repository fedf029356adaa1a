"""The flow that replays flown departures under our controls and the baselines."""

import datetime as dt
from pathlib import Path

from prefect import flow

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.execution.backtesting import (
    read_flown,
    refit_demand,
    replay,
    score,
    start_workers,
    with_baselines,
)
from yieldtree.tasks.execution.form import in_form_words
from yieldtree.tasks.execution.retention import note_flow_run
from yieldtree.tasks.model.solver import check_solver
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings
from yieldtree.tasks.simulation.scoreboard import Scoreboard
from yieldtree.tasks.warehouse.work_folder import WorkFolder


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
    note_flow_run(WorkFolder(warehouse), "backtest")
    with in_form_words():
        settings = read_settings(config, assignments or ())
        check_solver(settings.model)
        if last < first:
            raise InputError(f"--to {last} lies before --from {first}.")

        flown = read_flown(warehouse, first, last, settings)
        settings = with_baselines(flown, settings)
        with start_workers(flown, settings) as executor:
            models = refit_demand(executor, flown, settings)
            replayed = replay(executor, flown, models)
        return score(warehouse, replayed, settings)
