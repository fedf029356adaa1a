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
_CLOCK = (
    r"(?i)(?:T|,?\s+|:)(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)[\d:.,]*"
    r"[\s\x{202f}]*(?P<half>(?:[ap]\.?m\b)?)"
)
TIMED = "booked_on"  # the column whose times of day are kept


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
    minutes: Ints | None = None  # of the day, in the column `TIMED`; -1 where it has none


class GridBuilder:
    """Takes rows in batches, so that a large file is never in memory as text."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.positions = sorted({0, *header.columns, *header.narrowing})
        self._batches: dict[int, list[Cells]] = {position: [] for position in self.positions}
        self._minutes: list[Ints] = []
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
                stamps, texts = texts, pc.replace_substring_regex(texts, _TIME_OF_DAY, "")
                if self.header.columns[position] == TIMED:
                    self._minutes.append(_minutes(stamps, texts)[cells.index])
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
        minutes = np.concatenate(self._minutes or [np.zeros(0, np.int16)])
        # Dates that are all stamped midnight have no times.
        return Grid(
            self.header, row_numbers, cells, minutes=minutes if (minutes > 0).any() else None
        )


def _minutes(stamps: pa.Array, dates: pa.Array) -> Ints:
    minutes = np.full(len(stamps), -1, np.int16)
    is_timed = pc.not_equal(stamps, dates)
    clock = pc.extract_regex(stamps.filter(is_timed), _CLOCK)
    hour, minute = (clock.field(name).cast(pa.int16()).to_numpy() for name in ("hour", "minute"))
    half = pc.utf8_lower(pc.utf8_slice_codeunits(clock.field("half"), 0, 1))
    am, pm = (pc.equal(half, letter).to_numpy(zero_copy_only=False) for letter in "ap")
    minutes[is_timed.to_numpy(zero_copy_only=False)] = (
        60 * np.where(am | pm, hour % 12 + 12 * pm, hour) + minute
    )
    return minutes


def _distinct(texts: pa.Array, kind: Kind) -> Cells:
    if kind is Kind.ID:
        return Cells(texts, np.arange(len(texts), dtype=np.int32))
    encoded = texts.dictionary_encode()
    return Cells(encoded.dictionary, encoded.indices.to_numpy())
