"""Bookings: by id where they have one, and otherwise as whole departures or as changes."""

import datetime as dt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.faults import counted_warning, shown
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.pairing import Pairing
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.ingest.merging.without_ids import (
    LIVE,
    partners,
    plain_mode,
    records_to_compare,
    removal,
)
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statuses import meaning_of

_FEW_REROUTED = 3  # fewer ids on other itineraries are rebookings, even if the file has no others


def keyed_bookings(table: StoredTable, file: InputFile, settings: LoadSettings) -> InputFile:
    """The file with ids as they are stored, and without the copies of a booking."""
    rows = file.parsed.rows
    if rows["booking_id"].null_count == len(rows):
        return file
    with table.given(rows):
        copies = table.warehouse.arrays("queries/ingest/load/repeated_ids", columns=table.columns)
        if _by_segment(table, settings):
            ids = table.warehouse.arrow("queries/ingest/load/segment_ids")["booking_id"]
            file = file.with_rows(_with_column(rows, "booking_id", ids))
    if not len(copies["row_id"]):
        return file
    treatment = "duplicate a booking, id and all; each counts once"
    warning = counted_warning(
        "duplicate_bookings", "bookings", len(copies["row_id"]), treatment, file.parsed.label
    )
    return file.without(copies["row_id"], warning)


def _by_segment(table: StoredTable, settings: LoadSettings) -> bool:
    if settings.booking_ids == "pnr":
        return True
    is_stored_so = table.warehouse.value("queries/ingest/load/has_segment_ids")
    if is_stored_so and settings.booking_ids == "booking":
        raise UnclearError(
            "the stored ids were loaded as PNRs, so with load.booking_ids=booking its bookings "
            "would count twice; leave that setting out"
        )
    return bool(is_stored_so)


