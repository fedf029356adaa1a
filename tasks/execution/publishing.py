"""The steps that end a run: publish, export, and tell Prefect how it went."""

from dataclasses import replace

from prefect import task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.execution.events import announce_summary, final_state
from yieldtree.tasks.execution.graph import Output, or_raise, run_here
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.reporting.export import export_controls
from yieldtree.tasks.warehouse.connection import WarehouseError
from yieldtree.tasks.warehouse.publish import keep, summarise


def publish(run: Run, plans: Output[None]) -> Output[RunSummary]:
    """Keep the results, and publish them in one transaction if the warehouse can be had."""
    published = run_here(_publish, plans, run)
    if isinstance(published.value, WarehouseError):
        kept = "The results are kept: `yieldtree publish` or the next run publishes them."
        failure = Alert("not_published", f"{published.value} {kept}", "error")
        return published.giving(_with_failure(summarise(run.record), failure))
    return or_raise(published)


def export(run: Run, published: Output[RunSummary]) -> RunSummary:
    """Write the published controls to `export.folder`, if it is set."""
    summary = published.value
    if run.settings.export.folder is None or summary.status == "failed":
        return summary
    exported = run_here(_export, published, run)
    if isinstance(exported.value, YieldtreeError | OSError):
        message = f"The controls are published, but not exported: {exported.value}"
        return _with_failure(summary, Alert("not_exported", message, "error"))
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
    return replace(summary, alerts=[alert, *summary.alerts], alert_count=summary.alert_count + 1)


def announce(run: Run, summary: RunSummary) -> RunSummary:
    """Give Prefect the summary and the events, and the flow its final state."""
    announce_summary(summary, run.folder.warehouse)
    return final_state(summary, run.record, run.folder.warehouse)


@task(name="publish", task_run_name="publish", cache_policy=NO_CACHE)
def _publish(run: Run) -> RunSummary:
    keep(run.folder, run.record)
    summaries = run.publish_kept(wait=True)
    if run.record.run_key not in summaries:
        raise YieldtreeError("The run's results could not be published. Controls are unchanged.")
    return summaries[run.record.run_key]


@task(name="export", task_run_name="export", cache_policy=NO_CACHE)
def _export(run: Run) -> None:
    settings, wait = run.settings.export, run.settings.run.lock_wait_seconds
    if settings.folder:
        export_controls(run.folder.warehouse, settings.folder, settings, wait)


@task(name="report", task_run_name="report", cache_policy=NO_CACHE)
def _report(run: Run) -> None:
    from yieldtree.tasks.reporting.page import write_report  # Plotly is slow to import

    if file := run.settings.report.file:
        write_report(run.folder.warehouse, file, run.settings)


def _with_failure(summary: RunSummary, failure: Alert) -> RunSummary:
    return replace(
        summary,
        status="partly_failed" if summary.run_id else "failed",
        alerts=[failure, *summary.alerts],
        alert_count=summary.alert_count + 1,
    )
