"""Finding the input tables in a folder, and reading them all."""

import datetime as dt
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from pathlib import Path

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.faults import Fault, UnreadableError
from yieldtree.tasks.ingest.files.delimited import read_delimited
from yieldtree.tasks.ingest.files.grid import Grid
from yieldtree.tasks.ingest.files.gtfs import read_gtfs
from yieldtree.tasks.ingest.files.gtfs_tables import feed_members, feed_of
from yieldtree.tasks.ingest.files.headers import (
    HeaderFinder,
    MissingColumnsError,
    check_column_setting,
    hint,
)
from yieldtree.tasks.ingest.files.names import day_in, is_copy, name_order, table_and_suffix
from yieldtree.tasks.ingest.files.parquet import read_parquet
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.parsing import parse_grid
from yieldtree.tasks.ingest.files.schedule import Schedule
from yieldtree.tasks.ingest.files.schema import STAND_INS, TABLES, table_named
from yieldtree.tasks.ingest.files.ssim import read_ssim
from yieldtree.tasks.ingest.files.workbook import Workbook
from yieldtree.tasks.ingest.templates import is_template
from yieldtree.tasks.settings.files import LoadSettings

_DATA_FILE = re.compile(r"(?i)(?![.~])(.*?)(\.(csv|tsv|txt|parquet|xlsx|xlsm|xls|ods))+(\.gz)?")
_SSIM_FILE = re.compile(r"(?i)(?![.~])(.*)\.ssim(\.txt)?(\.gz)?")
_PERIOD = {"first_date", "last_date", "weekdays"}


class NoTablesError(InputError):
    """The folder holds no input table."""


@dataclass(frozen=True)
class _Source:
    table: str
    label: str
    read: Callable[[HeaderFinder], Grid]


@dataclass(frozen=True, eq=False)
class InputFile:
    """One table's rows from one file."""

    table: str
    path: Path
    suffix: str  # what follows the table's name, such as a date
    digest: str
    is_template: bool
    parsed: ParsedTable
    source: _Source | None = None
    schedule: Schedule | None = None  # set if the file is an SSIM file or a GTFS feed

    @property
    def day(self) -> dt.date | None:
        return day_in(self.suffix)

    def read_again(self, settings: LoadSettings) -> "InputFile":
        parsed = _parse(self.source, settings)[1] if self.source else self.parsed
        if digest_of(self.path) != self.digest:
            raise UnreadableError("it changed while it was being read")
        return replace(self, parsed=parsed)


@dataclass(eq=False)
class Folder:
    """The files that could be read, in the order of loading, and all that is wrong with them."""

    files: list[InputFile] = field(default_factory=list)
    unreadable: list[Fault] = field(default_factory=list)
    notes: list[Alert] = field(default_factory=list)  # about the files and sheets that are ignored

    @property
    def tables(self) -> dict[str, ParsedTable]:
        """The last file of each table."""
        return {file.table: file.parsed for file in self.files}

    @property
    def complete(self) -> bool:
        return not self.unreadable

    @property
    def faults(self) -> list[Fault]:
        own = [fault for file in self.files for fault in file.parsed.faults]
        return self.unreadable + own

    @property
    def warnings(self) -> list[Alert]:
        return self.notes + [warning for file in self.files for warning in file.parsed.warnings]

    def give_up(self, label: str, reason: str) -> None:
        self.unreadable.append(Fault.at(label, reason))

    def ignore(self, label: str, name: str) -> None:
        message = f"{label} is not named after an input table{hint(name, TABLES)}; it is not read."
        self.notes.append(Alert("ignored_file", message))

    @contextmanager
    def reading(self, label: str) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            self.give_up(label, str(error))
        except OSError as error:
            self.give_up(label, f"it cannot be read ({error.strerror or error})")


def read_folder(path: Path, settings: LoadSettings) -> Folder:
    """`path` may also be one file, such as a workbook with a sheet per table."""
    folder = read_files(list_files(path), settings)
    if not folder.files and folder.complete:
        seen = "".join(f"\n  {warning.message}" for warning in folder.warnings)
        raise NoTablesError(
            f"There are no input tables in {path}. Name each file or sheet after its table "
            f"({', '.join(TABLES)}), as .csv, .csv.gz, .parquet or .xlsx; or give a *.ssim or a "
            f"GTFS feed.{seen}"
        )
    return folder


def read_files(paths: list[Path], settings: LoadSettings) -> Folder:
    check_column_setting(settings)
    folder = Folder()
    places: dict[tuple[str, str], list[tuple[Path, _Source]]] = {}
    for path in dict.fromkeys(feed_of(each) or each for each in paths):
        with folder.reading(path.name):
            if is_schedule(path):
                _add_schedule(folder, path, settings)
                continue
            for source in _sources(path, folder, settings):
                places.setdefault((source.table, _suffix(path)), []).append((path, source))
    for name, suffix in sorted(places, key=lambda p: (list(TABLES).index(p[0]), name_order(p[1]))):
        (path, source), *rivals = own = places[name, suffix]
        if rivals:
            labels = " and ".join(source.label for _, source in own)
            folder.give_up(labels, f"each holds {name}; keep only one")
            continue
        with folder.reading(source.label):
            table, parsed = _parse(source, settings)
            untouched = not suffix and is_template(name, path)
            digest = digest_of(path) or ""
            folder.files.append(InputFile(table, path, suffix, digest, untouched, parsed, source))
    folder.files.sort(key=lambda file: (list(TABLES).index(file.table), name_order(file.suffix)))
    for one, other in combinations((file for file in folder.files if not file.is_template), 2):
        if (one.table, one.suffix) == (other.table, other.suffix):
            labels = f"{one.parsed.label} and {other.parsed.label}"
            folder.give_up(labels, f"each holds {one.table}; keep only one")
    return folder


