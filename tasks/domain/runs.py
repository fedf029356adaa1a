"""What a run did. Until it is published, its record is the manifest of its checkpoints."""

import datetime as dt
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import YieldtreeError

Command: TypeAlias = Literal["optimize", "restart"]
Status: TypeAlias = Literal["completed", "partly_failed", "failed"]
NO_BOOKINGS = "bookings_missing"  # the alert of a night whose bookings did not come


def utc_now() -> dt.datetime:
    """As the warehouse stores times: UTC, without a zone."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


@contextmanager
def timed(seconds: dict[str, float], step: str) -> Iterator[None]:
    """Add the block's time to that of the step."""
    start = time.perf_counter()
    try:
        yield
    finally:
        seconds[step] = seconds.get(step, 0.0) + time.perf_counter() - start


@dataclass(frozen=True)
class TableReport:
    """What a load did to one table. Counts are of rows."""

    name: str
    source: str  # the files, each with its sheet if it has several
    rows: int  # read from them
    stored: int  # in the table afterwards
    mode: str
    added: int
    changed: int
    removed: int
    rebooked: int = 0  # of those changed
    set_aside: int = 0
    outcomes: tuple[tuple[str, str, int], ...] = ()  # stored, merged or skipped; why; how many

    @property
    def effect(self) -> str:
        rebooked = f" ({self.rebooked:,} rebooked)" if self.rebooked else ""
        aside = f", {self.set_aside:,} set aside" if self.set_aside else ""
        changed = f"{self.changed:,} changed{rebooked}"
        effect = f"{self.added:,} added, {changed}, {self.removed:,} removed{aside}"
        if not any(reason for _, reason, _ in self.outcomes):
            return effect
        parts = (f"{n:,} {what}" + (f" ({why})" if why else "") for what, why, n in self.outcomes)
        return f"{effect}; of the rows read, {', '.join(parts)}"


class Solve(BaseModel):
    """A departure that a run solves."""

    network: str
    departure_date: dt.date
    key: str  # of its result among the checkpoints
    reason: str
    detail: str
    fingerprints: dict[str, str]
    reused: bool = False


class RunRecord(BaseModel):
    """Filled in by the flow's own thread as its steps finish."""

    command: Command
    as_of: dt.date | None
    seed: int
    settings: str  # JSON
    code_version: str
    prefect_run_id: str
    run_key: str = Field(default_factory=lambda: uuid.uuid4().hex)
    replay: bool = False  # it may take the business day back
    is_ahead: bool = False  # its day is still to come, and well beyond the records
    warehouse_key: str = ""
    seen_edition: int = 0  # what was published when the run chose its departures
    started_at: dt.datetime = Field(default_factory=utc_now)
    finished_at: dt.datetime | None = None
    step_seconds: dict[str, float] = {}
    loaded: list[TableReport] = []  # from the inbox
    solves: list[Solve] = []
    fits: dict[str, tuple[dt.date, str]] = {}  # by network: an as-of day, and its key
    withdrawn: list[int] = []  # the solves of departures that no longer fly
    alerts: list[Alert] = []
    skipped: int = 0
    failed: int = 0

    @property
    def status(self) -> Status:
        """A failure is partial if other flight dates were solved, skipped, withdrawn or held."""
        failures = [alert for alert in self.alerts if alert.kind in FAILURES.values()]
        if not failures:
            return "completed"
        if self.solves:
            return "partly_failed"
        if self.command == "restart" or any(alert.network is None for alert in failures):
            return "failed"
        holds = any(alert.kind == FAILURES["CollapsedBookingsError"] for alert in failures)
        return "partly_failed" if self.skipped or self.withdrawn or holds else "failed"

    def finish(self) -> None:
        self.finished_at = utc_now()
        if self.status == "failed":
            self.withdrawn = []
        if self.withdrawn:
            message = (
                f"The old controls of {len(self.withdrawn)} flight date(s) are withdrawn: they "
                "have left the schedule."
            )
            self.add_alerts([Alert("withdrawn", message, "info")])

    def add_fit(self, network: str, as_of: dt.date, key: str) -> None:
        """A restart fits a network once per date, and the latest is the one to store."""
        self.fits[network] = max((as_of, key), self.fits.get(network, (as_of, key)))

    def add_seconds(self, seconds: dict[str, float]) -> None:
        for step, taken in seconds.items():
            self.step_seconds[step] = self.step_seconds.get(step, 0.0) + taken

    def fail(self, error: Exception, solves: list[Solve]) -> None:
        """These departures, all of one network, keep the controls that they have."""
        self.failed += len(solves)
        date = solves[0].departure_date if len(solves) == 1 else None
        self.add_failure(error, solves[0].network, date)

    def add_failure(
        self, error: Exception, network: str | None = None, date: dt.date | None = None
    ) -> None:
        names = (kind.__name__ for kind in type(error).__mro__)
        kind = next(FAILURES[name] for name in names if name in FAILURES)
        message = str(error) if isinstance(error, YieldtreeError) else repr(error)
        self.alerts.append(Alert(kind, message, "error", network, date))

    def add_alerts(
        self, alerts: Iterable[Alert], network: str | None = None, date: dt.date | None = None
    ) -> None:
        self.alerts += (replace(alert, network=network, departure_date=date) for alert in alerts)


# The kind of alert by the name of the error, the most specific first.
FAILURES = {
    "InfeasibleError": "solve_infeasible",
    "TimeLimitError": "solve_timed_out",
    "SolveError": "solve_failed",
    "CollapsedBookingsError": "bookings_collapsed",
    "InputError": "bad_input",
    "Exception": "task_failed",
}


@dataclass(frozen=True)
class LevelChange:
    departure_date: dt.date
    product: str
    previous_level: int
    protection_level: int


@dataclass(frozen=True)
class RunSummary:
    """What `optimize` and `restart` return. Counts are of departures."""

    run_id: int | None  # None while the results are only kept
    command: str
    as_of: dt.date | None
    status: Status
    solved: int
    reused: int
    skipped: int
    failed: int
    reasons: dict[str, int]  # why they were due
    step_seconds: dict[str, float]
    revenue_by_date: dict[dt.date, float]  # expected from the root on, of those solved
    changes: list[LevelChange]  # the largest
    alerts: list[Alert]  # the most severe
    alert_count: int
    loaded: list[TableReport] = field(default_factory=list)  # from the inbox

    @property
    def expected_revenue(self) -> float:
        return sum(self.revenue_by_date.values())


class RunFailedError(YieldtreeError):
    """A run failed in whole or in part. What it could publish is published."""

    def __init__(self, message: str, summary: RunSummary) -> None:
        super().__init__(message, summary)
        self.summary = summary

    def __str__(self) -> str:
        return str(self.args[0])
