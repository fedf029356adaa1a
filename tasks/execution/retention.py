"""Keeping Prefect's database as short as the warehouse's own record of runs."""

from contextlib import suppress
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.exceptions import ObjectNotFound

from yieldtree.tasks.execution.progress import monitoring


def forget_flow_runs(flow_runs: list[str]) -> None:
    """With their task runs, logs and artifacts. Prefect lets events expire by itself."""
    if not flow_runs:
        return
    with monitoring("the deletion of old flow runs"), get_client(sync_client=True) as client:
        for flow_run in map(UUID, flow_runs):
            own = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run]))
            with suppress(ObjectNotFound):
                for artifact in client.read_artifacts(flow_run_filter=own):
                    client.delete_artifact(artifact.id)
                client.delete_flow_run(flow_run)
