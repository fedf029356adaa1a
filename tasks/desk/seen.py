"""The rows of the queue that an analyst has seen.

The marks lie in the work folder, so that marking needs no write lock on the warehouse.
"""

import datetime as dt
from collections.abc import Iterable
from typing import Self

from filelock import FileLock
from pydantic import BaseModel

from yieldtree.tasks.desk.entries import Entry, Finding
from yieldtree.tasks.desk.reasons import FAULT, OVERNIGHT, SHIFT
from yieldtree.tasks.warehouse.atomic import write_whole
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_FILE = "seen.json"
_GROWTH = 2  # of the revenue at stake, which brings an entry back
_ALERT_DAYS = 7  # after which an alert without a date returns, if it still stands


class _Mark(BaseModel):
    day: dt.date
    kinds: set[str]
    at_stake: float


class Seen(BaseModel):
    marks: dict[dt.date, dict[str, _Mark]] = {}  # by the entry's date and `_name`

    @classmethod
    def read(cls, folder: WorkFolder) -> Self:
        try:
            return cls.model_validate_json((folder.root / _FILE).read_bytes())
        except (FileNotFoundError, PermissionError, ValueError):  # all is then shown again
            return cls()

    def covers(self, entries: Iterable[Entry], today: dt.date) -> bool:
        """Whether all were marked, and have no news since."""
        return all(self._covers(entry, today) for entry in entries)

    def _covers(self, entry: Entry, today: dt.date) -> bool:
        mark = self.marks.get(entry.date or dt.date.max, {}).get(_name(entry))
        if not mark or (entry.date is None and (today - mark.day).days >= _ALERT_DAYS):
            return False
        known = mark.kinds if mark.day == today else mark.kinds - OVERNIGHT
        is_known = all(finding.kind in known for finding in entry.findings)
        return is_known and entry.at_stake <= _GROWTH * mark.at_stake


def mark_seen(
    folder: WorkFolder, entries: Iterable[Entry], today: dt.date, *, seen: bool = True
) -> None:
    folder.make()
    with FileLock(folder.root / "seen.lock"):
        marks = {date: own for date, own in Seen.read(folder).marks.items() if date >= today}
        for entry in entries:
            own = marks.setdefault(entry.date or dt.date.max, {})
            own.pop(_name(entry), None)
            if seen:
                kinds = {finding.kind for finding in entry.findings}
                own[_name(entry)] = _Mark(day=today, kinds=kinds, at_stake=entry.at_stake)
        write_whole(folder.root / _FILE, Seen(marks=marks).model_dump_json().encode())


def row_name(entry: Entry) -> str:
    """By which a form names the row that this entry is in."""
    return f"{entry.date or ''} {_name(entry)}".strip()


def _name(entry: Entry) -> str:
    """An alert is marked apart from the flight that it is about."""
    alerts: list[Finding] = [each for each in entry.findings if each.kind in (FAULT, SHIFT)]
    return " ".join([entry.name, *(" ".join([each.topic, *entry.legs]) for each in alerts)])
