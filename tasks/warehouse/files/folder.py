"""Finding the input tables in a folder, and reading them all."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from yieldtree.tasks.alerts import Alert
from yieldtree.tasks.errors import InputError
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.files.delimited import read_delimited
from yieldtree.tasks.warehouse.files.grid import Grid
from yieldtree.tasks.warehouse.files.headers import HeaderFinder, check_column_setting, hint
from yieldtree.tasks.warehouse.files.parquet import read_parquet
from yieldtree.tasks.warehouse.files.parsing import ParsedTable, parse_grid
from yieldtree.tasks.warehouse.files.tables import TABLES, table_named
from yieldtree.tasks.warehouse.files.workbook import Workbook
from yieldtree.tasks.warehouse.findings import Fault, UnreadableError

_DATA_FILE = re.compile(r"(?i)(?![.~])(.*?)(\.(csv|tsv|txt|parquet|xlsx|xlsm|xls|ods))+(\.gz)?")


class NoTablesError(InputError):
    """The folder holds no input table."""


@dataclass(frozen=True)
class _Source:
    table: str
    label: str
    read: Callable[[HeaderFinder], Grid]


@dataclass(eq=False)
class Folder:
    """The tables that could be read, and all that is wrong with the files."""

    tables: dict[str, ParsedTable] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Alert] = field(default_factory=list)
    complete: bool = True  # no file was beyond reading

    def give_up(self, label: str, reason: str) -> None:
        self.faults.append(Fault.at(label, reason))
        self.complete = False

    def ignore(self, label: str, name: str) -> None:
        message = f"{label} is not named after an input table{hint(name, TABLES)}; it is not read."
        self.warnings.append(Alert("ignored_file", message))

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
    check_column_setting(settings)
    folder = Folder()
    sources: list[_Source] = []
    for file in _files(path):
        with folder.reading(file.name):
            sources += _sources(file, folder, settings)
    if not sources and not folder.faults:
        seen = "".join(f"\n  {warning.message}" for warning in folder.warnings)
        raise NoTablesError(
            f"There are no input tables in {path}. Name each file or sheet after its table "
            f"({', '.join(TABLES)}), as .csv, .csv.gz, .parquet or .xlsx.{seen}"
        )
    for name, table in TABLES.items():
        own = [source for source in sources if source.table == name]
        if len(own) > 1:
            folder.give_up(" and ".join(s.label for s in own), f"each holds {name}; keep only one")
        elif own:
            with folder.reading(own[0].label):
                grid = own[0].read(HeaderFinder(table, settings))
                parsed = folder.tables[name] = parse_grid(grid, table, own[0].label, settings)
                folder.faults += parsed.faults
                folder.warnings += parsed.warnings
    folder.faults += _mixed_currencies(folder)
    return folder


def _files(path: Path) -> list[Path]:
    try:
        return [path] if path.is_file() else sorted(path.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {path}: {error.strerror}.") from None


def _sources(file: Path, folder: Folder, settings: LoadSettings) -> list[_Source]:
    named = _DATA_FILE.fullmatch(file.name)
    table = table_named(named[1] if named else file.name.partition(".")[0])
    if not named or file.is_dir():
        if table:
            message = f"{file.name} is not a .csv, .csv.gz, .parquet or .xlsx file; it is not read."
            folder.warnings.append(Alert("ignored_file", message))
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


def _mixed_currencies(folder: Folder) -> list[Fault]:
    seen = {
        currency: where
        for table in reversed(folder.tables.values())
        for currency, where in table.currencies.items()
    }
    problem = f"is in one of several currencies ({', '.join(sorted(seen))}); convert all to one"
    return [Fault(problem, (cell,), column) for column, cell in seen.values() if len(seen) > 1]
