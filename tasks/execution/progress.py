"""Telling the operator how far a flow has come, in the terminal and in the Prefect UI."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from uuid import UUID

from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.context import FlowRunContext
from prefect.logging import get_run_logger
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_console = Console(stderr=True, markup=False, highlight=False, emoji=False)
_UI_SECONDS = 3  # between updates of the artifact


def say(message: str) -> None:
    """Something that the operator should see at once, such as a wait."""
    _console.print(message, soft_wrap=True)
    if FlowRunContext.get():
        get_run_logger().warning("%s", message)


@contextmanager
def monitoring(what: str) -> Iterator[None]:
    """Around whatever only informs Prefect: its failure must never cost a publication."""
    try:
        yield
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        say(f"Prefect did not get {what}: {cause}")


@contextmanager
def progress(
    description: str, total: int, *, in_ui: bool = True
) -> Iterator[Callable[[float], None]]:
    """Give a function to call with each amount of work done."""
    artifact = None
    if in_ui and total and FlowRunContext.get():
        with monitoring("the progress bar"):
            artifact = create_progress_artifact(0.0, description=description)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn())
    done, shown_at = 0.0, time.monotonic()

    def show_in_ui() -> None:
        nonlocal shown_at
        shown_at = math.inf  # after a failure, which can take a minute, only the end is shown
        if isinstance(artifact, UUID):
            with monitoring("the progress"):
                update_progress_artifact(artifact, min(100.0, 100 * done / total))
                shown_at = time.monotonic()

    with Progress(
        *columns, TimeElapsedColumn(), console=_console, disable=not total, refresh_per_second=4
    ) as bars:
        bar = bars.add_task(description, total=total)

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            bars.update(bar, completed=round(done))
            if time.monotonic() - shown_at > _UI_SECONDS:
                show_in_ui()

        yield advance
    show_in_ui()
