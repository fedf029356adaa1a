"""The text files of a GTFS feed, in a folder or a zip archive."""

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO

from yieldtree.tasks.domain.faults import UnreadableError, shown
from yieldtree.tasks.ingest.files.sizes import ZIP_DAMAGE, check_rows, check_size
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.clocks import EPOCH
from yieldtree.tasks.warehouse.timetable import NO_END

_NAMES = "agency stops routes trips stop_times calendar calendar_dates frequencies feed_info"
_FILES = [f"{name}.txt" for name in _NAMES.split()]
_IDENTIFYING_FILE = "stop_times.txt"
_SHARE_OF_SIZE_LIMIT = 0.1  # the calls are held in memory whole
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::[0-5][0-9])?")


def feed_of(path: Path) -> Path | None:
    """The feed that this archive or folder is, or that this file is a part of."""
    with suppress(OSError, *ZIP_DAMAGE):
        if path.name in _FILES and (path.parent / _IDENTIFYING_FILE).is_file():
            return path.parent.resolve()
        if path.is_dir():
            return path.resolve() if (path / _IDENTIFYING_FILE).is_file() else None
        if path.suffix.lower() != ".zip" or path.name.startswith(".") or not path.is_file():
            return None
        with zipfile.ZipFile(path) as archive:
            return path if _folders(archive) else None
    return path if path.suffix.lower() == ".zip" else None  # reading will say what is wrong


def feed_members(folder: Path) -> list[Path]:
    return [folder / name for name in _FILES if (folder / name).is_file()]


class Row(dict[str, str]):
    """Its cells by heading; a column that the file lacks is blank."""

    __slots__ = ("file", "number")
    file: str
    number: int

    def __missing__(self, column: str) -> str:
        return ""

    def fault(self, column: str, problem: str) -> UnreadableError:
        place = f"{self.file}, row {self.number}, column {column}"
        return UnreadableError(f"{place}: {shown(self[column])} {problem}")

    def whole(self, column: str) -> int:
        if not re.fullmatch("[0-9]{1,18}", self[column]):
            raise self.fault(column, "is not a whole number")
        return int(self[column])

    def date(self, column: str) -> dt.date:
        try:
            return min(max(dt.date.fromisoformat(self[column]), EPOCH), NO_END)
        except ValueError:
            raise self.fault(column, "is not a date like 20270302") from None

    def minutes(self, column: str) -> int:
        if not (time := _TIME.fullmatch(self[column])):
            raise self.fault(column, "is not a time like 25:10:00")
        return 60 * int(time[1]) + int(time[2])


class Feed:
    def __init__(self, path: Path, settings: LoadSettings) -> None:
        self._path, self._settings = path, settings

    def rows(self, name: str, *required: str, needed: bool = True) -> Iterator[Row]:
        """Each row has a value in the `required` columns."""
        name = f"{name}.txt"
        try:
            with self._open(name) as content:
                text = io.TextIOWrapper(content, "utf-8-sig", "replace", newline="")
                yield from self._rows(csv.reader(text, strict=True), name, required)
        except (FileNotFoundError, KeyError):
            if needed:
                raise UnreadableError(f"the GTFS feed has no {name}") from None
        except (*ZIP_DAMAGE, csv.Error) as error:
            raise UnreadableError(f"its {name} is damaged or cut short ({error})") from None

    def _rows(
        self, lines: Iterator[list[str]], name: str, required: tuple[str, ...]
    ) -> Iterator[Row]:
        header = [cell.strip().lower() for cell in next(lines, [])]
        for number, cells in enumerate(lines, 2):
            check_rows(number - 1, self._settings)
            row = Row(zip(header, map(str.strip, cells), strict=False))
            row.file, row.number = name, number
            if any(row.values()):
                for column in required:
                    if not row[column]:
                        raise row.fault(column, "needs a value")
                yield row

    def _open(self, name: str) -> IO[bytes]:
        if self._path.is_dir():
            size = (self._path / name).stat().st_size
            check_size(size, size, self._settings, _SHARE_OF_SIZE_LIMIT)
            return (self._path / name).open("rb")
        with zipfile.ZipFile(self._path) as archive:
            if len(folders := _folders(archive)) > 1:
                raise UnreadableError("it holds several GTFS feeds; give each a file of its own")
            entry = archive.getinfo(str(folders[0] / name))
            check_size(entry.file_size, entry.compress_size, self._settings, _SHARE_OF_SIZE_LIMIT)
            return archive.open(entry)


def _folders(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    return [
        path.parent
        for path in map(PurePosixPath, archive.namelist())
        if path.name == _IDENTIFYING_FILE
    ]
