"""Digests of data, settings and code: they tell what has changed, and what can be reused."""

import dataclasses
import datetime as dt
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from yieldtree.tasks.domain.history import History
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
        days = np.datetime64(as_of) - np.array(_SETTLED_DAYS, dtype="timedelta64[D]")
        first, end = np.searchsorted(self._dates, days)
        return digest(self._dates[first:end], self._rows[first:end])


def _row_digests(history: History) -> NDArray[np.uint64]:
    """(D,) each date's sum of record hashes, so that the order of the records does not matter."""
    rows = np.array([int(digest(event)[:15], 16) for event in history.events], dtype=np.uint64)

    def add(kind: int, row: NDArray[Any], *columns: NDArray[Any]) -> None:
        mixed = np.full(len(row), kind, dtype=np.uint64)
        for column in columns:
            mixed ^= np.round(column * 1000.0).astype(np.int64).view(np.uint64)
            mixed *= np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        np.add.at(rows, row, mixed)

    for kind, counts in enumerate((history.bookings.tocoo(), history.no_shows.tocoo())):
        add(kind, counts.row, counts.col, counts.data)
    lost, closed = history.cancellations, history.closures
    add(2, lost.departure, lost.product, lost.booked_in, lost.cancelled_in, lost.seats)
    # Scopes are numbered anew at each reading, so they are known by what they cover.
    covered = closed.scopes @ np.sqrt(np.arange(2, closed.scopes.shape[1] + 2))
    add(3, closed.departure, covered[closed.scope], closed.first_day, closed.last_day)
    add(4, *np.nonzero(history.operated))
    if history.departs is not None:
        runs = np.nonzero(~np.isnan(history.departs))
        add(5, *runs, history.departs[runs].astype(np.float64))
    return rows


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
