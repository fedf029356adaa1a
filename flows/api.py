"""The Python API, for notebooks and scripts. All that it does not export is private.

Prefect is imported only when a flow runs.
"""

import datetime as dt
import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pandas as pd

from yieldtree.flows.cli.session import prefect_session
from yieldtree.tasks.desk import overrides, recommendation
from yieldtree.tasks.desk.explanation import explain
from yieldtree.tasks.desk.queue import Queue
from yieldtree.tasks.desk.reference import Reference, run_day
from yieldtree.tasks.desk.requests import Change, Dates, Ending, Group, Instruction, Rule
from yieldtree.tasks.desk.slips import likely_slips
from yieldtree.tasks.domain.errors import InputError, SolveError, YieldtreeError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.ingest.journal import undo_load
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.reporting.export import export_controls
from yieldtree.tasks.reporting.handover import hand_over
from yieldtree.tasks.reporting.open_fares import open_fares
from yieldtree.tasks.reporting.page import write_report
from yieldtree.tasks.scheduling.holds import confirm_collapses
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.standalone import build_tree, reduce_fan, solve_tree
from yieldtree.tasks.trials.comparison import Comparison
from yieldtree.tasks.trials.preview import preview
from yieldtree.tasks.trials.quote import Quote, quote
from yieldtree.tasks.trials.whatif import what_if
from yieldtree.tasks.warehouse import backups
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
        self,
        as_of: Day | None = None,
        *,
        solve_all: bool = False,
        replay: bool = False,
        ahead: bool = False,
    ) -> RunSummary:
        """Optimise the departures that are due, or all those on sale."""
        day = None if as_of is None else _date(as_of)
        with prefect_session(self.warehouse, self._settings.server):
            from yieldtree.flows.optimize import optimize

            return optimize(day, solve_all, replay, ahead=ahead, **self._flow_parameters())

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
        self,
        departure: Day,
        itinerary: str | None = None,
        fare_class: str | None = None,
        pos: str | None = None,
        *,
        leg: str | None = None,
    ) -> str:
        """Why a product, or each class of a leg, is open or closed."""
        with self._open() as warehouse:
            keys = itinerary, fare_class, pos, leg
            return explain(warehouse, self._settings, _date(departure), *keys)

    def open_fares(
        self,
        departure: Day,
        itinerary: str,
        *,
        party: int = 1,
        booked: int | Mapping[str, int] | None = None,
        class_booked: Mapping[str, int] | None = None,
    ) -> pd.DataFrame:
        """The cheapest class that can seat a party, by point of sale and compartment.

        `booked` and `class_booked` replace the latest count of net bookings.
        """
        counts = {} if booked is None else booked, class_booked or {}
        with self._open() as warehouse:
            return pd.DataFrame(open_fares(warehouse, _date(departure), itinerary, party, *counts))

    def queue(
        self, first: Day | None = None, last: Day | None = None, *, route: str | None = None
    ) -> pd.DataFrame:
        """The morning queue, with a row for each cause and reason.

        `leg` and `departure_date` are those of its first flight, and `flights` lists them all.
        """
        dates = Dates.of(first=_date_if(first), last=_date_if(last))
        with self._open() as warehouse:
            queue = Queue.read(warehouse, Reference.read(warehouse, self._settings))
        rows = []
        for place, row in enumerate(queue.among(route, dates)[0], 1):
            lead = row.entries[0]
            flights = [(each.name, each.date) for each in (lead, *row.others) if each.is_leg]
            date = lead.date or dates.first or queue.reference.first
            for each in lead.findings:
                at_stake = each.at_stake + row.at_stake - lead.at_stake
                rows.append((date, lead.name, each.kind, at_stake, each.words, place, flights))
        columns = ["departure_date", "leg", "kind", "at_stake", "reason", "place", "flights"]
        return pd.DataFrame(rows, columns=columns)

    def add_override(self, departure: Day, *, publish: bool = False, **options: Any) -> int:
        """Store one override, and return its number. `options` are those of `override add`."""
        return self._add(Instruction.of(departure=_date(departure), **options), publish)

    def add_rule(self, action: str, *, publish: bool = False, **options: Any) -> int:
        """Store one standing rule, and return its number. `options` are the columns of `rules`."""
        return self._add(Rule.of(action=action, **options), publish)

    def remove_override(
        self,
        override_id: int,
        *,
        reason: str = "",
        author: str | None = None,
        publish: bool = False,
    ) -> None:
        """End one override or rule."""
        ending = Ending.of(override_id=override_id, reason=reason, author=author)
        with self._open(write=True) as warehouse:
            overrides.end_override(warehouse, ending)
            as_of = run_day(warehouse)
        if publish:
            self.optimize(as_of)

    def preview_override(self, departure: Day, **options: Any) -> Comparison:
        """What `add_override` with these arguments would change."""
        instruction = Instruction.of(departure=_date(departure), **options)
        return preview(self.warehouse, self._settings, instruction)

    def preview_rule(self, action: str, **options: Any) -> Comparison:
        """What `add_rule` with these arguments would change."""
        return preview(self.warehouse, self._settings, Rule.of(action=action, **options))

    def preview_removal(self, override_id: int) -> Comparison:
        """What `remove_override` would change."""
        return preview(self.warehouse, self._settings, Ending.of(override_id=override_id))

    def overrides(self, *, past: bool = False) -> pd.DataFrame:
        """Those that stand, and the rules, each with its `state`; with `past`, all there were."""
        with self._open() as warehouse:
            return pd.DataFrame(overrides.list_overrides(warehouse, past=past))

    def whatif(
        self,
        departure: Day,
        *,
        leg: str | Sequence[str] = (),
        capacity: int | Mapping[str, int] | None = None,
        **options: Any,
    ) -> Comparison:
        """Solve with another capacity, fare, demand or timetable, and publish nothing."""
        seats = capacity if capacity is None or isinstance(capacity, Mapping) else {"": capacity}
        legs = [leg] if isinstance(leg, str) else leg
        change = Change.of(departure=_date(departure), legs=legs, capacity=seats, **options)
        return what_if(self.warehouse, self._settings, change)

    def recommend(self, first: Day | None = None, last: Day | None = None) -> pd.DataFrame:
        """The leg compartments in which one more seat is worth most."""
        with self._open() as warehouse:
            return pd.DataFrame(
                recommendation.more_seats(warehouse, _date_if(first), _date_if(last))
            )

    def quote(
        self,
        departure: Day,
        itinerary: str,
        seats: int,
        *,
        share: float = 1.0,
        compartment: str | None = None,
    ) -> Quote:
        """The lowest price at which a group pays for what it displaces."""
        given = {"itinerary": itinerary, "seats": seats, "share": share, "compartment": compartment}
        return quote(self.warehouse, self._settings, Group.of(departure=_date(departure), **given))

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

    def hand_over(
        self, folder: Path | str, *, whole: bool = False, take_over: bool = False
    ) -> list[Path]:
        """`export --handover`, as the `handover.*` settings say. Return the files written."""
        done = hand_over(
            self.warehouse, Path(folder), self._settings.handover, self._wait, whole, take_over
        )
        return [done.folder / name for name in done.rows]

    def backup(self, file: Path | str) -> None:
        """Copy the warehouse to a new file."""
        backups.back_up(self.warehouse, Path(file), self._wait)

    def restore(self, file: Path | str) -> Path | None:
        """Put a backup in the warehouse's place, and return the new name of what was there."""
        return backups.restore(Path(file), self.warehouse, self._wait)

    def _add(self, request: Instruction | Rule, publish: bool) -> int:
        with self._open(write=True) as warehouse:
            for slip in likely_slips(warehouse, request):
                warnings.warn(slip, stacklevel=3)
            number, as_of = overrides.add_override(warehouse, request)[0], run_day(warehouse)
        if publish:
            self.optimize(as_of)
        return number

    def _open(self, *, write: bool = False) -> AbstractContextManager[Warehouse]:
        return open_warehouse(self.warehouse, write=write, wait_seconds=self._wait)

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


def _date_if(day: Day | None) -> dt.date | None:
    return None if day is None else _date(day)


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
