"""What is published, how the latest runs went, and whatever has gone wrong."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from yieldtree.tasks.domain.runs import RunRecord
from yieldtree.tasks.reporting.handover_folder import HandoverFolder
from yieldtree.tasks.reporting.tables import Table
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import open_warehouse
from yieldtree.tasks.warehouse.work_folder import WorkFolder


def status_of(path: Path, settings: Settings) -> str:
    with open_warehouse(path, wait_seconds=settings.run.lock_wait_seconds) as warehouse:
        (published,) = warehouse.records("queries/reporting/status/published")
        runs = warehouse.records("queries/reporting/status/runs")
        alerts = warehouse.records("queries/reporting/status/alerts")
        editions = warehouse.records("queries/reporting/export/edition")
    lines = [*_published(published), *_unfinished(WorkFolder(path))]
    folder = settings.handover.folder
    if folder and editions and not HandoverFolder(folder).has(editions[0]):
        lines.append(
            f"The hand-over in {folder} is not what is published. "
            f"Run `yieldtree export {folder} --handover`."
        )
    if runs:
        cells = [["-" if value is None else str(value) for value in run.values()] for run in runs]
        header = list(runs[0])
        lines.append(str(Table("\nLatest runs (times in UTC):", header, cells, codes=len(header))))
    if alerts:
        lines.append("\nAlerts, with one example of each kind:")
    for alert in alerts:
        example = f"{alert['place']}: {alert['message']}".removeprefix(": ")
        lines.append(f"  {alert['severity']} {alert['kind']} ({alert['alerts']:,}): {example}")
    return "\n".join(lines)


def _published(published: dict[str, Any]) -> Iterator[str]:
    flown = f" Past flight dates that still have controls: {published['flown']:,}."
    if not published["flight_dates"]:
        line = "Nothing is published for flight dates on sale. Run `yieldtree optimize`."
    else:
        line = (
            "Published: {flight_dates:,} flight dates of {networks:,} network(s), {first_date} to "
            "{last_date}. Expected revenue to come: {expected_revenue:,.0f} from all of them."
        ).format_map(published)
    yield line + flown if published["flown"] else line
    if published["as_of"]:
        yield f"Business day: bookings count up to {published['as_of']}."


def _unfinished(folder: WorkFolder) -> Iterator[str]:
    """The runs that could not leave their mark in the warehouse."""
    if folder.was_killed():
        yield "The latest run was killed before it ended. Run it again."
    waiting = 0
    for path in folder.kept_runs():
        with suppress(ValueError, FileNotFoundError):
            record = RunRecord.model_validate_json(path.read_bytes())
            if record.status == "failed":
                fault = next(alert for alert in record.alerts if alert.severity == "error")
                yield f"The run of {record.started_at:%Y-%m-%d %H:%M} UTC failed: {fault}"
                continue
        waiting += 1
    if waiting:
        yield f"Finished runs that wait for `yieldtree publish`: {waiting}."
