"""Text files with a comma, semicolon, tab or bar between the cells."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.faults import UnreadableError, shown
from yieldtree.tasks.ingest.files.encodings import BLOCK_BYTES, TextFile, survey
from yieldtree.tasks.ingest.files.grid import Grid, GridBuilder
from yieldtree.tasks.ingest.files.headers import HEAD_ROWS, Header, HeaderFinder
from yieldtree.tasks.settings.files import LoadSettings

_DELIMITERS = ",;\t|"
_FEW_DELIMITERS = 4


def read_delimited(path: Path, packed: bool, finder: HeaderFinder, settings: LoadSettings) -> Grid:
    text = survey(path, packed, settings)
    heads = {delimiter: _split(text.head, delimiter, 2 * HEAD_ROWS) for delimiter in _DELIMITERS}
    headers = {delimiter: finder.best(rows[:HEAD_ROWS]) for delimiter, rows in heads.items()}
    delimiter = max(headers, key=lambda d: (len(headers[d].columns), len(headers[d].cells)))
    header = finder.confirm(headers[delimiter])
    widths = Counter(len(row) for row in heads[delimiter][header.row - 1 :] if row)
    body = _Body(header, delimiter, widths.most_common(1)[0][0], finder.table.required)
    try:
        grid = body.read(path, text)
    except (UnicodeError, pa.ArrowInvalid) as error:
        raise UnreadableError(_explain(error, text)) from None
    grid.dot_is_decimal = delimiter == ","
    if text.guess is not None:
        note = (
            f"is not Unicode, and was read in code page {text.encoding}. If {shown(text.guess)} "
            "looks wrong, name the right one with the setting load.encoding"
        )
        grid.notes.append(("guessed_encoding", note))
    return grid


class _Body:
    """Reads the rows of the usual width in bulk, and the others one by one."""

    def __init__(self, header: Header, delimiter: str, width: int, required: Sequence[str]) -> None:
        self.header, self.delimiter, self.width = header, delimiter, width
        # An unclosed quote swallows the rows after it. A line inside a cell looks like such a row
        # if it has enough delimiters to reach the last required column, and more than ordinary text
        # has.
        needed = max(n for n, column in header.columns.items() if column in required)
        least = min(max(needed, _FEW_DELIMITERS), len(header.cells) - 1, 50)
        self._whole_row = rf"\n(?:[^\n]*[{delimiter}]){{{least}}}"  # matched inside a cell
        self.builder = GridBuilder(header)
        self.odd_rows: dict[int, list[str]] = {}
        self.overfull: list[int] = []  # this and the next two hold positions among the rows added
        self.swallowing: list[int] = []
        self.broken: list[int] = []  # those with a line break in a cell
        self.added = 0

    def read(self, path: Path, text: TextFile) -> Grid:
        names = [str(position) for position in range(self.width)]
        with pa.input_stream(path, compression="gzip" if text.packed else None) as stream:
            for batch in arrow_csv.open_csv(
                stream,
                arrow_csv.ReadOptions(
                    use_threads=False,  # with threads, invalid rows have no numbers
                    block_size=BLOCK_BYTES,
                    column_names=names,
                    encoding=text.encoding,
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=self._keep_odd_row,
                ),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            ):
                self._add(batch.columns)
        odd = np.fromiter(self.odd_rows, np.int64, len(self.odd_rows))
        usual = np.delete(np.arange(1, self.added + len(odd) + 1), odd - 1)
        self._add_odd_rows()
        numbers = np.concatenate([usual, odd])
        if text.has_odd_quotes:  # a quote that stays open runs to the end of the file
            self.swallowing += [place for place in self.broken if numbers[place] == len(numbers)]
        return self._finish(numbers)

    def _keep_odd_row(self, row: arrow_csv.InvalidRow) -> str:
        self.odd_rows[row.number] = next(iter(_split(row.text, self.delimiter, 1)), [row.text])
        return "skip"

    def _add_odd_rows(self) -> None:
        named = len(self.header.cells)
        rows = [
            [*row[:named], *[""] * (named - len(row)), "".join(row[named:])]
            for row in self.odd_rows.values()
        ]
        self._add([pa.array([row[n] for row in rows], pa.string()) for n in range(named + 1)])

    def _add(self, columns: list[pa.Array]) -> None:
        rows = len(columns[0])
        for column in columns[len(self.header.cells) :]:
            self.overfull += self._places(pc.not_equal(pc.utf8_trim_whitespace(column), ""))
        for column in columns:
            if (data := column.buffers()[2]) and b"\n" in data.to_pybytes():
                self.swallowing += self._places(pc.match_substring_regex(column, self._whole_row))
                self.broken += self._places(pc.match_substring_regex(column, r"\n\s*\S"))
        blank = pa.nulls(rows, pa.string())
        self.builder.add(columns[n] if n < len(columns) else blank for n in self.builder.positions)
        self.added += rows

    def _places(self, marked: pa.Array) -> list[int]:
        return list(self.added + np.flatnonzero(marked.to_numpy(zero_copy_only=False)))

    def _finish(self, numbers: Ints) -> Grid:
        def below_header(places: list[int]) -> Ints:
            found = np.unique(numbers[places])
            return found[found > self.header.row]

        if len(swallowing := below_header(self.swallowing)):
            raise UnreadableError(f"row {swallowing[0]} opens a quote that swallows the next rows")
        grid = self.builder.finish(numbers)
        grid.overfull = below_header(self.overfull)
        return grid


def _split(text: str, delimiter: str, rows: int) -> list[list[str]]:
    found: list[list[str]] = []
    with suppress(csv.Error):  # a cell over the size limit: the rows before it are enough
        found.extend(islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), rows))
    return found


def _explain(error: Exception, text: TextFile) -> str:
    if "straddl" in str(error):
        return f"it has a row of over {BLOCK_BYTES / 1e6:g} MB; look for a quote that stays open"
    if isinstance(error, UnicodeError) or "UTF8" in str(error):
        return (
            f"it is not all in the encoding {text.encoding} ({error}). Save it as UTF-8, or name "
            "its code page with the setting load.encoding"
        )
    return f"it cannot be read as CSV ({error})"
