"""The flows as deployments: the nightly run on its schedule, and the others on request."""

import asyncio
import hashlib
import re
import socket
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import prefect
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Schedule
from prefect.server.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from yieldtree.flows.backtest import backtest
from yieldtree.flows.optimize import optimize, restart
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import DEFAULT_FILE
from yieldtree.tasks.settings.operations import ScheduleSettings

_UNFIT_FOR_NAMES = re.compile(r"[/%&<>?#]")  # Prefect refuses these, or they cut its URLs short
NIGHTLY = "nightly"  # the schedule's slug
_HOST_TAG = "host:"
_SETTLE_SECONDS = 2


def nightly_schedule(settings: ScheduleSettings) -> Schedule:
    setting = f"schedule.cron = {settings.cron!r}"
    try:
        schedule = Cron(settings.cron, timezone=settings.timezone, slug=NIGHTLY)
    except ValueError:
        raise InputError(f"{setting} is not a cron expression, such as '0 2 * * *'.") from None
    try:
        asyncio.run(CronSchedule(cron=settings.cron, timezone=settings.timezone).get_dates(n=1))
    except ValueError:
        raise InputError(f"{setting} never fires: no day to come matches it.") from None
    return schedule


def deployments(
    warehouse: Path,
    config: Path | None,
    assignments: Sequence[str],
    schedule: Schedule,
    *,
    shared_server: bool,
) -> list[RunnerDeployment]:
    """Named after the warehouse's file, and after its place too if another has that name."""
    config = config or (DEFAULT_FILE if DEFAULT_FILE.is_file() else None)
    path, host = str(warehouse.resolve()), f"{_HOST_TAG}{socket.gethostname()}"
    given: dict[str, Any] = {
        "warehouse": path,
        "config": config and str(config.resolve()),
        "assignments": list(assignments),
    }

    def deploy(name: str, flow: prefect.Flow[..., Any], **options: Any) -> RunnerDeployment:
        deployment = flow.to_deployment(
            name, tags=[host], entrypoint_type=EntrypointType.MODULE_PATH, **options
        )
        return cast(RunnerDeployment, deployment)

    def named(label: str) -> list[RunnerDeployment]:
        nightly = given | {"nightly": True}
        return [
            deploy(f"nightly-{label}", optimize, parameters=nightly, schedules=[schedule]),
            deploy(f"restart-{label}", restart, parameters=given),
            deploy(f"backtest-{label}", backtest, parameters=given),
        ]

    label = _UNFIT_FOR_NAMES.sub("_", warehouse.stem)
    plain = named(label)
    if not shared_server:
        return plain
    distinct = named(f"{label}-{hashlib.sha256(f'{host}{path}'.encode()).hexdigest()[:8]}")
    return plain if not _stored(distinct[0]) and _claim(plain[0]) else distinct


def _claim(ours: RunnerDeployment) -> bool:
    """Take the deployment's name, unless it belongs to another warehouse."""
    if not _stored(ours):
        ours.apply()
        time.sleep(_SETTLE_SECONDS)  # of two that start together, the later to write has the name
    stored = _stored(ours)
    return stored is None or _same_warehouse(stored, ours)


def _same_warehouse(stored: DeploymentResponse, ours: RunnerDeployment) -> bool:
    path = str(stored.parameters.get("warehouse"))
    same_host = all(tag in ours.tags for tag in stored.tags if tag.startswith(_HOST_TAG))
    if path == ours.parameters["warehouse"]:
        return same_host or stored.paused  # a container has a new host name at each start
    return same_host and stored.paused and _is_gone(Path(path))  # it has been moved


def _stored(deployment: RunnerDeployment) -> DeploymentResponse | None:
    with prefect.get_client(sync_client=True) as client:
        try:
            return client.read_deployment_by_name(deployment.full_name)
        except ObjectNotFound:
            return None


def _is_gone(path: Path) -> bool:
    try:
        return not path.exists()
    except PermissionError:  # another user's
        return False
