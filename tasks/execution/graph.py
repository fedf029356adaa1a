"""The edges of the graph in the Prefect UI.

Prefect draws an edge where a task is handed another's future, but a future holds its result for
as long as it lives. The steps pass task ids instead, so that a network's arrays can be freed.
"""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from uuid import UUID

from prefect import Task
from prefect.client.schemas.objects import State, StateDetails
from prefect.states import Completed
from prefect.utilities.annotations import quote

Value = TypeVar("Value")
Other = TypeVar("Other")


@dataclass(frozen=True, eq=False)
class Output(Generic[Value]):
    """A value, and the task runs that it comes from."""

    value: Value
    sources: tuple[UUID, ...] = ()

    def giving(self, value: Other) -> "Output[Other]":
        """Another value from the same task runs."""
        return Output(value, self.sources)

    @property
    def edges(self) -> list[State[Any]]:
        """For a task's `wait_for`, which refuses a state without data."""
        return [
            Completed(data=True, state_details=StateDetails(task_run_id=run))
            for run in self.sources
        ]


def run_here(
    task: Task[..., Value], after: Output[Any], *arguments: Any
) -> Output[Value | Exception]:
    """Run a task in the flow's own thread. Its error is given, not raised."""
    quoted = map(quote, arguments)  # or Prefect would search every array for futures
    state: State[Value] = task(*quoted, wait_for=after.edges, return_state=True)
    run = state.state_details.task_run_id
    return Output(state.result(raise_on_failure=False), (run,) if run else ())


def or_raise(output: Output[Value | Exception]) -> Output[Value]:
    if isinstance(output.value, Exception):
        raise output.value
    return output.giving(output.value)
