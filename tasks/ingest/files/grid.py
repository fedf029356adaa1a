"""The cells below a header, as text. Each distinct text is kept, and later parsed, once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.ingest.files.headers import Header
from yieldtree.tasks.ingest.files.schema import Kind, kind_of
from yieldtree.tasks.ingest.files.stamps import NO_INSTANT, Stamps

_PADDING = " \t\r\n\x1a\xa0\u2007\u200b\u200e\u200f\u202f\u3000\ufeff"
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

    def only(self, rows: Ints | slice) -> "Cells":
        """These rows, with the texts that they do not use dropped."""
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
    minutes: Ints | None = None  # time of day in the column `TIMED`; -1 if there is none
    instants: dict[str, Ints] = field(default_factory=dict)  # by column: see `Stamps.instants`
    is_typed: bool = False  # numbers are stored as numbers, so they reveal no decimal mark


class GridBuilder:
    """Takes rows in batches, so that a large file is never in memory as text."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.positions = sorted({0, *header.columns, *header.narrowing})
        self._batches: dict[int, list[Cells]] = {position: [] for position in self.positions}
        self._minutes: list[Ints] = []
        self._instants: dict[str, list[tuple[int, Ints]]] = {}  # each batch with its first row
        self._rows = 0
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
                stamps, name = Stamps(texts), self.header.columns[position]
                texts = stamps.dates
                if name == TIMED:
                    self._minutes.append(stamps.minutes[cells.index])
                if (instants := stamps.instants(name == "departure_date")) is not None:
                    self._instants.setdefault(name, []).append((self._rows, instants[cells.index]))
            self._batches[position].append(Cells(texts, cells.index))
        self._rows += len(cells.index)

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
        grid = Grid(
            self.header, row_numbers, cells, minutes=minutes if (minutes > 0).any() else None
        )
        for name, zoned in self._instants.items():
            grid.instants[name] = instants = np.full(self._rows, NO_INSTANT, np.int16)
            for start, own in zoned:
                instants[start : start + len(own)] = own
        return grid


def _distinct(texts: pa.Array, kind: Kind) -> Cells:
    if kind is Kind.ID:
        return Cells(texts, np.arange(len(texts), dtype=np.int32))
    encoded = texts.dictionary_encode()
    return Cells(encoded.dictionary, encoded.indices.to_numpy())
