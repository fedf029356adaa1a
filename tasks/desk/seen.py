"""The entries of the queue that an analyst has seen.

The marks lie in the work folder, so that marking needs no write lock on the warehouse.
"""

import datetime as dt
from typing import Self

from filelock import FileLock
from pydantic import BaseModel

from yieldtree.tasks.desk.queue import Entry
from yieldtree.tasks.desk.reasons import OVERNIGHT
from yieldtree.tasks.warehouse.atomic import write_whole
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_FILE = "seen.json"
_GROWTH = 2  # of the revenue at stake, which brings an entry back


class _Mark(BaseModel):
    day: dt.date
    kinds: set[str]
    at_stake: float


class Seen(BaseModel):
    marks: dict[dt.date, dict[str, _Mark]] = {}  # by the entry's date and name

    @classmethod
    def read(cls, folder: WorkFolder) -> Self:
        try:
            return cls.model_validate_json((folder.root / _FILE).read_bytes())
        except (FileNotFoundError, PermissionError, ValueError):  # all is then shown again
            return cls()

    def covers(self, entry: Entry, today: dt.date) -> bool:
        """Whether it was marked, and has no news since."""
        if not (mark := self.marks.get(entry.date, {}).get(entry.name)):
            return False
        known = mark.kinds if mark.day == today else mark.kinds - OVERNIGHT
        is_known = all(finding.kind in known for finding in entry.findings)
        return is_known and entry.at_stake <= _GROWTH * mark.at_stake


def mark_seen(folder: WorkFolder, entry: Entry, today: dt.date, *, seen: bool = True) -> None:
    folder.make()
    with FileLock(folder.root / "seen.lock"):
        marks = {date: own for date, own in Seen.read(folder).marks.items() if date >= today}
        own = marks.setdefault(entry.date, {})
        own.pop(entry.name, None)
        if seen:
            kinds = {finding.kind for finding in entry.findings}
            own[entry.name] = _Mark(day=today, kinds=kinds, at_stake=entry.at_stake)
        write_whole(folder.root / _FILE, Seen(marks=marks).model_dump_json().encode())
