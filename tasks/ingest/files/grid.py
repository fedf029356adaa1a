"""The cells below a header, as text. Each distinct text is kept, and later parsed, once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.ingest.files.headers import Header
from yieldtree.tasks.ingest.files.schema import Kind, kind_of

_PADDING = " \t\r\n\x1a\xa0\u2007\u200b\u200e\u200f\u202f\u3000\ufeff"
_TIME_OF_DAY = (
    r"(?i)(?:T|,?\s+|:)(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    r"(?:[\s\x{202f}]*[ap]\.?m\.?)?\s*(?:Z|UTC|GMT|[A-Z]{2,3}T)?\s*(?:[+-]\d\d(?::?\d\d)?)?$"
)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column: row n holds `texts[index[n]]`, trimmed, and "" if it is blank."""

    texts: pa.Array
    index: Ints

    def matching(self, pattern: str) -> Bools:
        return self.where(pc.match_substring_regex(self.texts, pattern))

    def equal_to(self, text: str) -> Bools:
        return self.where(pc.equal(self.texts, text))

    def where(self, of_texts: pa.Array) -> Bools:
        return of_texts.to_numpy(zero_copy_only=False)[self.index]

    def only(self, rows: Ints) -> "Cells":
        """These rows, without the texts that only others had."""
        index = self.index[rows]
        used = np.zeros(len(self.texts), dtype=bool)
        used[index] = True
        return Cells(self.texts.filter(used), (np.cumsum(used, dtype=np.int32) - 1)[index])


@dataclass(eq=False)
class Grid:
    """The columns that we read, by position, and the first, where a total has its label."""

    header: Header
    row_numbers: Ints
    cells: dict[int, Cells]
    dot_is_decimal: bool = False  # whether the format suggests how to read 1.234
    overfull: Ints = field(default_factory=lambda: np.zeros(0, int))  # rows longer than the header
    notes: list[tuple[str, str]] = field(default_factory=list)  # kind and text of each warning


class GridBuilder:
    """Takes rows in batches, so that a large file is never in memory as text."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.positions = sorted({0, *header.columns})
        self._batches: dict[int, list[Cells]] = {position: [] for position in self.positions}
        self.add([pa.array([], pa.string())] * len(self.positions))

    def kind(self, position: int) -> Kind:
        column = self.header.columns.get(position)
        return kind_of(column) if column else Kind.ID

    def add(self, columns: Iterable[pa.Array]) -> None:
        """Text columns, one for each of `positions`."""
        for position, column in zip(self.positions, columns, strict=True):
            cells = _distinct(column.fill_null(""), self.kind(position))
            texts = pc.utf8_trim(cells.texts, _PADDING)
            if self.kind(position) is Kind.DATE:
                texts = pc.replace_substring_regex(texts, _TIME_OF_DAY, "")
            self._batches[position].append(Cells(texts, cells.index))

    def finish(self, row_numbers: Ints) -> Grid:
        cells = {}
        for position in self.positions:
            batches = self._batches.pop(position)
            texts = pa.concat_arrays([batch.texts.cast(pa.large_string()) for batch in batches])
            merged = _distinct(texts, self.kind(position))
            starts = np.cumsum([0, *(len(batch.texts) for batch in batches)])
            index = [merged.index[starts[n] :][batch.index] for n, batch in enumerate(batches)]
            cells[position] = Cells(merged.texts, np.concatenate(index))
        return Grid(self.header, row_numbers, cells)


def _distinct(texts: pa.Array, kind: Kind) -> Cells:
    if kind is Kind.ID:
        return Cells(texts, np.arange(len(texts), dtype=np.int32))
    encoded = texts.dictionary_encode()
    return Cells(encoded.dictionary, encoded.indices.to_numpy())
