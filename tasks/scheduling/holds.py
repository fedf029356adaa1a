"""Holding the controls of departures whose bookings have collapsed, until somebody confirms it.

A held date is solved only if its seats, fares or overrides change, and then with the lost bookings
still counted. Every run counts the bookings of all dates on sale, and keeps each leg's highest
count in the work folder. If that file is lost, the counts of the published solves stand in.
"""

import datetime as dt
import shlex
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import BaseModel

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import CollapsedBookingsError, InputError
from yieldtree.tasks.domain.runs import RunRecord
from yieldtree.tasks.scheduling.collapse import CollapseRule, Count
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE
from yieldtree.tasks.warehouse.atomic import write_whole
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse, say
from yieldtree.tasks.warehouse.read.services import legs_named
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_FILE = "in_hand.json"


@dataclass(frozen=True)
class Hold:
    network: str
    since: dt.date
    count: Count  # the latest, which is what `confirm` accepts


@dataclass(frozen=True)
class Mark:
    """The baseline against which one leg's bookings on one date are tested for a collapse."""

    solve_id: int  # the solve that was published when the mark was made
    peak: Count  # the highest since that solve, or since a confirmation
    hold: Hold | None = None
    confirmed: bool = False

    @property
    def last_day(self) -> dt.date:
        return self.hold.count.day if self.hold else self.peak.day


class _Marks(BaseModel):
    warehouse_key: str = ""
    by_date: dict[dt.date, dict[str, Mark]] = {}  # then by leg, since network names can change

    @classmethod
    def read(cls, folder: WorkFolder) -> "_Marks":
        path = folder.root / _FILE
        return cls.model_validate_json(path.read_bytes()) if path.exists() else cls()

    def write(self, folder: WorkFolder) -> None:
        write_whole(folder.root / _FILE, self.model_dump_json(exclude_defaults=True).encode())


class Holds:
    """A run's marks for the published departures from the date `first` on."""

    def __init__(
        self, warehouse: Warehouse, folder: WorkFolder, record: RunRecord, first: dt.date
    ) -> None:
        self._folder, self._record = folder, record
        stored = self._stored()
        self._marks = defaultdict(dict, {date: stored[date] for date in stored if date < first})
        self.solves_seen: set[int] = set()  # the published ones that have a leg still on sale
        self._solved_while_held: set[tuple[dt.date, str]] = set()
        for date, leg, solve_id, was_held, *count in warehouse.rows(
            "queries/scheduling/in_hand", first=first
        ):
            solved, mark = Count(*count), stored.get(date, {}).get(leg)
            if was_held:
                self._solved_while_held.add((date, leg))
            if mark and was_held:
                mark = replace(mark, solve_id=solve_id)
            elif mark is None or (mark.solve_id != solve_id and mark.last_day <= solved.day):
                mark = Mark(solve_id, solved)
            elif mark.solve_id != solve_id:  # a restart or a rollback went back before it
                mark = replace(mark, solve_id=solve_id, confirmed=False)
            self._marks[date][leg] = mark

    def day_to_judge(self, departure: Departure, from_snapshots: bool) -> dt.date:
        """The day whose bookings are compared with the highest count so far.

        It is never before the day of that count, or every replay would look like a collapse. For
        a held departure it stays the day of the collapse, so that new sales do not release it,
        unless a later snapshot restates the totals.
        """
        marks = self._of(departure).values()
        held = [mark.hold.since for mark in marks if mark.hold]
        day = max(held) if held and not from_snapshots else departure.as_of
        return max([day, *(mark.peak.day for mark in marks)])

    def is_confirmed(self, departure: Departure) -> bool:
        return any(mark.confirmed for mark in self._of(departure).values())

    def was_solved_while_held(self, departure: Departure) -> bool:
        return any((departure.date, leg) in self._solved_while_held for leg in self._of(departure))

    def check(self, departure: Departure, judged: Departure, rule: CollapseRule) -> bool:
        """Whether its bookings have collapsed. If so, hold it and record it as failed.

        `judged` is the same departure as of its `day_to_judge`.
        """
        marks, name = self._of(departure), departure.network.name
        self.solves_seen |= {mark.solve_id for mark in marks.values()}
        peaks = {leg: mark.peak for leg, mark in marks.items()}
        finding = rule.finding(judged, peaks)
        if not finding and departure.as_of > judged.as_of:
            judged, finding = departure, rule.finding(departure, peaks)
        counts = rule.counts(max(departure, judged, key=lambda each: each.as_of))
        for leg, mark in marks.items():
            if finding:
                mark = replace(mark, hold=Hold(name, judged.as_of, counts[leg]))
            else:
                peak = max(counts[leg], mark.peak, key=lambda count: count.seats)
                mark = replace(mark, peak=peak, hold=None)
            self._marks[departure.date][leg] = mark
        if finding:
            error = CollapsedBookingsError(f"{finding} {self._remedy(departure.date, min(marks))}")
            self._record.failed += 1
            self._record.add_failure(error, name, departure.date)
        return bool(finding)

    def save(self, flown_by: dt.date = dt.date.min) -> None:
        on_sale = {date: marks for date, marks in self._marks.items() if date > flown_by}
        _Marks(warehouse_key=self._record.warehouse_key, by_date=on_sale).write(self._folder)

    def _of(self, departure: Departure) -> dict[str, Mark]:
        marks = self._marks[departure.date]
        return {leg: marks[leg] for leg in departure.network.leg if leg in marks}

    def _stored(self) -> dict[dt.date, dict[str, Mark]]:
        try:
            stored = _Marks.read(self._folder)
        except ValueError:
            message = (
                f"{self._folder.root / _FILE} is damaged, so this run compares the bookings "
                "in hand only with those of the published solves."
            )
            self._record.add_alerts([Alert("counts_lost", message)])
            return {}
        return stored.by_date if stored.warehouse_key == self._record.warehouse_key else {}

    def _remedy(self, date: dt.date, leg: str) -> str:
        words = ["yieldtree", "confirm", "--departure", str(date), "--leg", leg]
        if (path := self._folder.warehouse) != DEFAULT_WAREHOUSE:
            words += ["--warehouse", str(path)]
        return (
            "The flight date is held at its last count. Load the right bookings, or if these are "
            f"right, run `{shlex.join(words)}`."
        )


