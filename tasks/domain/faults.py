"""What is wrong with the inputs, and where."""

from collections.abc import Iterable
from dataclasses import dataclass

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.errors import InputError

EXAMPLES = 25  # rows named for each problem in each column
_MOST_LINES = 500
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Cell:
    place: str  # such as "fares.csv, row 7"
    value: str


@dataclass(frozen=True)
class Fault:
    """One problem in one column, or in a whole file if there is no `column`."""

    problem: str  # completes a sentence about the value
    cells: tuple[Cell, ...]  # at most EXAMPLES
    column: str = ""
    rows: int = 1

    @classmethod
    def at(cls, place: str, problem: str) -> "Fault":
        return cls(problem, (Cell(place, ""),))

    def lines(self) -> list[str]:
        lines = [
            f"{cell.place}, column {self.column}: {shown(cell.value)} {self.problem}."
            if self.column
            else f"{cell.place}: {self.problem}."
            for cell in self.cells
        ]
        if more := self.rows - len(self.cells):
            lines.append(f"... and {more:,} more row(s) with this error.")
        return lines

    def summary(self) -> str:
        """The fault in one line: its first row, and a count of the others."""
        first = self.lines()[0]
        return f"{first} So it is with {self.rows - 1:,} more row(s)." if self.rows > 1 else first


class FaultyInputError(InputError):
    """Every fault that was found, in one message."""

    @classmethod
    def of(
        cls, faults: Iterable[Fault], outcome: str, clues: Iterable[Alert] = (), cause: str = ""
    ) -> "FaultyInputError":
        """`clues` are warnings that may explain a fault, such as a file that was not read.

        A `cause` comes first, and the faults that follow from it take a line each.
        """
        faults = list(faults)
        lines = [line for f in faults for line in ([f.summary()] if cause else f.lines())]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = ["... and more, which will show once these are fixed."]
        errors = sum(fault.rows for fault in faults)
        heading = f"{cause} {errors:,} error(s) in the inputs. {outcome}".lstrip()
        lines += (f"Warning: {clue.message}" for clue in clues)
        return cls("\n  ".join([heading, *lines]))


class UnreadableError(Exception):
    """A file that cannot be read as a table at all. The message completes "FILE: ..."."""


def counted_warning(kind: str, table: str, rows: int, treatment: str, example: str) -> Alert:
    return Alert(kind, f"{table}: {rows:,} row(s) {treatment} ({example}).")


def shown(value: str) -> str:
    if len(value) > _LONGEST_VALUE:
        value = value[:_LONGEST_VALUE] + "..."
    return repr(value) if value else "the blank cell"
