"""The business day: the last day whose bookings the published controls count.

Sales are for the day after it. An `optimize` moves it forwards. It moves back only for a replay, or
if it was closed while still in the future. A rollback can undo those two cases.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Self

from yieldtree.tasks.domain.runs import RunRecord, utc_now
from yieldtree.tasks.warehouse.statements import Warehouse

_CALENDAR_LEAD = dt.timedelta(days=1)  # by which an operator's calendar may lead this machine's


def is_to_come(day: dt.date, today: dt.date) -> bool:
    return day > today + _CALENDAR_LEAD


@dataclass(frozen=True)
class BusinessDay:
    as_of: dt.date
    run_id: int  # the one that closed it
    closed_on: dt.date
    is_ahead: bool  # closed while in the future, and well beyond the records

    @classmethod
    def read(
        cls, warehouse: Warehouse, edition: int | None = None, *, in_time: bool = False
    ) -> Self | None:
        """None before the first `optimize`. `in_time` skips the days marked `is_ahead`."""
        rows = warehouse.rows(
            "queries/warehouse/publish/business_day", edition=edition, in_time=in_time
        )
        return cls(*rows[0]) if rows else None

    def yields_to(self, as_of: dt.date, today: dt.date, replay: bool) -> bool:
        """Whether an `optimize` as of that day replaces this business day."""
        is_premature = is_to_come(self.as_of, self.closed_on) and as_of <= today
        return as_of >= self.as_of or replay or is_premature


def after_run(warehouse: Warehouse, record: RunRecord, run_id: int) -> BusinessDay | None:
    present, today = BusinessDay.read(warehouse), record.started_at.date()
    if record.as_of is None or record.status == "failed":
        return present
    if present and not present.yields_to(record.as_of, today, record.replay):
        return present
    return BusinessDay(record.as_of, run_id, today, record.is_ahead)


def after_rollback(warehouse: Warehouse, target: int) -> BusinessDay | None:
    """The business day after a rollback to the edition `target`.

    Restored controls still sell today's seats, so the day stays unless a replay moved it back, or
    it was closed ahead of time.
    """
    days = BusinessDay.read(warehouse, in_time=True), BusinessDay.read(warehouse, target)
    return max(filter(None, days), key=lambda day: day.as_of, default=None)


def begin_edition(
    warehouse: Warehouse, run_id: int, day: BusinessDay | None, *, is_rollback: bool = False
) -> int:
    return warehouse.value(
        "queries/warehouse/publish/edition",
        run_id=run_id,
        is_rollback=is_rollback,
        made_at=utc_now(),
        as_of=day and day.as_of,
        closed_by=day and day.run_id,
        closed_on=day and day.closed_on,
        is_ahead=day and day.is_ahead,
    )
