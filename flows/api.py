"""The Python API, for notebooks and scripts. All that it does not export is private.

Prefect is imported only when a flow runs.
"""

import datetime as dt
import json
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pandas as pd

from yieldtree.flows.cli.session import prefect_session
from yieldtree.tasks.domain.errors import InputError, SolveError, YieldtreeError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.ingest.journal import undo_load
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.reporting.explanation import explain_product
from yieldtree.tasks.reporting.export import export_controls
from yieldtree.tasks.reporting.page import write_report
from yieldtree.tasks.scheduling.holds import confirm_collapses
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.standalone import build_tree, reduce_fan, solve_tree
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse

__all__ = [
    "InputError",
    "Project",
    "SolveError",
    "YieldtreeError",
    "build_tree",
    "reduce_fan",
    "solve_tree",
]

Day = dt.date | str  # text as 2027-03-02


class Project:
    """A warehouse and its settings. Each method does what the command of its name does.

    The file is open only during a call, so a notebook never locks out the nightly run.
    """

    def __init__(
        self,
        warehouse: Path | str = "yieldtree.duckdb",
        config: Path | str | None = None,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        """`settings` are like `--set`: `{"tree.leaves": 50}`."""
        self.warehouse = Path(warehouse).resolve()
        self._config = None if config is None else Path(config).resolve()
        self._assignments = [_assignment(key, value) for key, value in (settings or {}).items()]
        self._settings = read_settings(self._config, self._assignments)
        self._wait = self._settings.run.lock_wait_seconds

    def load(self, folder: Path | str) -> list[str]:
        """Check and load the input files, all or nothing, and return the warnings."""
        loaded = load_folder(
            Path(folder), self.warehouse, self._settings.load, wait_seconds=self._wait
        )
        return [warning.message for warning in loaded.warnings]

    def undo_load(self) -> int:
        """Take back the latest load that changed anything, and return its `load_id`."""
        return undo_load(self.warehouse, self._wait).load_id

    def optimize(
        self, as_of: Day | None = None, *, solve_all: bool = False, replay: bool = False
    ) -> RunSummary:
        """Optimise the departures that are due, or all those on sale."""
        day = None if as_of is None else _date(as_of)
        with prefect_session(self.warehouse, self._settings.server):
            from yieldtree.flows.optimize import optimize

            return optimize(day, solve_all, replay, **self._flow_parameters())

    def restart(
        self, departure: Day, dcp: int, *, until: Day | None = None, leg: str | None = None
    ) -> RunSummary:
        """Re-solve departures from the root DCP `dcp`."""
        first, last = _date(departure), None if until is None else _date(until)
        with prefect_session(self.warehouse, self._settings.server):
            from yieldtree.flows.optimize import restart

            return restart(first, dcp, last, leg, **self._flow_parameters())

    def confirm(
        self, departure: Day, *, until: Day | None = None, leg: str | None = None
    ) -> list[tuple[str, dt.date]]:
        """Confirm that collapsed bookings are right, and return each network and date."""
        last = None if until is None else _date(until)
        return confirm_collapses(self.warehouse, _date(departure), last, leg)

    def backtest(self, first: Day, last: Day) -> pd.DataFrame:
        """Replay flown departures, and return the view `backtest_results`."""
        dates = _date(first), _date(last)
        with prefect_session(self.warehouse, self._settings.server):
            from yieldtree.flows.backtest import backtest

            return pd.DataFrame(backtest(*dates, **self._flow_parameters()).results)

    def read(self, name: str, departure: Day | None = None) -> pd.DataFrame:
        """Any table or view, whole or for one departure date."""
        with self._open() as warehouse:
            columns = dict(warehouse.rows("queries/reporting/api/columns"))
            if name not in columns:
                raise InputError(f"There is no table {name!r}. Try {', '.join(sorted(columns))}.")
            if departure is None:
                return warehouse.frame("queries/reporting/api/all_rows", name=name)
            if "departure_date" not in columns[name]:
                raise InputError(f"{name} has no departure_date, so read it without one.")
            date = _date(departure)
            return warehouse.frame(
                "queries/reporting/api/departure_rows", name=name, departure=date
            )

    def explain(
        self, departure: Day, itinerary: str, fare_class: str, pos: str | None = None
    ) -> str:
        """Why a product is open or closed."""
        with self._open() as warehouse:
            return explain_product(
                warehouse, _date(departure), itinerary, fare_class, pos, self._settings.load
            )

    def report(
        self, file: Path | str, *, departure: Day | None = None, leg: str | None = None
    ) -> None:
        """Write the report."""
        date = None if departure is None else _date(departure)
        write_report(self.warehouse, Path(file), self._settings, date, leg)

    def export(self, folder: Path | str) -> list[Path]:
        """Export as the `export.*` settings say, and return the files written."""
        done = export_controls(self.warehouse, Path(folder), self._settings.export, self._wait)
        return [done.folder / name for name in done.rows]

    def _open(self) -> AbstractContextManager[Warehouse]:
        return open_warehouse(self.warehouse, wait_seconds=self._wait)

    def _flow_parameters(self) -> dict[str, Any]:
        return {
            "warehouse": self.warehouse,
            "config": self._config,
            "assignments": self._assignments,
        }


def _date(day: Day) -> dt.date:
    try:
        parsed = dt.date.fromisoformat(day) if isinstance(day, str) else day
        return dt.date(parsed.year, parsed.month, parsed.day)  # a Timestamp too
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{day!r} is not a date such as 2027-03-02.") from None


def _assignment(key: str, value: object) -> str:
    return f"{key}={'none' if value is None else _toml(value)}"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return (
        json.dumps(str(value), ensure_ascii=False) if isinstance(value, str | Path) else str(value)
    )
