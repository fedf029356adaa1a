"""How the nightly run differs from one started by hand."""

import datetime as dt
from zoneinfo import ZoneInfo

from yieldtree.tasks.settings import Settings
from yieldtree.tasks.settings.operations import ScheduleSettings


def closed_day(schedule: ScheduleSettings, now: dt.datetime | None = None) -> dt.date:
    """The as-of day. Controls apply from the next, so a run after midnight closes yesterday."""
    today = (now or dt.datetime.now(dt.UTC)).astimezone(ZoneInfo(schedule.timezone)).date()
    return today - dt.timedelta(days=schedule.as_of == "yesterday")


def with_nightly_wait(settings: Settings) -> Settings:
    """The settings with the nightly run's longer wait for the warehouse."""
    run = settings.run.model_copy(update={"lock_wait_seconds": settings.schedule.lock_wait_seconds})
    return settings.model_copy(update={"run": run})
