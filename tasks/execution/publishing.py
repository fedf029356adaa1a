"""The steps that end a run."""

from dataclasses import replace

from prefect import task
from prefect.cache_policies import NO_CACHE

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import RunAlert, RunSummary
from yieldtree.tasks.execution.run import Run
from yieldtree.tasks.reporting.export import export_controls
from yieldtree.tasks.warehouse.connection import WarehouseError
from yieldtree.tasks.warehouse.publish import keep, publish_kept, summarise


@task(name="publish", task_run_name="publish", cache_policy=NO_CACHE)
def publish(run: Run) -> RunSummary:
    """Keep the results, and publish them in one transaction if the warehouse can be had."""
    keep(run.folder, run.record)
    try:
        summaries = _publish(run, wait=True)
    except WarehouseError as error:
        message = (
            f"{error} The results are kept: `yieldtree publish` or the next run publishes them."
        )
        return _with_failure(summarise(run.record), "not_published", message)
    if run.record.run_key not in summaries:
        raise YieldtreeError("The run's results could not be published. Controls are unchanged.")
    return summaries[run.record.run_key]


def publish_earlier(run: Run) -> None:
    for summary in _publish(run, wait=False).values():
        run.say(f"Published the kept results of an earlier run as run {summary.run_id}.")


@task(name="export", task_run_name="export", cache_policy=NO_CACHE)
def export(run: Run, summary: RunSummary) -> RunSummary:
    """Write the published controls to `export.folder`."""
    settings = run.settings
    if settings.export.folder is None or summary.status == "failed":
        return summary
    try:
        export_controls(
            run.folder.warehouse,
            settings.export.folder,
            settings.export,
            settings.run.lock_wait_seconds,
        )
    except (YieldtreeError, OSError) as error:
        message = f"The controls are published, but not exported: {error}"
        return _with_failure(summary, "not_exported", message)
    return summary


def _publish(run: Run, wait: bool) -> dict[str, RunSummary]:
    with run.open(write=True, wait=wait) as warehouse:
        return publish_kept(warehouse, run.folder, run.settings.retention.runs, run.say)


def _with_failure(summary: RunSummary, kind: str, message: str) -> RunSummary:
    return replace(
        summary,
        status="partly_failed" if summary.run_id else "failed",
        alerts=[RunAlert(severity="error", kind=kind, message=message), *summary.alerts],
        alert_count=summary.alert_count + 1,
    )
