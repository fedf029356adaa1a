"""The morning queue: each leg on each date, ranked by the revenue at stake."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from yieldtree.tasks.desk.reasons import FAULT, RULES, TITLES
from yieldtree.tasks.desk.reference import Reference
from yieldtree.tasks.warehouse.connection import Warehouse


class Finding(NamedTuple):
    at_stake: float
    kind: str
    source: int | str  # its row of the cabins, or an alert's message


class Reason(NamedTuple):
    kind: str
    title: str
    words: str


class Entry(NamedTuple):
    """A leg on a date; or, for a fault that names no leg, a network without the counts."""

    at_stake: float  # the largest of its findings', since these overlap
    date: dt.date
    name: str
    findings: Sequence[Finding]
    is_leg: bool = True
    capacity: int = 0
    booked: int = 0
    passengers: float = 0.0  # expected by the plan


@dataclass(frozen=True, eq=False)
class Queue:
    reference: Reference
    cabins: pd.DataFrame
    entries: list[Entry]  # of all flights, the most at stake first

    @classmethod
    def read(cls, warehouse: Warehouse, reference: Reference, date: dt.date | None = None) -> Self:
        """All dates on sale; or one date, among those that it may share itineraries with."""
        if date is None:
            cabins = reference.cabins(warehouse, reference.first, reference.last)
        else:
            reach = dt.timedelta(reference.longest)
            cabins = reference.cabins(warehouse, date - reach, date + reach, flown=True)
        cabins["date"] = cabins.departure_date.to_numpy().astype("datetime64[D]").astype(object)
        found = _findings(cabins, reference)
        first, last = date or reference.first, date or dt.date.max
        for fault in warehouse.records("queries/desk/faults", first=first, last=last):
            key = fault["leg"] or fault["label"], fault["departure_date"]
            found[key].append(Finding(fault["at_stake"], FAULT, fault["message"]))
        for findings in found.values():
            findings.sort(key=lambda finding: -finding.at_stake)

        flights = cabins.groupby(["date", "leg"])[["capacity", "booked_now", "expected_load"]].sum()
        entries = []
        for day, leg, *counts in flights.reset_index().itertuples(index=False, name=None):
            own = found.pop((leg, day), ())
            entries.append(Entry(own[0].at_stake if own else 0.0, day, leg, own, True, *counts))
        entries += [
            Entry(own[0].at_stake, day, name, own, False) for (name, day), own in found.items()
        ]
        entries.sort(key=lambda entry: (-entry.at_stake, not entry.findings))
        return cls(reference, cabins, entries)

    def among(self, route: str | None, first: dt.date | None, last: dt.date | None) -> list[Entry]:
        """A `route` is part of a leg's code or stations, or the code of an itinerary."""
        first, last, entries = first or dt.date.min, last or dt.date.max, self.entries
        if route:
            stations, text = self.reference.stations, route.casefold()
            names = {leg for leg, _ in self.reference.legs_of.get(route, ())} | {
                name
                for name in {entry.name for entry in entries}
                if text in name.casefold() or text in stations.get(name, "").casefold()
            }
            entries = [entry for entry in entries if entry.name in names]
        return [entry for entry in entries if first <= entry.date <= last]

    def reasons(self, entry: Entry) -> list[Reason]:
        return [Reason(f.kind, TITLES[f.kind], self._words(f)) for f in entry.findings]

    def _words(self, finding: Finding) -> str:
        if isinstance(finding.source, str):
            return finding.source
        cabin = self.cabins.iloc[finding.source]
        return f"{cabin.compartment}: " * int(cabin.compartments > 1) + RULES[finding.kind].words(
            cabin
        )


def _findings(
    cabins: pd.DataFrame, reference: Reference
) -> defaultdict[tuple[str, dt.date], list[Finding]]:
    found = defaultdict(list)
    flights = list(zip(cabins.leg.tolist(), cabins.date.tolist(), strict=True))
    for kind, rule in RULES.items():
        stakes = rule.at_stake(cabins, reference.settings.desk).dropna()
        for row, at_stake in zip(stakes.index.tolist(), stakes.tolist(), strict=True):
            found[flights[row]].append(Finding(at_stake, kind, row))
    return found
