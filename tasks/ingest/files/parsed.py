"""One file's typed rows, with the formats, faults and warnings found while parsing it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.domain.faults import EXAMPLES, Cell, Fault

Outcome: TypeAlias = Literal["stored", "merged", "skipped"]


class FormatEvidence(NamedTuple):
    """What a file reveals about one format, such as the order of its dates."""

    possible: frozenset[str]  # the values under which it can be read
    settled: str | None  # the value that the file or a setting decides, if any


@dataclass(frozen=True, eq=False)
class Currencies:
    """Row n is in `names[index[n]]`, which is "" where the file does not say."""

    names: Sequence[str]
    index: Ints


@dataclass(eq=False)
class ParsedTable:
    label: str  # the file, and the sheet if it has several
    rows: pa.Table
    row_numbers: Ints  # in the file
    headings: dict[str, str]  # our columns as messages name them
    unread: dict[str, Ints] = field(default_factory=dict)  # by column, rows left blank for a fault
    codes: dict[str, list[str]] = field(default_factory=dict)  # by column, the distinct ones
    currencies: dict[str, Currencies] = field(default_factory=dict)  # by column of money
    minutes: Ints | None = None  # see `Grid`
    instants: dict[str, Ints] = field(default_factory=dict)
    dialect: dict[str, FormatEvidence] = field(default_factory=dict)  # by the name of its setting
    left_out: Counter[tuple[Outcome, str]] = field(default_factory=Counter)  # rows, by reason
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Alert] = field(default_factory=list)

    def cell(self, row: int, value: str) -> Cell:
        return Cell(f"{self.label}, row {self.row_numbers[row]}", value)

    def warn(self, kind: str, text: str) -> None:
        self.warnings.append(Alert(kind, f"{self.label} {text}."))

    def refuse(self, rows: Ints, column: str, problem: str) -> None:
        values = self.rows[column].take(rows[:EXAMPLES]).to_pylist()
        cells = (self.cell(row, str(value)) for row, value in zip(rows, values, strict=False))
        self.faults.append(
            Fault(problem, tuple(cells), self.headings.get(column, column), len(rows))
        )

    def set(self, column: str, values: pa.Array | pa.ChunkedArray) -> None:
        place = self.rows.column_names.index(column)
        self.rows = self.rows.set_column(place, column, values.cast(self.rows.field(place).type))

    def copy(self) -> Self:
        """A copy whose methods leave this table unchanged."""
        return replace(
            self,
            left_out=Counter(self.left_out),
            faults=list(self.faults),
            warnings=list(self.warnings),
        )

    def leave_out(self, marked: Bools, outcome: Outcome, reason: str) -> None:
        if marked.any():
            self.left_out[outcome, reason] += int(marked.sum())
            self.take(np.flatnonzero(~marked))

    def take(self, rows: Ints) -> None:
        """Keep these rows, in this order. One may come several times."""
        self.rows, self.row_numbers = self.rows.take(rows), self.row_numbers[rows]
        self.minutes = None if self.minutes is None else self.minutes[rows]
        self.instants = {column: own[rows] for column, own in self.instants.items()}
        self.unread = {c: np.flatnonzero(np.isin(rows, own)) for c, own in self.unread.items()}
        self.currencies = {
            column: Currencies(own.names, own.index[rows])
            for column, own in self.currencies.items()
        }

    def outcomes(self) -> Counter[tuple[Outcome, str]]:
        """Counts of the file's rows by outcome. One that became several rows counts once."""
        numbers = self.row_numbers
        is_rising = (numbers[1:] > numbers[:-1]).all()
        stored = len(numbers) if is_rising else len(np.unique(numbers))
        return Counter[tuple[Outcome, str]]({("stored", ""): stored}) + self.left_out
