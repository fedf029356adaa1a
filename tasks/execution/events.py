"""Telling Prefect how a run went: an artifact for people, events for automations, and a state."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.events import emit_event
from prefect.exceptions import ObjectNotFound
from prefect.states import Completed, Crashed, Failed
from pydantic_core import to_jsonable_python

from yieldtree.tasks.domain.errors import InputError, YieldtreeError
from yieldtree.tasks.domain.runs import NO_BOOKINGS, RunFailedError, RunRecord, RunSummary
from yieldtree.tasks.execution.progress import monitoring
from yieldtree.tasks.reporting.labels import with_labels
from yieldtree.tasks.reporting.summary import headline, markdown
from yieldtree.tasks.warehouse.work_folder import WorkFolder


def announce_summary(summary: RunSummary, warehouse: Path) -> None:
    desk = WorkFolder(warehouse).desk_address
    with monitoring("the summary"):
        create_markdown_artifact(
            markdown(with_labels(summary, warehouse), desk.read_text() if desk.exists() else None),
            key=f"yieldtree-{summary.command}",
            description="Summary of the run",
        )
    counts = {name: getattr(summary, name) for name in ("solved", "reused", "skipped", "failed")}
    _emit(
        f"run.{summary.status.replace('_', '-')}",
        warehouse,
        run_id=summary.run_id,
        command=summary.command,
        as_of=summary.as_of and summary.as_of.isoformat(),
        expected_revenue=summary.expected_revenue,
        message=headline(summary),
        **counts,
    )
    # One event of each kind, so that a broken feed does not send a thousand messages.
    for alert in {alert.kind: alert for alert in reversed(summary.alerts)}.values():
        event = f"alert.{alert.severity}.{alert.kind.replace('_', '-')}"
        _emit(event, warehouse, run_id=summary.run_id, **to_jsonable_python(alert))


def announce_breakdown(error: Exception, warehouse: Path) -> None:
    """For a run that ends before it has a summary."""
    _emit("run.failed", warehouse, run_id=None, message=str(error))


@contextmanager
def reporting_crashes(folder: WorkFolder, prefect_run_id: str) -> Iterator[None]:
    """A killed run cannot tell Prefect, and would be "running" for ever. The next one tells."""
    marker = folder.unfinished
    with (
        monitoring("the crash of an earlier run"),
        suppress(FileNotFoundError, ValueError, ObjectNotFound),
    ):
        killed = UUID(marker.read_text())
        with get_client(sync_client=True) as client:
            state = client.read_flow_run(killed).state
            if state and state.is_running() and str(killed) != prefect_run_id:
                client.set_flow_run_state(killed, Crashed(message="Its process was killed."))
    marker.write_text(prefect_run_id)
    try:
        yield
    finally:
        marker.unlink(missing_ok=True)


def final_state(summary: RunSummary, record: RunRecord, warehouse: Path) -> RunSummary:
    """For the flow to return. Its caller gets the summary, or the error that holds it."""
    if summary.status == "completed":
        missing = [str(alert) for alert in record.alerts if alert.kind == NO_BOOKINGS]
        name, message = "BookingsMissing" if missing else "Completed", headline(summary)
        message = " ".join([message, *missing])
        return cast(RunSummary, Completed(name=name, message=message, data=summary))
    faults = [
        alert for alert in with_labels(summary, warehouse).alerts if alert.severity == "error"
    ]
    message = str(faults[0])
    error: YieldtreeError = RunFailedError(message, summary)
    if summary.status == "failed" and all(fault.kind == "bad_input" for fault in faults):
        error = InputError(message)
    name = "PartlyFailed" if summary.status == "partly_failed" else "Failed"
    return cast(RunSummary, Failed(name=name, message=f"{headline(summary)} {message}", data=error))


def _emit(event: str, warehouse: Path, **payload: Any) -> None:
    resource = {
        "prefect.resource.id": f"yieldtree.warehouse.{warehouse.stem}",
        "prefect.resource.name": str(warehouse.resolve()),
    }
    with monitoring(f"the event {event}"):
        emit_event(f"yieldtree.{event}", resource, payload=payload)
