"""Segments: the rows of a PNR on one flight take the place of the stored ones."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias

import pyarrow as pa

from yieldtree.tasks.domain.faults import counted_warning, shown
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statements import Warehouse
from yieldtree.tasks.warehouse.statuses import meaning_of

Row: TypeAlias = dict[str, Any]  # of `segments`, with its row_id and its `fate`

_QUERIES = "queries/ingest/segments"
_TREATMENTS = {
    "stale_bookings": "were cancelled after the day of their file, and stay cancelled",
    "party_shrunk": "hold fewer seats than the stored ones that they replace, with no cancellation",
    "unmatched_cancellations": "cancel more seats than their PNR holds on that flight",
    "segments_missing": "are not in a file that seems whole, and stay; if they are gone, set "
    "load.whole_pnrs=true for files of whole PNRs, or load.mode=replace for whole flights",
    "rows_removed": "are removed, since the file replaces their flights and lacks them",
}


def define_fates(warehouse: Warehouse, settings: LoadSettings, more: Sequence[str] = ()) -> None:
    """Define the macro with_fates(), for the stored statuses and `more`."""
    used = {*more, *(status for (status,) in warehouse.rows(f"{_QUERIES}/statuses"))}
    meanings = [meaning_of(status, settings) for status in used]
    warehouse.define("segment_fates", statuses=list(used), meanings=meanings)


def merge_segments(
    table: StoredTable, file: InputFile, settings: LoadSettings, mode: Mode | None
) -> Merge:
    warehouse, rows = table.warehouse, file.parsed.rows
    define_fates(warehouse, settings, rows["status"].unique().drop_null().to_pylist())
    day = table.closing_day(file.day)
    changes = _Changes(
        day, file.day or dt.date.max, rows["cancelled_on"].to_pylist(), [], Counter()
    )

    table.take_out_by_key("stored_rows")
    _merge_differing(table, changes, mode)
    _merge_lacking(table, changes, settings, mode)
    cancelled_on = pa.array(changes.cancelled_on, pa.date32())
    rows = rows.set_column(rows.column_names.index("cancelled_on"), "cancelled_on", cancelled_on)
    merge = Merge(mode or "append", rows, [pa.Table.from_pylist(changes.remains, rows.schema)])
    merge.warnings = [
        counted_warning(kind, "segments", count, _TREATMENTS[kind], file.parsed.label)
        for kind, count in changes.findings.items()
        if count
    ]
    return merge


@dataclass(eq=False)
class _Changes:
    """What a file does to the flights on which it differs from what is stored."""

    day: dt.date  # the file's as-of day
    known_until: dt.date  # the file cannot know of later cancellations
    cancelled_on: list[dt.date | None]  # of each of its rows
    remains: list[Row]
    findings: Counter[str]

    def apply(self, given: list[Row], stored: list[Row], keep_rest: bool) -> None:
        """For one PNR on one flight. A cancellation or no-show takes its seats from the party."""
        party = [row for row in stored if row["fate"] in ("live", "ignored")]
        ended = [row for row in stored if row not in party]
        restated = []
        for row in given:
            if twin := next((old for old in ended if self._is_twin(row, old)), None):
                ended.remove(twin)
                self.cancelled_on[row["row_id"]] = twin["cancelled_on"]
                self.findings["stale_bookings"] += row["fate"] == "live"
            elif row["fate"] in ("live", "ignored"):
                restated.append(row)
            else:
                self._end(row, party)
        if restated:
            self.findings["party_shrunk"] += _seats(restated) < _seats(party)
            # A booking that is live again was never cancelled.
            ended = [old for old in ended if not any(_is_same(old, row) for row in restated)]
            party = []
        if keep_rest:
            self.remains += [row for row in party + ended if row["seats"]]

    def _is_twin(self, row: Row, ended: Row) -> bool:
        """Whether the row repeats a stored cancellation or no-show, or is too old to know."""
        if not _is_same(row, ended):
            return False
        if row["fate"] == "live":
            return bool(ended["cancelled_on"] and ended["cancelled_on"] > self.known_until)
        is_dated_alike = row["cancelled_on"] in (None, ended["cancelled_on"])
        return row["fate"] == ended["fate"] and is_dated_alike

    def _end(self, row: Row, party: list[Row]) -> None:
        if party and row["fate"] == "cancelled" and not row["cancelled_on"]:
            day = min(max(self.day, row["booked_on"]), row["departure_date"])
            self.cancelled_on[row["row_id"]] = day
        seats = row["seats"]
        for held in sorted(party, key=lambda held: not _is_same(held, row, "seats")):
            if held["fare_class"] == row["fare_class"]:
                taken = min(seats, held["seats"])
                held["seats"], seats = held["seats"] - taken, seats - taken
        self.findings["unmatched_cancellations"] += bool(party and seats)


def _merge_differing(table: StoredTable, changes: _Changes, mode: Mode | None) -> None:
    """Apply the file's rows for each PNR and flight that is stored differently."""
    differing = table.warehouse.records(f"{_QUERIES}/differing", columns=table.columns)
    for _, group in groupby(differing, lambda row: row["flight"]):
        both = list(group)
        given, held = ([row for row in both if row["is_given"] is side] for side in (True, False))
        changes.apply(given, held, keep_rest=mode != "replace")


def _merge_lacking(
    table: StoredTable, changes: _Changes, settings: LoadSettings, mode: Mode | None
) -> None:
    """Cancel, remove or keep the stored segments that the file might have held and does not."""
    lacking = table.warehouse.records(
        f"{_QUERIES}/lacking",
        columns=table.columns,
        day=changes.day,
        whole_flights=mode == "replace",
    )
    if settings.whole_pnrs:
        ended = [row for row in lacking if row["is_of_given_pnr"]]
        table.take_out([row["row_id"] for row in ended])
        changes.remains += [
            row | {"cancelled_on": max(changes.day, row["booked_on"])} for row in ended
        ]
        lacking = [row for row in lacking if not row["is_of_given_pnr"]]
    if mode == "replace":
        gone = [row["row_id"] for row in lacking if row["is_on_whole_flight"]]
        table.take_out(gone)
        changes.findings["rows_removed"] += len(gone)
    elif mode is None and not settings.whole_pnrs:
        _refuse_rebookings(lacking)
        changes.findings["segments_missing"] += sum(
            row["is_of_repeated_pnr"] or row["is_on_whole_flight"] for row in lacking
        )


def _is_same(one: Row, other: Row, *but_for: str) -> bool:
    return all(
        one[name] == other[name] for name in {"booked_on", "fare_class", "seats"} - {*but_for}
    )


def _seats(rows: list[Row]) -> int:
    return sum(row["seats"] for row in rows)


def _refuse_rebookings(lacking: list[Row]) -> None:
    if moved := [row for row in lacking if row["is_replaced"]]:
        pnr, leg, date = (moved[0][name] for name in ("pnr", "leg", "departure_date"))
        raise UnclearError(
            f"it has new flights from the same station for {len(moved):,} stored segment(s) that "
            f"it neither repeats nor cancels, such as that of {shown(pnr)} on {leg} on {date}. Say "
            "which: load.whole_pnrs=true cancels those, and load.mode=append keeps them"
        )
