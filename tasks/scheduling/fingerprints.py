"""Digests of data, settings and code: they tell what has changed, and what can be reused."""

import dataclasses
import datetime as dt
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Ints, Sparse
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.overrides import Override
from yieldtree.tasks.settings import Settings

# The fields that released versions digested. Published solves hold those digests, so these lists
# never change. Any other field counts only away from its default, so an upgrade makes nothing due.
_FIRST_FIELDS = {
    "Fan": "probability demand stages cancellations",
    "Fares": "from_days_before fare refund",
    "Override": "products demand_factor min_level max_level reason scope",
}
_FIRST_FIELDS_IF_NUMBERED = "override_id leg compartment fare_class authorized is_leg_date"
_FIRST_SETTINGS = {  # of the sections that shape results
    "demand": "conditioning season",
    "scenarios": "count",
    "tree": "leaves branches tolerance method norm keep_mean",
    "model": "form cancellations integer solver method gap overbooking_cap",
}
_LIBRARIES = ("cvxpy", "highspy", "numba", "numpy", "scipy")

# The last flown departures may still be getting late records, and the oldest may be purged.
# Neither is a reason to solve a whole airline again, so only the days between count as settled.
_SETTLED_DAYS = (365, 14)

# (D,) each date's sum of record hashes, so that the order of the records does not matter.
_Hashes: TypeAlias = NDArray[np.uint64]


def digest(*values: object) -> str:
    """A hash of arrays, dataclasses and plain values, by content."""
    hasher = hashlib.sha256()
    for part in _parts(values):
        hasher.update(part)
    return hasher.hexdigest()[:24]


def settings_digest(settings: Settings) -> str:
    counted: dict[str, Any] = {"seed": True}
    for name, first in _FIRST_SETTINGS.items():
        changed = getattr(settings, name).model_dump(exclude_defaults=True)
        counted[name] = {*first.split(), *changed} - {"time_limit"}
    return digest(settings.model_dump_json(include=counted))


@cache
def code_version() -> str:
    """The release, then a digest of our source files and of the numeric libraries' versions."""
    tasks = Path(__file__).resolve().parents[1]
    sources = [*sorted(tasks.rglob("*.py")), *sorted(tasks.with_name("sql").rglob("*.sql"))]
    content = digest(*map(Path.read_bytes, sources), *map(metadata.version, _LIBRARIES))
    try:
        return f"{metadata.version('yieldtree')}+{content[:12]}"
    except metadata.PackageNotFoundError:
        return f"source+{content[:12]}"


class HistoryDigests:
    """Digests of a history as it stood on any earlier day."""

    def __init__(self, history: History) -> None:
        self._dates = history.dates
        self._rows = _row_digests(history)
        selling = [history.selling] if history.selling else []
        self.whole = digest(self._dates, self._rows, *selling)

    def settled(self, as_of: dt.date) -> str:
        rows = _settled_rows(self._dates, as_of)
        return digest(self._dates[rows], self._rows[rows])


class DetailDigests:
    """The same for the rest of a history. They stand apart, since released digests cannot change.

    Of `Selling`, only the tickets settle. Its fares and seats of past dates, and the start of its
    record of closures, change on an ordinary night that purges old rows.
    """

    def __init__(self, history: History, network: Network) -> None:
        self._dates = history.dates
        self._rows = _detail_digests(history, network)
        self._unpriced, self._sold_unpriced = _missing_fares(history, network)
        self.whole = self._of(slice(None))

    def settled(self, as_of: dt.date) -> str:
        return self._of(_settled_rows(self._dates, as_of))

    def _of(self, rows: slice) -> str:
        # A sale without a fare shows that past fares get deleted, which may happen every night.
        if self._sold_unpriced[rows].any():
            return digest(self._rows[rows])
        return digest(self._rows[rows] + self._unpriced[rows])


def _settled_rows(dates: Dates, as_of: dt.date) -> slice:
    days = np.datetime64(as_of) - np.array(_SETTLED_DAYS, dtype="timedelta64[D]")
    return slice(*np.searchsorted(dates, days))


