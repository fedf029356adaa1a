"""Naming networks as people read them, in place of their keys."""

from dataclasses import replace
from pathlib import Path

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.warehouse.connection import open_warehouse


def network_labels(path: Path) -> dict[str, str]:
    """Labels by key; none if the warehouse cannot be read at once, since the keys will do."""
    try:
        with open_warehouse(path, wait_seconds=0) as warehouse:
            rows = warehouse.rows("queries/reporting/labels")
    except YieldtreeError:
        return {}
    return {network: label for network, label in rows}  # noqa: C416


def with_labels(summary: RunSummary, path: Path) -> RunSummary:
    """The summary to show to people. Programs and events get the one with the keys."""
    if not any(alert.network for alert in summary.alerts):
        return summary
    labels = network_labels(path)
    alerts = [
        replace(alert, network=labels[alert.network]) if alert.network in labels else alert
        for alert in summary.alerts
    ]
    return replace(summary, alerts=alerts)
