"""What the morning queue is made of."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple


class Finding(NamedTuple):
    at_stake: float
    kind: str
    topic: str  # a check's direction, or an alert's own kind
    words: str


class Entry(NamedTuple):
    """A leg on a date; or, for an alert that names no single flight, a network without counts."""

    date: dt.date | None
    name: str
    network: str | None
    legs: Sequence[str]  # that it concerns
    findings: Sequence[Finding] = ()  # the most at stake first
    is_leg: bool = False
    capacity: int = 0
    booked: int = 0
    passengers: float = 0.0  # expected at departure

    @property
    def at_stake(self) -> float:
        """The largest of its findings', since these overlap."""
        return max((finding.at_stake for finding in self.findings), default=0.0)


class Row(NamedTuple):
    """One cause. Its first entry speaks for it."""

    entries: Sequence[Entry]
    effects: Sequence[Entry] = ()  # flights that an alert accounts for

    @property
    def at_stake(self) -> float:
        return sum(entry.at_stake for entry in self.entries)

    @property
    def others(self) -> list[Entry]:
        return [*self.entries[1:], *self.effects]

    @property
    def kinds(self) -> set[str]:
        return {each.kind for entry in (*self.entries, *self.effects) for each in entry.findings}
