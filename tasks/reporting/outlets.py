"""The hand-over and the export that follow each change of what is published."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.reporting.export import Export, NothingPublishedError, export_controls
from yieldtree.tasks.reporting.handover import hand_over
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import open_warehouse


class NotExportedError(YieldtreeError):
    """The selling system has not got what is published."""

    @property
    def alert(self) -> Alert:
        return Alert("not_exported", str(self), "error")


def write_outlets(path: Path, settings: Settings) -> list[Export]:
    """Each that the settings give a folder. One that fails does not stop the other."""
    wait = settings.run.lock_wait_seconds
    writers: list[Callable[[], Export]] = []
    if folder := settings.handover.folder:
        writers.append(partial(hand_over, path, folder, settings.handover, wait))
    if folder := settings.export.folder:
        writers.append(partial(export_controls, path, folder, settings.export, wait))
    written, faults = [], []
    for write in writers:
        try:
            written.append(write())
        except NothingPublishedError:
            break
        except (YieldtreeError, OSError) as fault:
            faults.append(str(fault))
    if faults:
        error = NotExportedError(
            f"The controls are published, but not exported: {' '.join(faults)}"
        )
        store_alert(path, error.alert, wait)
        raise error
    return written


def store_alert(path: Path, alert: Alert, wait_seconds: float) -> None:
    """With the latest run, if the warehouse can be had. The caller reports it in any case."""
    with (
        suppress(YieldtreeError),
        open_warehouse(path, write=True, wait_seconds=wait_seconds) as warehouse,
    ):
        warehouse.run("queries/warehouse/publish/later_alert", **vars(alert))
