"""The flows as deployments: the nightly run on its schedule, and the others on request."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import prefect
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from yieldtree.flows.backtest import backtest
from yieldtree.flows.optimize import optimize, restart
from yieldtree.flows.orphans import SERVE_PID
from yieldtree.tasks.errors import InputError
from yieldtree.tasks.settings import DEFAULT_FILE
from yieldtree.tasks.settings.operations import ScheduleSettings


def nightly_schedule(settings: ScheduleSettings) -> Schedule:
    try:
        return Cron(settings.cron, timezone=settings.timezone, slug="nightly")
    except ValueError:
        raise InputError(
            f"schedule.cron = {settings.cron!r} is not a cron expression, such as '0 2 * * *'."
        ) from None


def deployments(
    warehouse: Path, config: Path | None, assignments: Sequence[str], schedule: Schedule
) -> list[RunnerDeployment]:
    """Named after the warehouse, so that several can share one Prefect server."""
    config = config or (DEFAULT_FILE if DEFAULT_FILE.is_file() else None)
    shared: dict[str, Any] = {
        "warehouse": str(warehouse.resolve()),
        "config": config and str(config.resolve()),
        "assignments": list(assignments),
    }

    def deploy(name: str, flow: prefect.Flow[..., Any], **options: Any) -> RunnerDeployment:
        deployment = flow.to_deployment(
            f"{name}-{warehouse.stem}", entrypoint_type=EntrypointType.MODULE_PATH, **options
        )
        return cast(RunnerDeployment, deployment)

    return [
        deploy("nightly", optimize, parameters=shared | {"nightly": True}, schedules=[schedule]),
        deploy("restart", restart, parameters=shared),
        deploy("backtest", backtest, parameters=shared),
    ]


def serve_deployments(served: list[RunnerDeployment]) -> None:
    """Until Ctrl-C or SIGTERM, which pause the schedule. Each run gets a process of its own."""
    os.environ[SERVE_PID] = str(os.getpid())
    prefect.serve(*served, print_starting_message=False, query_seconds=2)
