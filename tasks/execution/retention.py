"""Keeping Prefect's database as short as the warehouse's own record of runs."""

import time
from contextlib import suppress
from typing import Literal
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run

from yieldtree.tasks.execution.progress import monitoring
from yieldtree.tasks.warehouse.work_folder import WorkFolder

Kind = Literal["run", "backtest"]


def note_flow_run(folder: WorkFolder, kind: Kind) -> None:
    """At its start, since one that is killed or cancelled leaves no row in the warehouse."""
    folder.make()
    folder.flow_runs.mkdir(exist_ok=True)
    (folder.flow_runs / f"{kind}.{time.time_ns()}.{flow_run.id}").touch()


def forget_flow_runs(folder: WorkFolder, kind: Kind, kept: int, pruned: list[str]) -> None:
    """All but the latest, with their task runs, logs and artifacts. Events expire by themselves."""
    notes = sorted(folder.flow_runs.glob(f"{kind}.*"))[:-kept]
    old = {*pruned, *(note.suffix[1:] for note in notes)} - {str(flow_run.id)}
    if not old:
        return
    with monitoring("the deletion of old flow runs"), get_client(sync_client=True) as client:
        for each in map(UUID, old):
            own = FlowRunFilter(id=FlowRunFilterId(any_=[each]))
            with suppress(ObjectNotFound):
                for artifact in client.read_artifacts(flow_run_filter=own):
                    client.delete_artifact(artifact.id)
                client.delete_flow_run(each)
        for note in notes:
            if note.suffix[1:] in old:
                note.unlink(missing_ok=True)
