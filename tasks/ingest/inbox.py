"""The nightly run's inbox: which files are new, and whether tonight's bookings came."""

import datetime as dt
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import NO_BOOKINGS, TableReport, utc_now
from yieldtree.tasks.ingest.files.folder import Folder, digest_of, list_files, read_files
from yieldtree.tasks.ingest.files.gtfs_tables import feed_of
from yieldtree.tasks.ingest.files.names import day_in
from yieldtree.tasks.ingest.journal import SeenFile, record_file, seen_files, stored_name
from yieldtree.tasks.ingest.load import load_files
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.settings.operations import ScheduleSettings
from yieldtree.tasks.warehouse.connection import open_warehouse

_FEEDS = ("bookings", "segments", "snapshots")
_POLL_SECONDS = 0.5
_SAME_NIGHT = dt.timedelta(hours=20)

Stamps = dict[Path, tuple[int, float]]  # the size of each file, and when it was last written


def load_new_files(
    path: Path, settings: Settings, inbox: Path, as_of: dt.date, say: Callable[[str], None]
) -> tuple[tuple[TableReport, ...], list[Alert]]:
    """Load the files that no load has read yet, all or none."""
    opened = partial(open_warehouse, path, wait_seconds=settings.run.lock_wait_seconds, on_wait=say)
    with opened() as warehouse:
        seen = seen_files(warehouse)
    folder, unnoted = _read_new_files(inbox, seen, settings, say)
    tables: tuple[TableReport, ...] = ()
    alerts = folder.notes
    with opened(write=bool(folder.files or folder.faults or unnoted)) as warehouse:
        if folder.files or folder.faults:
            report = load_files(warehouse, folder, settings.load)
            tables, alerts = report.tables, [*report.warnings, *_late_files(folder, seen)]
        with warehouse.transaction():
            for file, digest in unnoted.items():
                record_file(warehouse, file, digest)
        last_recorded = warehouse.value("queries/warehouse/read/last_recorded")
        last_fed = warehouse.value("queries/ingest/journal/last_fed")
    # An extract made after midnight already has a few bookings of the next as-of day. So the latest
    # record does not prove that tonight's file came: ask the journal too.
    is_unfed = last_fed is not None and utc_now() - last_fed > _SAME_NIGHT
    fed_days = [day_in(file.name) for file in seen if file.table_name in _FEEDS and file.stands]
    is_unfed |= bool(fed_days) and (fed_days[-1] or as_of) < as_of
    if (
        last_recorded
        and (is_unfed or last_recorded < as_of)
        and not _has_file_for(as_of, folder, tables)
    ):
        message = (
            f"The inbox {inbox} brought no bookings or snapshots for {as_of}: they are recorded "
            f"up to {last_recorded}, so the controls may rest on too few bookings in hand."
        )
        alerts.append(Alert(NO_BOOKINGS, message, "error"))
    return tables, [*alerts, *_unpacked_feeds(inbox)]


def _read_new_files(
    inbox: Path, seen: list[SeenFile], settings: Settings, say: Callable[[str], None]
) -> tuple[Folder, dict[Path, str]]:
    """Read the new files. Also return the digests to record, which mark this folder as an inbox.

    A file is new if it differs from the last one of its name in any inbox, so an inbox can be
    moved. A name not seen before is new unless the same file was loaded from another folder.
    """
    schedule = settings.schedule
    deadline = time.monotonic() + schedule.inbox_wait_seconds
    home = Path(
        stored_name(inbox.resolve() if inbox.is_dir() else inbox.absolute().parent.resolve())
    )
    homes = {Path(file.path).parent for file in seen if file.table_name is None}
    own = {home, *homes}
    last = {file.name: file.digest for file in seen if Path(file.path).parent in own}
    loaded = {(file.name, file.digest) for file in {file.path: file for file in seen}.values()}
    while True:
        stamps = _settled(inbox, schedule, deadline, say)
        new, unnoted = [], {}
        for path in stamps:
            name, digest = stored_name(path.name), digest_of(path)
            is_copy = name not in last and (name, digest) in loaded
            if digest is None or not (is_copy or digest == last.get(name)):
                new.append(path)
            if digest and (is_copy or home not in homes):
                unnoted[path] = digest
        folder = read_files(new, settings.load)
        if _stamps(inbox) == stamps:  # otherwise a file changed while we read it
            return folder, unnoted
        if time.monotonic() >= deadline:
            raise _still_written(inbox, schedule)


def _settled(
    inbox: Path, schedule: ScheduleSettings, deadline: float, say: Callable[[str], None]
) -> Stamps:
    """Wait until no file has been written to for `inbox_quiet_seconds`."""
    quiet = schedule.inbox_quiet_seconds
    stamps, watched_since, told = _stamps(inbox), time.monotonic(), False
    while True:
        busy = [path for path, (_, written) in stamps.items() if time.time() - written < quiet]
        # Another machine's clock may date a file in the future, so also stop once we have seen no
        # change for that long.
        if not busy or time.monotonic() - watched_since >= quiet:
            return stamps
        if time.monotonic() >= deadline:
            raise _still_written(busy[0], schedule)
        if not told:
            say(f"Waiting for {busy[0]}, which may still be being written.")
            told = True
        time.sleep(_POLL_SECONDS)
        if (now := _stamps(inbox)) != stamps:
            stamps, watched_since = now, time.monotonic()


def _still_written(path: Path, schedule: ScheduleSettings) -> InputError:
    return InputError(
        f"{path} is still being written after {schedule.inbox_wait_seconds:g} s "
        "(schedule.inbox_wait_seconds). Nothing was loaded; the next run catches up."
    )


def _stamps(inbox: Path) -> Stamps:
    stamps = {}
    for path in list_files(inbox):
        try:
            status = path.stat()
        except OSError:  # renamed this moment, or a broken link, which reading will report
            stamps[path] = 0, 0.0
        else:
            if not path.is_dir():
                stamps[path] = status.st_size, status.st_mtime
    return stamps


def _unpacked_feeds(inbox: Path) -> list[Alert]:
    return [
        Alert(
            "ignored_file", f"{path.name} is a folder; the inbox takes a GTFS feed as a zip file."
        )
        for path in list_files(inbox)
        if path.is_dir() and feed_of(path)
    ]


def _late_files(folder: Folder, seen: list[SeenFile]) -> list[Alert]:
    latest: dict[str | None, dt.date] = {}
    for earlier in seen:
        if earlier.stands and (day := day_in(earlier.name)):
            latest[earlier.table_name] = max(day, latest.get(earlier.table_name, day))
    return [
        Alert(
            "late_file",
            f"{file.parsed.label} came after the file of {latest[file.table]}. Where both hold a "
            "row, the older version may now be stored.",
        )
        for file in folder.files
        if file.day and file.day < latest.get(file.table, file.day)
    ]


def _has_file_for(as_of: dt.date, folder: Folder, tables: tuple[TableReport, ...]) -> bool:
    """Whether a feed delivered a file for the as-of day, even one without a booking on that day."""
    changed = {table.name for table in tables if table.added or table.changed or table.removed}
    return any(
        file.day >= as_of if file.day else file.table in changed
        for file in folder.files
        if file.table in _FEEDS
    )
