"""Records that take no seat, and refunds, which give seats back."""

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.merging.stored import StoredTable
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statuses import meaning_of

Row: TypeAlias = dict[str, Any]  # with its `place` in the file, unless it is a stored one

_PRODUCT = ("departure_date", "itinerary", "leg", "pnr", "fare_class", "pos")


def skip_seatless(parsed: ParsedTable, table: StoredTable) -> None:
    """Skip rows with no seats, such as an infant's.

    One that might be meant to empty a stored booking is kept, so that the checks refuse it.
    """
    seatless = _where(pc.equal(parsed.rows["seats"], 0))
    if seatless.any() and table.count():
        rows = parsed.rows.filter(seatless)
        with table.given(rows):
            stored = set(map(_identity, table.select("load/neighbours").to_pylist()))
        restated = map(_identity, _rows(parsed, _near(parsed.rows, rows) & ~seatless))
        unclear = stored.difference(restated)
        seatless[seatless] = [_identity(row) not in unclear for row in rows.to_pylist()]
    parsed.leave_out(seatless, "skipped", "no seat")


def apply_refunds(parsed: ParsedTable, table: StoredTable, settings: LoadSettings) -> None:
    """Turn each row of negative seats, or of a whole fare paid back, into a cancellation."""
    seats, paid = parsed.rows["seats"], parsed.rows["fare_paid"]
    is_refund = _where(pc.less(seats, 0)) | _where(pc.less(paid, 0))
    is_refund &= _where(parsed.rows["booked_on"].is_valid())
    if not is_refund.any():
        return
    refunds = parsed.rows.filter(is_refund)
    with table.given(refunds):
        stored = table.select("load/neighbours").to_pylist()
    ledger = _Ledger(_rows(parsed, _near(parsed.rows, refunds) & ~is_refund) + stored, settings)
    in_order = sorted(_rows(parsed, is_refund), key=lambda row: row["booked_on"])
    unmatched = [row["place"] for row in in_order if not ledger.apply(row)]

    problem = "is a refund, but no booking of its product and date holds those seats at that price"
    for column in ("seats", "fare_paid"):
        is_negative = _where(pc.less(parsed.rows[column], 0))
        if own := [place for place in unmatched if is_negative[place]]:
            parsed.refuse(np.array(own), column, problem)
            parsed.unread = parsed.unread | {column: _union(parsed.unread.get(column), own)}
            unmatched = [place for place in unmatched if not is_negative[place]]
    _rewrite(parsed, list(ledger.changed.values()), ledger.restated)


class _Ledger:
    """The rows that refunds may be about, those of the file first."""

    def __init__(self, rows: list[Row], settings: LoadSettings) -> None:
        self._settings = settings
        self._by_product = defaultdict(list)
        for row in rows:
            self._by_product[_product(row)].append(row)
        self._ids: set[str] = set()
        self.changed: dict[int, Row] = {}  # by position in the file; one with 0 seats is dropped
        self.restated: list[Row] = []  # stored bookings with ids, each at its refund's place

    def apply(self, refund: Row) -> bool:
        """Match a refund to its booking or cancellation. False if there is neither."""
        rows, seats = self._by_product[_product(refund)], abs(refund["seats"])
        rows = [row for row in rows if _has_id_of(row, refund)] or rows
        rows = [row for row in rows if row["booked_on"] and row["booked_on"] <= refund["booked_on"]]
        if refund["seats"] > 0:  # only the amount tells a cancellation from a partial refund
            if not self._is_live(refund):
                self.changed[refund["place"]] = refund | {"fare_paid": None}
                return True
            rows = [row for row in rows if row["fare_paid"] == -refund["fare_paid"]]
        sales = [row for row in rows if self._is_live(row) and (row["seats"] or 0) >= seats]
        sale = max(sales, key=lambda row: ("place" in row, row["booked_on"]), default=None)
        ended = next((row for row in rows if self._is_cancellation_for(row, refund)), None)
        if ended and ("place" in ended or not (sale and "place" in sale)):
            self._by_product[_product(refund)].remove(ended)
            self.changed[refund["place"]] = refund | {"seats": 0}
        elif sale:
            self._split(sale, refund, seats)
        return bool(ended or sale)

    def _is_live(self, row: Row) -> bool:
        meaning = meaning_of(row["status"] or "", self._settings)
        return not row["cancelled_on"] and meaning in ("live", "no_show")

    def _is_cancellation_for(self, row: Row, refund: Row) -> bool:
        """Whether the row is the cancellation that this refund pays for."""
        is_alike = not self._is_live(row) and row["seats"] == abs(refund["seats"])
        day = row["cancelled_on"]
        return is_alike and (day == refund["booked_on"] or row.get("booking_id", 0) == _id(refund))

    def _split(self, sale: Row, refund: Row, seats: int) -> None:
        """Take the refunded seats from the sale, and turn the refund into their cancellation."""
        sale["seats"] -= seats
        ended = sale | {"seats": seats, "cancelled_on": refund["booked_on"], "status": None}
        if (code := sale.get("booking_id")) and sale["seats"]:
            code = f"{code} (refund {refund['booked_on']})"
            while code in self._ids:
                code += "+"
            self._ids.add(code)
            ended["booking_id"] = code
        self.changed[refund["place"]] = ended | {"place": refund["place"]}
        # Merging takes a cancellation's seats from a stored party, unless that has an id.
        if "place" in sale:
            self.changed[sale["place"]] = sale
        elif code and "beside" not in sale:
            sale["beside"] = refund["place"]
            self.restated.append(sale)