def confirm_collapses(
    warehouse: Path,
    departure: dt.date | None = None,
    until: dt.date | None = None,
    leg: str | None = None,
    on_wait: Callable[[str], None] = say,
) -> list[tuple[str, dt.date]]:
    """Accept the bookings that the last run counted, and give the networks and dates confirmed.

    Without `departure` it covers every date, and without `leg` every network.
    """
    first, last = departure or dt.date.min, until or departure or dt.date.max
    if last < first:
        raise InputError(f"--until {until} lies before --departure {departure}.")
    folder = WorkFolder(warehouse)
    with folder.exclusive(on_wait):
        try:
            stored = _Marks.read(folder)
        except ValueError:
            raise InputError(
                f"{folder.root / _FILE} is damaged. Run `yieldtree optimize`."
            ) from None
        held = _confirmed_marks(stored)
        chosen = [key for key in held if first <= key[1] <= last]
        if leg and chosen:
            with open_warehouse(warehouse, on_wait=on_wait) as opened:
                legs = legs_named(opened, leg)
            chosen = [key for key in chosen if held[key].keys() & legs]
        if not chosen:
            raise _none_held(held)
        for network, date in chosen:
            stored.by_date[date] |= held[network, date]
        stored.write(folder)
    return sorted(chosen)


def _confirmed_marks(stored: _Marks) -> dict[tuple[str, dt.date], dict[str, Mark]]:
    """By held network and date, then by leg: the mark that a confirmation would store."""
    held: dict[tuple[str, dt.date], dict[str, Mark]] = defaultdict(dict)
    for date, marks in stored.by_date.items():
        for leg, mark in marks.items():
            if mark.hold:
                accepted = Mark(mark.solve_id, mark.hold.count, confirmed=True)
                held[mark.hold.network, date][leg] = accepted
    return held


def _none_held(held: dict[tuple[str, dt.date], dict[str, Mark]]) -> InputError:
    if not held:
        return InputError("No flight date is held for collapsed bookings.")
    others = ", ".join(f"{min(held[key])} on {key[1]}" for key in sorted(held)[:10])
    return InputError(
        f"No such flight date is held for collapsed bookings. Among those held: {others}."
    )
