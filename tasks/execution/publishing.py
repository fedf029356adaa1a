"""The steps that end a run: publish, export, and tell Prefect how it went."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from prefect import task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.execution.events import announce_summary, final_state, stop_if_cancelled
from yieldtree.tasks.execution.form import form_words
from yieldtree.tasks.execution.graph import Output, or_raise, run_here
from yieldtree.tasks.execution.progress import say
from yieldtree.tasks.execution.retention import forget_flow_runs
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.reporting.outlets import NotExportedError, store_alert, write_outlets
from yieldtree.tasks.warehouse.connection import Warehouse, WarehouseError
from yieldtree.tasks.warehouse.publish import keep, publish_kept, summarise


def publish(run: Run, plans: Output[None]) -> Output[RunSummary]:
    """Keep the results, and publish them in one transaction if the warehouse can be had."""
    published = run_here(_publish, plans, run)
    if isinstance(published.value, WarehouseError):
        kept = "The results are kept: `yieldtree publish` or the next run publishes them."
        failure = Alert("not_published", f"{published.value} {kept}", "error")
        return published.giving(_with_alert(summarise(run.record), failure))
    return or_raise(published)


def export(run: Run, published: Output[RunSummary]) -> RunSummary:
    """Write the published controls to `handover.folder` and `export.folder`, where they are set.

    A failed run does so too, since an earlier one may have been stopped before it could.
    """
    summary = published.value
    if not (run.settings.export.folder or run.settings.handover.folder) or not summary.run_id:
        return summary
    exported = run_here(_export, published, run)
    if isinstance(exported.value, NotExportedError):
        return _with_alert(summary, exported.value.alert)
    or_raise(exported)
    return summary


def report(run: Run, published: Output[RunSummary]) -> RunSummary:
    """Write the report to `report.file`, if it is set. Without it the controls are no worse."""
    summary = published.value
    if run.settings.report.file is None or summary.status == "failed":
        return summary
    written = run_here(_report, published, run)
    if not isinstance(written.value, Exception):
        return summary
    alert = Alert("not_reported", f"The report was not written: {written.value}")
    store_alert(run.folder.warehouse, alert, run.settings.run.lock_wait_seconds)
    return _with_alert(summary, alert)


def announce(run: Run, summary: RunSummary) -> RunSummary:
    """Give Prefect the summary and the events, and the flow its final state."""
    announce_summary(summary, run.folder.warehouse)
    return final_state(summary, run.record, run.folder.warehouse)


@task(name="publish", task_run_name="publish", cache_policy=NO_CACHE)
def _publish(run: Run) -> RunSummary:
    record, folder, retained = run.record, run.folder, run.settings.retention.runs
    record.alerts = [replace(each, message=form_words(each.message)) for each in record.alerts]
    folder.waiting.write_text(keep(folder, record).name)
    try:
        with _open_unless_cancelled(run) as warehouse:
            expiring = warehouse.rows("queries/warehouse/publish/expiring", runs=retained)
            summaries = publish_kept(warehouse, run.checkpoints, retained, say)
    finally:
        folder.drop_waiting_run()
    if retained:
        forget_flow_runs(folder, "run", retained, [flow_run for (flow_run,) in expiring])
    if record.run_key not in summaries:
        raise YieldtreeError("The run's results could not be published. Controls are unchanged.")
    return summaries[record.run_key]


@contextmanager
def _open_unless_cancelled(run: Run) -> Iterator[Warehouse]:
    """A run can be cancelled while it waits for the warehouse's lock, and not after that."""

    def stop_waiting() -> None:
        stop_if_cancelled()
        run.folder.waiting.unlink()

    with ExitStack() as stack:
        try:
            warehouse = stack.enter_context(run.open(write=True))
        except WarehouseError:
            stop_waiting()
            raise
        stop_waiting()
        yield warehouse


@task(name="export", task_run_name="export", cache_policy=NO_CACHE)
def _export(run: Run) -> None:
    write_outlets(run.folder.warehouse, run.settings)


@task(name="report", task_run_name="report", cache_policy=NO_CACHE)
def _report(run: Run) -> None:
    from yieldtree.tasks.reporting.page import write_report  # Plotly is slow to import

    if file := run.settings.report.file:
        write_report(run.folder.warehouse, file, run.settings)


def _with_alert(summary: RunSummary, alert: Alert) -> RunSummary:
    status = summary.status
    if alert.severity == "error" and status != "failed":
        status = "partly_failed" if summary.run_id else "failed"
    alerts = [alert, *summary.alerts]
    return replace(summary, status=status, alerts=alerts, alert_count=summary.alert_count + 1)
