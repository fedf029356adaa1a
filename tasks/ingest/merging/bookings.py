"""Bookings: by id where they have one, and otherwise as whole departures or as changes."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.faults import counted_warning, shown
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.merging.pairing import Pairing
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.ingest.merging.without_ids import (
    LIVE,
    infer_mode,
    partners,
    records_to_compare,
    removal_warnings,
)
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statuses import meaning_of

_FEW_REROUTED = 3  # fewer ids on other itineraries are rebookings, even if the file has no others
_FEW_COPIES = 10


def key_bookings(table: StoredTable, parsed: ParsedTable, settings: LoadSettings) -> None:
    """Rewrite the file's booking ids in their stored form, and merge identical rows of one id."""
    if parsed.rows["booking_id"].null_count == len(parsed.rows):
        return
    with table.given(parsed.rows):
        again = table.warehouse.arrays("queries/ingest/load/repeated_ids", columns=table.columns)
        if _by_segment(table, settings):
            ids = table.warehouse.arrow("queries/ingest/load/segment_ids")["booking_id"]
            parsed.set("booking_id", ids)
        else:
            _date_ids(parsed, again["row_id"][again["has_flown"]])
    is_copy = again["row_id"] > again["first_row"]
    if is_copy.any():
        _merge_like_rows(parsed, again["row_id"][is_copy], again["first_row"][is_copy], settings)


def _date_ids(parsed: ParsedTable, rows: Ints) -> None:
    """Append the departure date to these rows' ids, which a later booking has reused."""
    if len(rows):
        ids, dates = (parsed.rows[n].cast(pa.string()) for n in ("booking_id", "departure_date"))
        dated = pc.binary_join_element_wise(ids, " (", dates, ")", "")
        parsed.set("booking_id", pc.if_else(np.isin(np.arange(len(ids)), rows), dated, ids))


def _merge_like_rows(
    parsed: ParsedTable, copies: Ints, firsts: Ints, settings: LoadSettings
) -> None:
    """Merge identical rows of one id: add up their seats, or count them once.

    By default they add up if no row has more than one seat, since the file then has a row per
    passenger. A file that is half duplicates was exported twice, so there they count once.
    """
    seats = parsed.rows["seats"].to_numpy()
    is_doubled = len(copies) > _FEW_COPIES and 2 * len(copies) >= len(seats)
    is_listed = settings.like_rows == "auto" and seats.max() <= 1 and not is_doubled
    treatment = "duplicate a booking, id and all; they count once, unless load.like_rows=each"
    if is_listed or settings.like_rows == "each":
        parsed.set("seats", pa.array(seats * (1 + np.bincount(firsts, minlength=len(seats)))))
        treatment = "repeat a booking, id and all; each adds its seats, unless load.like_rows=once"
    if settings.like_rows == "auto":
        parsed.warnings.append(
            counted_warning("duplicate_bookings", "bookings", len(copies), treatment, parsed.label)
        )
    parsed.leave_out(np.isin(np.arange(len(seats)), copies), "merged", "like rows of one id")


def _by_segment(table: StoredTable, settings: LoadSettings) -> bool:
    """Whether the ids are PNRs, so that a booking's key also needs its itinerary and date."""
    if settings.booking_ids == "pnr":
        return True
    is_stored_so = table.warehouse.value("queries/ingest/load/has_segment_ids")
    if is_stored_so and settings.booking_ids == "booking":
        raise UnclearError(
            "the stored ids were loaded as PNRs, so with load.booking_ids=booking its bookings "
            "would count twice; leave that setting out"
        )
    return bool(is_stored_so)


def merge_bookings(
    table: StoredTable, file: InputFile, settings: LoadSettings, mode: Mode | None
) -> Merge:
    """Plan the merge of a file into a table that already holds bookings."""
    counts = _pair_ids(table, file.parsed.rows, settings)
    if counts.outlived:
        outlived = table.warehouse.arrays("queries/ingest/load/outlived_ids")["given_row"]
        _date_ids(file.parsed, outlived)
        counts = _pair_ids(table, file.parsed.rows, settings)
    with table.given(file.parsed.rows):
        return _Merger(table, file, settings).plan(counts, mode)


class _Known(NamedTuple):
    """The counts of the query `load/known_ids`."""

    known: int = 0
    rerouted: int = 0
    rebooked: int = 0
    flown: int = 0
    outlived: int = 0


def _pair_ids(table: StoredTable, rows: pa.Table, settings: LoadSettings) -> _Known:
    if rows["booking_id"].null_count == len(rows):
        return _Known()
    table.begin_change()
    with table.given(rows):
        return _Known(*table.query("load/known_ids", by_segment=_by_segment(table, settings)))


class _Merger:
    """Works out what one file does to the table. Its rows must be `given`, and its ids paired."""

    def __init__(self, table: StoredTable, file: InputFile, settings: LoadSettings) -> None:
        self.table, self.file, self.settings = table, file, settings
        self.warehouse = table.warehouse
        self.codes = _status_codes(table, file, settings)
        self.merge = Merge("append", file.parsed.rows)

    def plan(self, counts: _Known, mode: Mode | None) -> Merge:
        ids = self.file.parsed.rows["booking_id"]
        has_ids = ids.null_count < len(ids)
        if has_ids:
            self._merge_by_id(counts)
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

    def _merge_by_id(self, counts: _Known) -> None:
        self.merge.rebooked = counts.rebooked
        if counts.flown:
            self.merge.remains.append(self.table.select("load/flown_ids"))
        if counts.rerouted and self.settings.booking_ids == "auto":
            self._refuse_pnrs(counts.known)
        if counts.known:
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
        merge.mode = mode or infer_mode(self.file, stored, given, repeated)
        is_change = merge.mode == "append"
        if not is_change:
            self.table.take_out_all("covered_rows")
            merge.warnings += removal_warnings(self.file, int((~repeated).sum()))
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
        known_until = (self.file.day or self.table.latest_days()[0]) if is_change else None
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
            file_day=self.table.closing_day(self.file.day),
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
        is_dated = pc.less_equal(rows["cancelled_on"], rows["departure_date"]).fill_null(False)
        undated = rows["status"].filter(pc.invert(is_dated)).unique().to_pylist()
        return any(status in self.codes["cancelled"] for status in undated)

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