class BookingMerger:
    """Works out what one file does to a table that has bookings. Its rows must be `given`."""

    def __init__(self, table: StoredTable, file: InputFile, settings: LoadSettings) -> None:
        self.table, self.file, self.settings = table, file, settings
        self.warehouse = table.warehouse
        self.codes = _status_codes(table, file, settings)
        self.merge = Merge("append", file.parsed.rows)

    def plan(self, mode: Mode | None) -> Merge:
        ids = self.file.parsed.rows["booking_id"]
        has_ids = ids.null_count < len(ids)
        if has_ids:
            self._merge_by_id()
        if ids.null_count:
            self._merge_without_ids(mode)
        if has_ids:
            self._warn(
                "mixed_ids",
                self.warehouse.value("queries/ingest/load/mixed_ids"),
                "without an id stay beside new ones with ids, and may be the same bookings",
                "a whole file without ids replaces them",
            )
        return self.merge

    def _merge_by_id(self) -> None:
        known, rerouted, self.merge.rebooked = self.table.query(
            "load/known_ids", by_segment=_by_segment(self.table, self.settings)
        )
        if rerouted and self.settings.booking_ids == "auto":
            self._refuse_pnrs(known)
        if known:
            self._inherit(self.file.day, is_change=False)

    def _refuse_pnrs(self, known: int) -> None:
        (move,) = self.warehouse.records("queries/ingest/load/reroutings")
        returns, elsewhere = move["on_return"], move["elsewhere"]
        if returns:
            finding = f"{returns:,} stored id(s) come back on the return flight"
        elif elsewhere >= _FEW_REROUTED and 2 * elsewhere > known:
            finding = f"{elsewhere:,} of its {known:,} stored ids land on other itineraries"
        else:
            return
        raise UnclearError(
            f"{finding}, as {shown(move['booking_id'])} does in row "
            f"{self.file.parsed.row_numbers[move['given_row']]} ({move['stored_itinerary']}, now "
            f"{move['given_itinerary']}), so booking_id looks like a PNR. To keep both, give each "
            "segment an id of its own, or set load.booking_ids=pnr. If these are rebookings, "
            "load.booking_ids=booking lets them replace the stored ones"
        )

    def _merge_without_ids(self, mode: Mode | None) -> None:
        merge = self.merge
        stored, given = records_to_compare(self.table, self.codes)
        repeated = partners(stored.identity, given.identity) >= 0  # a key may stand for several
        merge.mode = mode or plain_mode(self.file, stored, given, repeated)
        is_change = merge.mode == "append"
        if not is_change:
            self.table.take_out_all("covered_rows")
            merge.warnings += removal(self.file, int((~repeated).sum()))
            if not self._has_undated_cancellations():
                return

        pairing = Pairing(stored, given)
        pairing.pair_whole_bookings()
        if is_change:
            pairing.pair_parts()
            self._apply_changes(pairing)
        paired = pairing.partner >= 0
        pairs = {
            "given_row": given.row_id[paired],
            "stored_row": stored.row_id[pairing.partner[paired]],
        }
        with self.warehouse.registered(new_pairs=pa.table(pairs)):
            self.warehouse.run("queries/ingest/load/pairs")
        known_until = (self.file.day or self._latest_day("given_rows")) if is_change else None
        self._inherit(known_until, is_change)

    def _apply_changes(self, pairing: Pairing) -> None:
        touched = pairing.seats_left < pairing.stored.seats
        seats = {"row_id": pairing.stored.row_id, "seats_left": pairing.seats_left}
        with self.warehouse.registered(new_seats=pa.table(seats).filter(touched)):
            self.merge.remains.append(self.table.select("load/take_out_seats"))
        self._warn(
            "unmatched_cancellations",
            pairing.unmatched_cancellations(),
            "cancel a booking that is not stored; they are kept as cancelled, and free no seat",
            self.file.parsed.label,
        )
        if not pairing.is_repeat.all():
            self._warn(
                "repeated_bookings",
                int((pairing.is_repeat & (pairing.given.fate == LIVE)).sum()),
                "are just like stored bookings, and are taken to be those; ids would tell",
                self.file.parsed.label,
            )

    def _inherit(self, known_until: dt.date | None, is_change: bool) -> None:
        """Complete each row in `pairs` from the stored one that it replaces.

        The file is taken not to know of cancellations after `known_until`.
        """
        if not (known_until or self._has_undated_cancellations()):
            return
        kept = self.warehouse.arrow(
            "queries/ingest/load/inherited",
            file_day=self._file_day(),
            known_until=known_until or dt.date.max,
            is_change=is_change,
            **self.codes,
        )
        if not len(kept):
            return
        rows = self.merge.rows
        source = np.arange(len(rows))
        source[kept["given_row"].to_numpy()] = len(rows) + np.arange(len(kept))
        for name in ("cancelled_on", "booking_id"):
            both = pa.chunked_array([*rows[name].chunks, *kept[name].cast(rows[name].type).chunks])
            rows = _with_column(rows, name, both.take(source))
        self.merge.rows = rows
        self._warn(
            "stale_bookings",
            pc.sum(kept["is_stale"]).as_py(),
            "were cancelled after the last day of their file, and stay cancelled",
            self.file.parsed.label,
        )

    def _has_undated_cancellations(self) -> bool:
        rows = self.file.parsed.rows
        undated = rows["status"].filter(rows["cancelled_on"].is_null()).unique().to_pylist()
        return any(status in self.codes["cancelled"] for status in undated)

    def _file_day(self) -> dt.date:
        """The day that the file closes. Its name may bear the next, on which it was sent."""
        own, stored = self._latest_day("given_rows"), self._latest_day("stored_rows")
        if own > stored:
            return min(own, self.file.day or own)
        return self.file.day or stored

    def _latest_day(self, source: str) -> dt.date:
        return self.warehouse.value("queries/ingest/load/latest_day", source=source) or dt.date.min

    def _warn(self, kind: str, rows: int, treatment: str, hint: str) -> None:
        if rows:
            self.merge.warnings.append(counted_warning(kind, "bookings", rows, treatment, hint))


def _status_codes(
    table: StoredTable, file: InputFile, settings: LoadSettings
) -> dict[str, list[str]]:
    """The codes in use that end a booking, by their meaning."""
    used = {status for (status,) in table.warehouse.rows("queries/ingest/load/statuses")}
    used.update(file.parsed.rows["status"].unique().drop_null().to_pylist())
    return {
        meaning: [status for status in used if meaning_of(status, settings) == meaning]
        for meaning in ("cancelled", "no_show")
    }


def _with_column(rows: pa.Table, name: str, values: pa.Array) -> pa.Table:
    return rows.set_column(rows.column_names.index(name), name, values)
