"""What changed on a flight, when and by whom."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from yieldtree.tasks.reporting.departures import Record


class Event(NamedTuple):
    time: dt.datetime  # UTC
    who: str
    what: str


def events(editions: list[Record], overrides: list[Record]) -> list[Event]:
    """The latest first."""
    found = [*_publishing(editions), *_overriding(overrides)]
    return sorted(found, reverse=True)


def _publishing(editions: list[Record]) -> Iterator[Event]:
    before: dict[str, int] = {}
    for edition in editions:
        limits = dict(_limits(edition["compartments"]))
        moves = [
            f"{name} {before[name]:,} → {limit:,}"
            for name, limit in limits.items()
            if before.get(name, limit) != limit
        ]
        who = (
            f"Rollback to run {edition['run_id']}"
            if edition["is_rollback"]
            else f"Run {edition['run_id']}"
        )
        what = f"Published controls as of {edition['as_of']}. {edition['detail']}"
        if before:
            what += f" {'; '.join(moves) or 'No authorization of this leg moved'}."
        yield Event(edition["made_at"], who, what)
        before = limits


def _limits(compartments: list[Record]) -> Iterator[tuple[str, int]]:
    for row in compartments:
        yield f"{row['compartment']} capacity", row["capacity"]
        yield f"{row['compartment']} authorised", row["authorized"]
        for code, limit in zip(row["fare_classes"], row["authorizations"], strict=True):
            yield f"class {code}", limit


def _overriding(overrides: list[Record]) -> Iterator[Event]:
    for row in overrides:
        if row["override_id"]:
            what = "Added {noun} {override_id}, {scope}: {effect} ({reason}).".format_map(row)
            yield Event(row["added_at"], row["author"], what)
        if row["ended_at"]:
            reason = f" ({row['end_reason']})" if row["end_reason"] else ""
            what = f"Ended {row['noun']} {row['override_id']}{reason}."
            yield Event(row["ended_at"], row["ended_by"], what)
