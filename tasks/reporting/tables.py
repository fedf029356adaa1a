"""Small tables of text, for the console and the desk alike."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    codes: int = 1  # the leading columns, which hold no numbers
    note: str = ""

    def __str__(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        sides = ["<" if place < self.codes else ">" for place in range(len(widths))]
        styles = [f"{side}{width}" for side, width in zip(sides, widths, strict=True)]
        lines = ["  " + "  ".join(map(format, row, styles)) for row in rows]
        return "\n".join(filter(None, [self.title, *map(str.rstrip, lines), self.note]))


def counted(count: float, noun: str) -> str:
    """As `1 seat` or `2 seats`."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"
