"""Excel workbooks."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.ingest.files.dates import from_1904
from yieldtree.tasks.ingest.files.grid import Grid, GridBuilder
from yieldtree.tasks.ingest.files.headers import HEAD_ROWS, HeaderFinder
from yieldtree.tasks.ingest.files.schema import Kind
from yieldtree.tasks.ingest.files.sheet_xml import (
    Appearance,
    appearances,
    counts_from_1904,
    entry_of,
    unstyle_large_negatives,
)
from yieldtree.tasks.ingest.files.sizes import ZIP_DAMAGE, check_rows, check_size
from yieldtree.tasks.settings.files import LoadSettings

_SHARE_OF_SIZE_LIMIT = 0.1  # a sheet is held in memory whole
_DAMAGE = (*ZIP_DAMAGE, CalamineError, ParseError, ExpatError, LookupError, OverflowError)
_EXACT = 1e15  # a spreadsheet keeps 15 digits


class Workbook:
    def __init__(self, path: Path, settings: LoadSettings) -> None:
        self._path, self._settings = path, settings
        with _reading():
            with zipfile.ZipFile(path) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
                check_size(size, path.stat().st_size, settings, _SHARE_OF_SIZE_LIMIT)
                # Each entry must be as long as it claims, or the limit would mean nothing.
                if damaged := archive.testzip():
                    raise zipfile.BadZipFile(f"{damaged} is damaged")
                self._from_1904 = counts_from_1904(archive)
            with self._open() as book:
                self.sheets = [
                    sheet.name
                    for sheet in book.sheets_metadata
                    if sheet.visible == SheetVisibleEnum.Visible
                    and sheet.typ == SheetTypeEnum.WorkSheet
                ]

    def read(self, sheets: list[str], finder: HeaderFinder) -> Grid:
        """Read the table from whichever of these sheets holds it."""
        found = []
        for sheet in sheets:
            rows, looks = self._rows(sheet)
            head = [[_text(cell, Kind.TEXT) for cell in row] for row in rows[:HEAD_ROWS]]
            found.append((finder.best(head), sheet, rows, looks))
        whole = [sheet for header, sheet, *_ in found if not finder.missing(header)]
        if len(whole) > 1:
            raise UnreadableError(f"the sheets {whole} each hold this table; put it on one")
        if not found:
            raise UnreadableError("it has no visible sheet")
        header, _, rows, looks = min(found, key=lambda entry: len(finder.missing(entry[0])))
        builder = GridBuilder(finder.confirm(header))
        kinds = {position: builder.kind(position) for position in builder.positions}

        def texts(column: int, kind: Kind) -> list[str]:
            cells = [_text(row[column], kind, looks.get((n, column))) for n, row in enumerate(rows)]
            return list(map(from_1904, cells)) if self._from_1904 and kind is Kind.DATE else cells

        builder.add(pa.array(texts(column, kind), pa.string()) for column, kind in kinds.items())
        grid = builder.finish(np.arange(1, len(rows) + 1))
        grid.is_typed = True
        return grid

    def _open(self) -> CalamineWorkbook:
        with self._path.open("rb") as file:  # by content, whatever the suffix
            return CalamineWorkbook.from_filelike(file)

    def _rows(self, name: str) -> tuple[list[list[Any]], dict[tuple[int, int], Appearance]]:
        with _reading(), zipfile.ZipFile(self._path) as archive:
            xml = archive.read(entry := entry_of(archive, name))
            looks = appearances(archive, xml)  # first: it refuses a sheet too large to hold
            tame = unstyle_large_negatives(xml)
            with self._open() if tame == xml else _with_entry(archive, entry, tame) as book:
                del xml, tame
                sheet = book.get_sheet_by_name(name)
                rows = sheet.to_python(skip_empty_area=False)
                merged = sheet.merged_cell_ranges or []
        # The reader drops a last row or column that has only formulas without a value.
        errors = [place for place, look in looks.items() if look.error]
        height, width = (max((place[n] + 1 for place in errors), default=0) for n in (0, 1))
        width = max(width, len(rows[0]) if rows else 0)
        rows += [[] for _ in range(height - len(rows))]
        for cells in rows if errors else ():
            cells += [""] * (width - len(cells))
        check_rows(len(rows) - 1, self._settings)
        # A value merged down a column holds for each of its rows.
        for (top, left), (bottom, right) in merged:
            if left == right and top < len(rows) and left < len(rows[top]):
                for row in range(top + 1, min(bottom + 1, len(rows))):
                    rows[row][left] = rows[top][left]
                    looks[row, left] = looks.get((top, left), Appearance())
        return rows, looks


def _with_entry(archive: zipfile.ZipFile, name: str, content: bytes) -> CalamineWorkbook:
    with zipfile.ZipFile(file := BytesIO(), "w") as copy:
        for entry in set(archive.namelist()):
            copy.writestr(entry, content if entry == name else archive.read(entry))
    file.seek(0)
    return CalamineWorkbook.from_filelike(file)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic of the reader's Rust code is no Exception, and its class cannot be imported.
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        raise UnreadableError(
            f"it cannot be read as an xlsx workbook ({error}). If it is in an older format or has "
            "a password, save it again as plain xlsx"
        ) from None


def _text(cell: object, kind: Kind, look: Appearance | None = None) -> str:
    if look and look.error:
        return look.error
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return str(cell.date())
    if not isinstance(cell, int | float):
        return str(cell)
    if kind.is_text and _EXACT <= abs(cell) < float("inf"):
        return f"{cell:.14E}"
    text = str(int(cell)) if float(cell).is_integer() else repr(cell)
    if kind.is_number and re.search(r"\.\d{3}$", text):
        text += "0"  # a stored number is never ambiguous, as 1.234 would be in text
    if look and kind.is_text:
        return text.zfill(look.digits)
    return f"{look.currency} {text}".strip() if look and kind is Kind.MONEY else text
