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

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.faults import Fault, UnreadableError
from yieldtree.tasks.ingest.files.delimited import read_delimited
from yieldtree.tasks.ingest.files.grid import Grid
from yieldtree.tasks.ingest.files.headers import (
    HeaderFinder,
    MissingColumnsError,
    check_column_setting,
    hint,
)
from yieldtree.tasks.ingest.files.names import day_in, is_copy, name_order, table_and_suffix
from yieldtree.tasks.ingest.files.parquet import read_parquet
from yieldtree.tasks.ingest.files.parsing import ParsedTable, parse_grid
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
    rows_read: int
    parsed: ParsedTable

    @property
    def day(self) -> dt.date | None:
        return day_in(self.suffix)

    @property
    def is_ssim(self) -> bool:
        return is_ssim(self.path)

    def with_rows(self, rows: pa.Table) -> "InputFile":
        return replace(self, parsed=replace(self.parsed, rows=rows))

    def without(self, positions: Ints, warning: Alert) -> "InputFile":
        parsed = self.parsed
        kept = np.ones(len(parsed.rows), bool)
        kept[positions] = False
        moved_to = np.cumsum(kept) - 1
        fewer = replace(
            parsed,
            rows=parsed.rows.filter(kept),
            row_numbers=parsed.row_numbers[kept],
            minutes=None if parsed.minutes is None else parsed.minutes[kept],
            unread={column: moved_to[rows[kept[rows]]] for column, rows in parsed.unread.items()},
            warnings=[*parsed.warnings, warning],
        )
        return replace(self, parsed=fewer)


@dataclass(eq=False)
class Folder:
    """The files that could be read, in the order of loading, and all that is wrong with them."""

    files: list[InputFile] = field(default_factory=list)
    unreadable: list[Fault] = field(default_factory=list)
    notes: list[Alert] = field(default_factory=list)  # on what is not read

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
        return self.unreadable + own + _mixed_currencies(self.files)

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
            f"({', '.join(TABLES)}), as .csv, .csv.gz, .parquet or .xlsx; or give a *.ssim.{seen}"
        )
    return folder


def read_files(paths: list[Path], settings: LoadSettings) -> Folder:
    check_column_setting(settings)
    folder = Folder()
    places: dict[tuple[str, str], list[tuple[Path, _Source]]] = {}
    for path in paths:
        with folder.reading(path.name):
            if is_ssim(path):
                _add_ssim(folder, path, settings)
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
            folder.files.append(
                InputFile(table, path, suffix, digest, untouched, len(parsed.rows), parsed)
            )
    folder.files.sort(key=lambda file: (list(TABLES).index(file.table), name_order(file.suffix)))
    for one, other in combinations((file for file in folder.files if not file.is_template), 2):
        if (one.table, one.suffix) == (other.table, other.suffix):
            labels = f"{one.parsed.label} and {other.parsed.label}"
            folder.give_up(labels, f"each holds {one.table}; keep only one")
    return folder


def is_ssim(path: Path) -> bool:
    return bool(_SSIM_FILE.fullmatch(path.name))


def _add_ssim(folder: Folder, path: Path, settings: LoadSettings) -> None:
    if is_copy(path.name):
        folder.notes.append(
            Alert("ignored_file", f"{path.name} looks like a copy; it is not read.")
        )
        return
    if not (digest := digest_of(path)):
        raise UnreadableError("it is not a regular file that can be read")
    parsed = read_ssim(path, path.suffix.lower() == ".gz", settings)
    folder.files.append(
        InputFile("flights", path, path.name, digest, False, len(parsed.rows), parsed)
    )


def _parse(source: _Source, settings: LoadSettings) -> tuple[str, ParsedTable]:
    """As the table of its name, or as that table's stand-in if its columns plainly say so."""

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
    """None for what is no readable file."""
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
    """That of a workbook with a sheet per table is its name, if this holds a date."""
    stem = _stem(file)
    table, suffix = table_and_suffix(stem)
    return stem if not table and day_in(stem) else suffix


def _sources(file: Path, folder: Folder, settings: LoadSettings) -> list[_Source]:
    named = _DATA_FILE.fullmatch(file.name)
    table, _ = table_and_suffix(_stem(file))
    if not named or file.is_dir():
        if table:
            message = f"{file.name} is not a .csv, .csv.gz, .parquet or .xlsx file; it is not read."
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
    """The sheets named after tables. In a file named after one, any other sheet may hold it."""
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


def _mixed_currencies(files: list[InputFile]) -> list[Fault]:
    seen = {
        currency: where
        for file in reversed(files)
        for currency, where in file.parsed.currencies.items()
    }
    problem = f"is in one of several currencies ({', '.join(sorted(seen))}); convert all to one"
    return [Fault(problem, (cell,), column) for column, cell in seen.values() if len(seen) > 1]
