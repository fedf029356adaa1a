"""Settings of the nightly run."""

from pathlib import Path
from typing import Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from yieldtree.tasks.settings.section import Section


class RunSettings(Section):
    runner: Literal["threads", "dask"] = "threads"
    """Where tasks run. `dask` needs the extra of that name."""

    workers: int | None = Field(default=None, ge=1)
    """Tasks at a time; by default the usable cores, or the threads of the Dask scheduler."""

    dask_address: str | None = None
    """An existing Dask scheduler, such as `tcp://10.0.0.5:8786`, in place of a local cluster."""

    batch_from: int = Field(default=500, ge=1)
    """Due flight dates from which a run uses side processes, and batches its small networks."""

    retries: int = Field(default=2, ge=0)
    """Further tries of a task after a passing fault. Bad data and failed solves get none."""

    retry_seconds: float = Field(default=5, ge=0)
    """The pause before each further try."""

    lock_wait_seconds: float = Field(default=60, ge=0)
    """How long a command waits for another program to let go of the warehouse."""

    @model_validator(mode="after")
    def _address_needs_dask(self) -> Self:
        if self.dask_address and self.runner != "dask":
            raise ValueError("run.dask_address needs run.runner = dask")
        return self


class DriftSettings(Section):
    false_alarms: float = Field(default=0.05, ge=0, lt=1)
    """A bound on a flight date's chance, per run, of a restart by luck; 0 turns drift off."""


class ScheduleSettings(Section):
    cron: str = "0 2 * * *"
    """When `serve` starts the nightly run."""

    timezone: str = "UTC"
    """The IANA time zone of `cron`, and of the nightly run's calendar."""

    as_of: Literal["yesterday", "today"] = "yesterday"
    """The day that the nightly run closes; `today` suits a run late in the evening."""

    inbox: Path | None = None
    """A folder of input files that the nightly run loads first."""

    inbox_quiet_seconds: float = Field(default=10, ge=0)
    """How long the inbox's files must have been left alone to count as complete."""

    inbox_wait_seconds: float = Field(default=1800, ge=0)
    """How long the nightly run waits for a file that is still being written, before it fails."""

    port: int = Field(default=4200, ge=1, le=65535)
    """The port of the Prefect UI on 127.0.0.1."""

    lock_wait_seconds: float = Field(default=3600, ge=0)
    """What the nightly run takes for `run.lock_wait_seconds`, since nobody is there to rerun it."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("not an IANA time zone, such as Europe/Berlin") from None


class RetentionSettings(Section):
    runs: int | None = Field(default=None, ge=1)
    """How many of the latest runs, and of backtests, to keep; all by default. Controls on sale
    always stay."""


class OperationSettings(Section):
    """The sections about running the flows; `Settings` inherits them."""

    run: RunSettings = RunSettings()
    drift: DriftSettings = DriftSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    retention: RetentionSettings = RetentionSettings()
