"""The steps that end a run: publish, export, and tell Prefect how it went."""

from dataclasses import replace

from prefect import task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.execution.events import announce_summary, final_state
from yieldtree.tasks.execution.graph import Output, or_raise, run_here
from yieldtree.tasks.execution.retention import forget_flow_runs
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.reporting.handover import write_outlets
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
    """Write the published controls to `handover.folder` and `export.folder`, where they are set."""
    summary = published.value
    if (
        not (run.settings.export.folder or run.settings.handover.folder)
        or summary.status == "failed"
    ):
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
    expiring = []
    if runs := run.settings.retention.runs:
        with run.open() as warehouse:
            expiring = warehouse.rows("queries/warehouse/publish/expiring", runs=runs)
    summaries = run.publish_kept(wait=True)
    forget_flow_runs([flow_run for (flow_run,) in expiring])
    if run.record.run_key not in summaries:
        raise YieldtreeError("The run's results could not be published. Controls are unchanged.")
    return summaries[run.record.run_key]


@task(name="export", task_run_name="export", cache_policy=NO_CACHE)
def _export(run: Run) -> None:
    list(write_outlets(run.folder.warehouse, run.settings))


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
