"""Records without ids: telling a whole file from one of changes, and merging either."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.domain.faults import counted_warning
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError, is_whole
from yieldtree.tasks.ingest.merging.stored import StoredTable

LIVE, CANCELLED = 0, 1  # of `Records.fate`; the third is a no-show
_OVERLAP_DAYS = 7  # how far a file of changes may reach back into what is stored
_LATE_DAYS = 2  # how late it may report a record
_FEW = 5  # a whole file may drop a departure with fewer stored rows than this


@dataclass(frozen=True, eq=False)
class Records:
    """One entry per record, in the order of the rows. Days count from 1970, and 0 is none."""

    row_id: Ints
    identity: Ints  # a hash of the key
    departure: Ints
    day: Ints  # of its latest event, if the row tells
    booked: Ints
    cancelled: Ints
    seats: Ints
    fate: Ints

    def latest_day(self, departures: Ints) -> Ints:
        """The last day with a record on each of these departures."""
        latest = pd.Series(np.maximum(self.day, self.booked)).groupby(self.departure).max()
        return latest.reindex(departures, fill_value=0).to_numpy()


def records_to_compare(table: StoredTable, codes: dict[str, list[str]]) -> tuple[Records, Records]:
    """The stored rows of the departures covered, and the given rows without an id.

    `codes` holds the status codes by meaning. Later statements can read those stored rows as
    `covered_rows`.
    """
    table.warehouse.run("queries/ingest/load/covered", name=table.name)
    return _records(table, "covered_rows", codes), _records(table, "given_without_ids", codes)


def _records(table: StoredTable, source: str, codes: dict[str, list[str]]) -> Records:
    found = table.warehouse.arrays(
        "queries/ingest/load/records", name=table.name, source=source, key=table.key, **codes
    )
    order = np.argsort(found["row_id"], kind="stable")
    return Records(**{name: found.pop(name)[order] for name in list(found)})


def merge_readings(table: StoredTable, file: InputFile, mode: Mode | None) -> Merge:
    """Snapshots, closures and availability: a row takes the place of those with its key."""
    stored, given = records_to_compare(table, {"cancelled": [], "no_show": []})
    repeated = np.isin(stored.identity, given.identity)
    if table.name == "closures" and not table.query("load/repeats_a_row")[0]:
        # A spell that is extended or cut short does not tell on which day that happened.
        given.day[np.isin(given.identity, stored.identity)] = 0
    merge = Merge(mode or infer_mode(file, stored, given, repeated), file.parsed.rows)
    if merge.mode == "append":
        table.take_out_by_key("covered_rows")
        return merge
    table.take_out_all("covered_rows")
    merge.warnings += removal_warnings(file, int((~repeated).sum()))
    if "leg" in table.columns:
        merge.remains.append(table.select("load/uncovered_legs"))
    return merge


def partners(these: Ints, those: Ints) -> Ints:
    """A one-to-one match: for each of `these`, the position of an equal in `those`, or -1."""
    partner = np.full(len(these), -1, np.int32)
    if len(these) and len(those):
        their_order = np.argsort(those).astype(np.int32)
        our_order = np.argsort(these).astype(np.int32)
        these, those = these[our_order], those[their_order]
        # The n-th of a run of equals takes the n-th of their run.
        place = np.searchsorted(those, these)
        place -= np.searchsorted(these, these)
        place += np.arange(len(these), dtype=np.int32)
        found = place < len(those)
        place[~found] = 0
        found &= those[place] == these
        partner[our_order[found]] = their_order[place[found]]
    return partner


def infer_mode(file: InputFile, stored: Records, given: Records, repeated: Bools) -> Mode:
    """Infer whether the file is a full extract (replace) or a file of changes (append).

    `repeated` marks the stored rows that are also in the file. Raises UnclearError if it could be
    either.
    """
    horizon = stored.latest_day(given.departure)
    telling = (given.day > 0) & (horizon > 0)
    day, horizon = given.day[telling], horizon[telling]
    if repeated.all() and (not len(repeated) or (day <= horizon).any()):
        return "replace"
    if (day > horizon).all():
        return "append"

    lacking = np.maximum(stored.day, stored.booked)[~repeated]
    first, last = day.min(), day.max()
    is_series = file.table in ("snapshots", "availability")
    own_horizon = given.latest_day(given.departure[telling])
    is_recent = (day >= np.minimum(horizon, own_horizon) - _OVERLAP_DAYS).all()
    is_window = lacking.min() < first and lacking.max() <= first  # lacks only older rows
    if (is_window and (is_recent or is_series)) or (is_series and not repeated.any()):
        return "append"
    may_be_whole = len(lacking) < _FEW or not (is_window or _drops_a_departure(stored, repeated))
    if may_be_whole and is_whole(len(lacking), len(repeated)):
        return "replace"
    is_late = file.day is not None and is_recent and ((lacking < first) | (lacking > last)).any()
    if is_late or (lacking.min() < first and (day >= horizon - _LATE_DAYS).all()):
        return "append"
    raise UnclearError.of_mode(len(lacking), len(repeated), "its departures")


def _drops_a_departure(stored: Records, repeated: Bools) -> bool:
    """Whether the file repeats no row of some departure that has many stored."""
    counts = pd.Series(repeated).groupby(stored.departure).agg(["size", "sum"])
    return bool(((counts["size"] >= _FEW) & (counts["sum"] == 0)).any())


def removal_warnings(file: InputFile, lacking: int) -> list[Alert]:
    if not lacking:
        return []
    kind = "snapshots_replaced" if file.table == "snapshots" else "rows_removed"
    treatment = f"are removed, since {file.parsed.label} replaces their departures and lacks them"
    hint = "`yieldtree load --undo` brings them back"
    return [counted_warning(kind, file.table, lacking, treatment, hint)]
