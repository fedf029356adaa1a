"""Joining a table's Parquet parts into one file of any format, a batch at a time."""

import gzip
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import xlsxwriter
from pyarrow import compute, csv, parquet

from yieldtree.tasks.domain.errors import InputError

Advance = Callable[[int], None]  # told of the rows written
SHEET_ROWS = 1_048_575  # Excel's limit, less the header
MOST_SHEETS = 4  # beyond this a workbook takes many minutes to write, and to open
_FORMULA = r"^\s*[=+\-@]."


def count_rows(parts: Iterable[Path]) -> int:
    return sum(parquet.read_metadata(part).num_rows for part in parts)


def _batches(parts: list[Path], advance: Advance) -> Iterator[pa.RecordBatch]:
    for part in parts:
        with parquet.ParquetFile(part) as table:
            for batch in table.iter_batches():
                yield batch
                advance(len(batch))


def write_parquet(parts: list[Path], target: Path, advance: Advance) -> None:
    with parquet.ParquetWriter(target, parquet.read_schema(parts[0])) as writer:
        for batch in _batches(parts, advance):
            writer.write_batch(batch)


def write_csv(
    parts: list[Path], target: Path, guard_formulas: bool, advance: Advance = lambda _: None
) -> int:
    """Write UTF-8 with quoted text, and return how many cells got an apostrophe."""
    guarded, is_packed = 0, target.suffix == ".gz"
    with (
        gzip.open(target, "wb", compresslevel=1) if is_packed else target.open("wb") as file,
        csv.CSVWriter(file, parquet.read_schema(parts[0])) as writer,
    ):
        for batch in _batches(parts, advance):
            columns = batch.columns
            for place, column in enumerate(columns):
                if guard_formulas and pa.types.is_string(column.type):
                    if not compute.match_substring_regex(column.unique(), _FORMULA).true_count:
                        continue
                    risky = compute.match_substring_regex(column, _FORMULA)
                    marked = compute.binary_join_element_wise("'", column, "")
                    columns[place] = compute.if_else(risky, marked, column)
                    guarded += risky.true_count
            writer.write_batch(pa.record_batch(columns, schema=batch.schema))
    return guarded


def check_fits_excel(table: str, rows: int) -> None:
    if rows > MOST_SHEETS * SHEET_ROWS:
        raise InputError(
            f"{table} has {rows:,} rows, and an xlsx export holds {MOST_SHEETS * SHEET_ROWS:,}. "
            "Use --format csv or parquet, or leave it out of the setting export.tables."
        )


def write_xlsx(parts: list[Path], target: Path, advance: Advance) -> None:
    """Rows beyond Excel's limit go on to further sheets. Text is never a formula or a number."""
    options = {"constant_memory": True, "tmpdir": target.parent}
    try:
        with xlsxwriter.Workbook(target, options) as book:
            rows, schema = _rows(parts, advance), parquet.read_schema(parts[0])
            for number, _ in enumerate(range(0, max(count_rows(parts), 1), SHEET_ROWS), 1):
                name = target.stem if number == 1 else f"{target.stem} {number}"
                _write_sheet(book, name, schema, islice(rows, SHEET_ROWS))
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps


def _rows(parts: list[Path], advance: Advance) -> Iterator[tuple[Any, ...]]:
    for batch in _batches(parts, advance):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_sheet(
    book: xlsxwriter.Workbook, name: str, schema: pa.Schema, rows: Iterator[tuple[Any, ...]]
) -> None:
    sheet = book.add_worksheet(name)
    bold, date = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})

    def write_text(row: int, column: int, text: str) -> None:
        if text.startswith("<r>"):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text)

    def write_date(row: int, column: int, day: object) -> None:
        sheet.write_datetime(row, column, day, date)

    by_type = {pa.string(): write_text, pa.date32(): write_date}
    writers = [by_type.get(field.type, sheet.write_number) for field in schema]
    sheet.set_column(0, len(schema) - 1, 16)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, schema.names, bold)
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values):
            if value is not None:
                writers[column](row, column, value)