def is_schedule(path: Path) -> bool:
    return bool(_SSIM_FILE.fullmatch(path.name) or feed_of(path))


def _add_schedule(folder: Folder, path: Path, settings: LoadSettings) -> None:
    if is_copy(path.name):
        folder.notes.append(
            Alert("ignored_file", f"{path.name} looks like a copy; it is not read.")
        )
        return
    members = feed_members(path) if path.is_dir() else [path]
    digests = [digest_of(member) or "" for member in members]
    if not all(digests):
        raise UnreadableError("it is not a regular file that can be read")
    read = read_ssim if _SSIM_FILE.fullmatch(path.name) else read_gtfs
    schedule = read(path, settings)
    folder.files += (
        InputFile(table, path, path.name, "".join(digests), False, parsed, schedule=schedule)
        for table, parsed in schedule.tables.items()
    )


def _parse(source: _Source, settings: LoadSettings) -> tuple[str, ParsedTable]:
    """Parse as the table that the file is named after, or as its stand-in if the columns say so."""

    def read_as(name: str) -> ParsedTable:
        grid = source.read(HeaderFinder(TABLES[name], settings))
        return parse_grid(grid, TABLES[name], source.label, settings)

    own, other = source.table, STAND_INS.get(source.table)
    try:
        grid = source.read(HeaderFinder(TABLES[own], settings))
    except MissingColumnsError as error:
        if other is None:
            raise
        try:
            return other, read_as(other)
        except MissingColumnsError:
            raise error from None
    header, parsed = grid.header, parse_grid(grid, TABLES[own], source.label, settings)
    if own == "legs" and "departure_date" not in header.columns.values():
        finder = HeaderFinder(TABLES["flights"], settings)
        as_flights = finder.best([header.cells])
        if not finder.missing(as_flights):
            return "flights", read_as("flights")
        if _PERIOD & set(as_flights.columns.values()):
            note = (
                "seems to hold periods or weekdays, which `legs` lacks, so its legs fly on every "
                "date. With the columns first_date and last_date it is read as `flights`"
            )
            parsed.warn("timetable_in_legs", note)
    return own, parsed


def digest_of(path: Path) -> str | None:
    """The SHA-256 of a file's content; None if it is not a readable file."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as content:
                return hashlib.file_digest(content, "sha256").hexdigest()
    return None


def list_files(path: Path) -> list[Path]:
    try:
        return [path] if path.is_file() else sorted(path.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {path}: {error.strerror}.") from None


def _stem(file: Path) -> str:
    named = _DATA_FILE.fullmatch(file.name)
    return named[1] if named else file.name.partition(".")[0]


def _suffix(file: Path) -> str:
    """What follows the table's name. For a dated workbook of several tables, its whole name."""
    stem = _stem(file)
    table, suffix = table_and_suffix(stem)
    return stem if not table and day_in(stem) else suffix


def _sources(file: Path, folder: Folder, settings: LoadSettings) -> list[_Source]:
    named = _DATA_FILE.fullmatch(file.name)
    table, _ = table_and_suffix(_stem(file))
    if not named or file.is_dir():
        if table or file.suffix.lower() == ".zip":
            kinds = "a .csv, .csv.gz, .parquet or .xlsx file, nor a GTFS feed"
            message = f"{file.name} is not {kinds}; it is not read."
            folder.notes.append(Alert("ignored_file", message))
        return []
    is_workbook = named[3].lower() in ("xlsx", "xlsm")
    if not table and not is_workbook:
        if named[3].lower() != "txt":
            folder.ignore(file.name, named[1])
        return []
    if file.exists() and not file.is_file():
        raise UnreadableError("it is not a regular file")
    # The first bytes tell the format more surely than the suffix.
    with file.open("rb") as content:
        start = content.read(4)
    if not table or start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _sheets(file, table.name if table else None, folder, settings)
    if start == b"PAR1" or named[3].lower() == "parquet":
        return [_Source(table.name, file.name, partial(read_parquet, file, settings=settings))]
    packed = start.startswith(b"\x1f\x8b")
    return [
        _Source(table.name, file.name, partial(read_delimited, file, packed, settings=settings))
    ]


def _sheets(file: Path, own: str | None, folder: Folder, settings: LoadSettings) -> list[_Source]:
    """The sheets named after tables. The file's `own` table may be on any other sheet."""
    book = Workbook(file, settings)
    tables = {sheet: table_named(sheet) for sheet in book.sheets}
    others = [sheet for sheet, table in tables.items() if not table]
    sources = [
        _Source(table.name, f"{file.name}, sheet {sheet}", partial(book.read, [sheet]))
        for sheet, table in tables.items()
        if table
    ]
    if own and all(source.table != own for source in sources):
        return [*sources, _Source(own, file.name, partial(book.read, others))]
    for sheet in others:
        folder.ignore(f"{file.name}, sheet {sheet},", sheet)
    return sources
