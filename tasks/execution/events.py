"""Telling Prefect how a run went: an artifact for people, events for automations, and a state."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.events import emit_event
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Cancelled, Completed, Crashed, Failed
from pydantic_core import to_jsonable_python

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import InputError, RunCancelledError, YieldtreeError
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
        _emit_alert(alert, summary.run_id, warehouse)


def announce_breakdown(alert: Alert, run_id: int | None, warehouse: Path) -> None:
    """For a run that ends before it has a summary."""
    _emit("run.failed", warehouse, run_id=run_id, message=alert.message)
    _emit_alert(alert, run_id, warehouse)


def stop_if_cancelled() -> None:
    """Prefect marks a cancelled run at once, but ends its process later or not at all."""
    state = None
    with monitoring("the question whether the run is cancelled"):
        state = _state_of(UUID(flow_run.id))
    if state and (state.is_cancelling() or state.is_cancelled()):
        message = "The run was cancelled in Prefect. Nothing of it is published."
        with monitoring("the end of the run"), get_client(sync_client=True) as client:
            client.set_flow_run_state(flow_run.id, Cancelled(message=message), force=True)
        raise RunCancelledError(message)


@contextmanager
def reporting_crashes(folder: WorkFolder, record: RunRecord) -> Iterator[None]:
    """A killed run would stay "running" in Prefect for ever, so the next one marks it crashed."""
    marker = folder.unfinished
    if marker.exists() and (killed := marker.read_text()) != record.prefect_run_id:
        state = None
        with monitoring("the crash of an earlier run"), suppress(ValueError, ObjectNotFound):
            if (state := _state_of(UUID(killed))) and state.is_running():
                with get_client(sync_client=True) as client:
                    client.set_flow_run_state(killed, Crashed(message="Its process was killed."))
        if not (state and (state.is_cancelling() or state.is_cancelled())):
            message = "The run before this one was killed. This one reuses what it finished."
            record.add_alerts([Alert("run_killed", message)])
    marker.write_text(record.prefect_run_id)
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


def _state_of(run: UUID) -> State[Any] | None:
    with get_client(sync_client=True) as client:
        return client.read_flow_run(run).state


def _emit_alert(alert: Alert, run_id: int | None, warehouse: Path) -> None:
    event = f"alert.{alert.severity}.{alert.kind.replace('_', '-')}"
    _emit(event, warehouse, run_id=run_id, **to_jsonable_python(alert))


def _emit(event: str, warehouse: Path, **payload: Any) -> None:
    resource = {
        "prefect.resource.id": f"yieldtree.warehouse.{warehouse.stem}",
        "prefect.resource.name": str(warehouse.resolve()),
    }
    with monitoring(f"the event {event}"):
        emit_event(f"yieldtree.{event}", resource, payload=payload)