def _row_digests(history: History) -> _Hashes:
    rows = np.array([int(digest(event)[:15], 16) for event in history.events], dtype=np.uint64)
    _add_seats(rows, 0, history.bookings)
    _add_seats(rows, 1, history.no_shows)
    lost = history.cancellations
    _add(rows, 2, lost.departure, lost.product, lost.booked_in, lost.cancelled_in, lost.seats)
    _add_spells(rows, 3, history.closures)
    _add(rows, 4, *np.nonzero(history.operated))
    if history.departs is not None:
        runs = np.nonzero(~np.isnan(history.departs))
        _add(rows, 5, *runs, history.departs[runs].astype(np.float64))
    return rows


def _detail_digests(history: History, network: Network) -> _Hashes:
    """A field that is None gives the same as one that says nothing: a new date may turn it on."""
    rows = np.zeros(len(history), dtype=np.uint64)
    for kind, seats in (6, history.groups), (7, history.daily):
        if seats is not None:
            _add_seats(rows, kind, seats)
    if history.itemised is not None:
        _add(rows, 8, np.flatnonzero(~history.itemised))
    if history.moves is not None:
        _add_spells(rows, 9, history.moves)
    if history.connected is not None:
        _add(rows, 10, *np.nonzero(network.flies(history.operated) & ~history.connected))
    if history.selling:
        date, *columns = vars(history.selling.tickets).values()
        known = (np.nan_to_num(column.astype(np.float64), nan=-1) for column in columns)
        _add(rows, 11, history.dates.searchsorted(date), *known)
    return rows


def _missing_fares(history: History, network: Network) -> tuple[_Hashes, Bools]:
    """(D,) the products that flew without a fare, and whether any of them sold."""
    rows, sold = np.zeros(len(history), dtype=np.uint64), np.zeros(len(history), dtype=bool)
    if history.priced is not None:
        # A class that is no longer sold has no fare on any date, so its sales show nothing.
        missing = network.flies(history.operated) & ~history.priced & (network.typical_fare > 0)
        _add(rows, 12, *np.nonzero(missing))
        sales = history.bookings.tocoo()
        sold[sales.row[missing[sales.row, sales.col % network.products]]] = True
    return rows, sold


def _add(rows: _Hashes, kind: int, row: Ints, *columns: NDArray[Any]) -> None:
    mixed = np.full(len(row), kind, dtype=np.uint64)
    for column in columns:
        mixed ^= np.round(column * 1000.0).astype(np.int64).view(np.uint64)
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    np.add.at(rows, row, mixed)


def _add_seats(rows: _Hashes, kind: int, seats: Sparse) -> None:
    cells = seats.tocoo()
    _add(rows, kind, cells.row, cells.col, cells.data)


def _add_spells(rows: _Hashes, kind: int, spells: Closures) -> None:
    # Scopes are numbered anew at each reading, so they are known by what they cover.
    covered = spells.scopes @ np.sqrt(np.arange(2, spells.scopes.shape[1] + 2))
    _add(rows, kind, spells.departure, covered[spells.scope], spells.first_day, spells.last_day)


def _parts(value: Any) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype.str}{value.shape}".encode()
        if value.dtype == object:
            yield "\0".join(value).encode()
        else:
            yield np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _parts(item)
    elif dataclasses.is_dataclass(value):
        yield from _named_parts(value)
    elif sparse.issparse(value):
        yield from _parts((value.shape, value.indptr, value.indices, value.data))
    else:
        yield f"{value!r};".encode()


def _named_parts(record: Any) -> Iterator[bytes | memoryview]:
    first = _FIRST_FIELDS.get(type(record).__name__, "").split()
    if isinstance(record, Override) and record.override_id is not None:
        first += _FIRST_FIELDS_IF_NUMBERED.split()
    for name in first:
        yield from _parts(getattr(record, name))
    for field in sorted(dataclasses.fields(record), key=lambda field: field.name):
        value = getattr(record, field.name)
        # A network is digested once by itself, not again with each of its departures.
        if field.name in first or not field.compare or isinstance(value, Network):
            continue
        if type(value) is not type(field.default) or value != field.default:
            yield from _parts((field.name, value))
