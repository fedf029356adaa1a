"""Waiting for a Prefect server to store the task records and events that it has been sent."""

import time

from prefect import get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import SyncPrefectClient
from prefect.logging import disable_run_logger

_POLL_SECONDS = 0.1
_WAIT_SECONDS = 120


@task(name="end of records", cache_policy=NO_CACHE, persist_result=False)
def _marker() -> None:
    """It stays in the UI only until it has been seen."""


def await_recording() -> None:
    """Records pass through queues in the server's memory, which stopping it would drop.

    The queues keep their order, so all is stored when one last task is.
    """
    with get_client(sync_client=True) as client:
        client.hello()  # a client that has never connected gives up at once on a dead server
        with disable_run_logger():
            marker = str(_marker(return_state=True).state_details.task_run_id)
        deadline = time.monotonic() + _WAIT_SECONDS
        while not _is_stored(client, marker):
            if time.monotonic() > deadline:
                raise TimeoutError(f"not stored after {_WAIT_SECONDS} s")
            time.sleep(_POLL_SECONDS)
        client.request("DELETE", "/task_runs/{id}", path_params={"id": marker})


def _is_stored(client: SyncPrefectClient, marker: str) -> bool:
    record = {"task_runs": {"id": {"any_": [marker]}, "state": {"type": {"any_": ["COMPLETED"]}}}}
    event = {"filter": {"resource": {"id": [f"prefect.task-run.{marker}"]}}}
    return bool(
        client.request("POST", "/task_runs/count", json=record).json()
        and client.request("POST", "/events/filter", json=event).json()["total"]
    )