def _rewrite(parsed: ParsedTable, changed: list[Row], restated: list[Row]) -> None:
    restated = [row for row in restated if row["seats"]]
    count, schema = len(parsed.rows), parsed.rows.schema
    parsed.take(np.append(np.arange(count), [row["beside"] for row in restated]).astype(np.int64))
    source = np.arange(len(parsed.rows))
    places = [row["place"] for row in changed] + list(range(count, len(source)))
    source[places] = len(source) + np.arange(len(places))
    new_rows = pa.Table.from_pylist(changed + restated, schema)
    parsed.rows = pa.concat_tables([parsed.rows, new_rows]).take(source)
    is_gone = np.isin(np.arange(len(source)), [row["place"] for row in changed if not row["seats"]])
    parsed.leave_out(is_gone, "merged", "a booking and its refund")


def _near(rows: pa.Table, others: pa.Table) -> Bools:
    """A fast superset of the rows that share a product and date, or an id, with the others."""
    near = np.ones(len(rows), bool)
    for name in set(_PRODUCT).intersection(rows.column_names):
        near &= _where(pc.is_in(rows[name], others[name].unique()))
    if "booking_id" in rows.column_names:
        ids = others["booking_id"].unique()
        same_id = _where(pc.is_in(rows["booking_id"], ids.drop_null()))
        restated = rows["booking_id"].filter(same_id & _where(pc.greater(rows["seats"], 0)))
        is_enough = len(restated.unique()) == len(ids) and others["seats"].to_numpy().max() <= 0
        return same_id if is_enough else near | same_id
    return near


def _rows(parsed: ParsedTable, marked: Bools) -> list[Row]:
    return parsed.rows.filter(marked).append_column("place", [np.flatnonzero(marked)]).to_pylist()


def _product(row: Row) -> tuple[object, ...]:
    return tuple(map(row.get, _PRODUCT))


def _identity(row: Row) -> object:
    return row.get("booking_id") or (*_product(row), row.get("pnr") or row["booked_on"])


def _id(row: Row) -> str:
    return row.get("booking_id") or ""


def _has_id_of(row: Row, refund: Row) -> bool:
    """Whether the ids match, ignoring a suffix that loading added, such as a date."""
    return bool(_id(refund)) and f"{_id(row)} ".startswith(f"{_id(refund)} ")


def _where(condition: pa.ChunkedArray) -> Bools:
    return np.array(condition.fill_null(False).to_numpy(), bool)


def _union(rows: Ints | None, more: list[int]) -> Ints:
    return np.union1d(more, more if rows is None else rows)
