"""The local date of a record: of a stamp in UTC, and of a sale in the small hours."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.ingest.files.grid import TIMED
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.stamps import NO_INSTANT
from yieldtree.tasks.warehouse.clocks import DAY, EPOCH
from yieldtree.tasks.warehouse.services import Timetable
from yieldtree.tasks.warehouse.statements import Warehouse
from yieldtree.tasks.warehouse.timetable import NO_END

_NIGHT_ENDS = 6 * 60  # minutes after midnight


@dataclass(frozen=True, eq=False)
class _Origins:
    """Where each row's journey starts. Row n starts at origin number `index[n]`."""

    index: Ints
    zones: list[str]  # by place; "" if it is unknown
    departures: list[int]  # place * DAY + minute, of each departure in the timetable

    def depart_at(self, minutes: Ints) -> Bools:
        return np.isin(self.index * DAY + minutes, self.departures)


def localise(parsed: ParsedTable, warehouse: Warehouse) -> None:
    """Give each stamp in UTC the date that it has where the row's journey starts."""
    stamped = {
        column: instants
        for column, instants in parsed.instants.items()
        # Dates that are all stamped midnight are only dates, unless a flight leaves just then.
        if column == "departure_date" or ((instants != NO_INSTANT) & (instants != 0)).any()
    }
    if not stamped or not {"leg", "itinerary"} & {*parsed.rows.column_names}:
        return
    origins = _origins(parsed.rows, warehouse)
    for column in sorted(stamped, key=lambda name: name != "departure_date"):
        instants, written = stamped[column], _days(parsed, column).astype(np.int64)
        is_stamp = (instants != NO_INSTANT) & (written > 0) & (written < (NO_END - EPOCH).days)
        days, minutes = np.divmod(_local(written * DAY + instants, is_stamp, origins), DAY)
        moves = is_stamp & np.array([bool(zone) for zone in origins.zones], bool)[origins.index]
        if column == "departure_date":
            # Some systems mark local times as UTC. The timetable tells.
            is_local = (instants == 0) | origins.depart_at(instants % DAY)
            _warn_of_zones(parsed, is_stamp & ~moves & ~is_local)
            moves &= ~is_local | origins.depart_at(minutes)
        elif column == TIMED and parsed.minutes is not None:
            moves &= days <= np.maximum(_days(parsed, "departure_date"), written)
            parsed.minutes = np.where(moves, minutes, parsed.minutes).astype(np.int16)
        _set_days(parsed, column, moves, days)


def date_late_sales(parsed: ParsedTable) -> None:
    """Count a sale before 06:00 on the day after its date, such as a walk-in, for that date."""
    if parsed.minutes is None:
        return
    departure = _days(parsed, "departure_date")
    is_late = _days(parsed, TIMED) == departure + 1
    is_late &= (parsed.minutes >= 0) & (parsed.minutes < _NIGHT_ENDS)
    if is_late.any():
        _set_days(parsed, TIMED, is_late, departure)
        parsed.minutes = np.where(is_late, DAY - 1, parsed.minutes).astype(np.int16)


def _origins(rows: pa.Table, warehouse: Warehouse) -> _Origins:
    timetable = Timetable.read(warehouse.rows)
    first_legs = dict(warehouse.rows("queries/ingest/load/first_legs"))
    blank = pa.nulls(len(rows), pa.string())
    keys = (
        (rows[name] if name in rows.column_names else blank).cast(pa.string()).fill_null("")
        for name in ("itinerary", "leg", "origin")
    )
    joined = pa.chunked_array([pc.binary_join_element_wise(*keys, "\n")])
    places = joined.combine_chunks().dictionary_encode()
    zones, departures = [], []
    for number, place in enumerate(places.dictionary.to_pylist()):
        itinerary, code, origin = place.split("\n")
        code = first_legs.get(itinerary, code)
        legs = timetable.legs.get(code) or timetable.numbers.get(code, [])
        legs = [leg for leg in legs if origin in ("", leg.stations[0])]
        found = {timetable.clocks.zone(leg.stations[0]) for leg in legs}
        zones.append(zone.key if len(found) == 1 and (zone := found.pop()) else "")
        departures += [number * DAY + leg.departs for leg in legs if leg.departs is not None]
    return _Origins(places.indices.to_numpy().astype(np.int64), zones, departures)


def _local(utc: Ints, is_stamp: Bools, origins: _Origins) -> Ints:
    """Convert UTC to local time at each row's origin. Both are minutes since 1970."""
    zones, zone_of_place = np.unique(origins.zones, return_inverse=True)
    zone_of_row, local = np.where(is_stamp, zone_of_place[origins.index], -1), utc.copy()
    for number, zone in enumerate(zones.tolist()):
        if zone and len(own := np.flatnonzero(zone_of_row == number)):
            clock = pc.local_timestamp(pa.array(60 * utc[own], pa.timestamp("s", zone)))
            local[own] = clock.cast(pa.int64()).to_numpy() // 60
    return local


def _warn_of_zones(parsed: ParsedTable, unplaced: Bools) -> None:
    if len(rows := np.flatnonzero(unplaced)):
        note = (
            f"has {len(rows):,} departure(s) stamped with a time zone, first row "
            f"{parsed.row_numbers[rows[0]]}, from a station whose own is unknown; each keeps the "
            "date written. Give its leg an origin, and that a row in stations"
        )
        parsed.warn("unknown_time_zone", note)


def _days(parsed: ParsedTable, column: str) -> Ints:
    """Since 1970; 0 for a blank."""
    return parsed.rows[column].cast(pa.int32()).fill_null(0).to_numpy()


def _set_days(parsed: ParsedTable, column: str, marked: Bools, days: Ints) -> None:
    dates = pa.array(np.where(marked, days, 0).astype(np.int32)).cast(pa.date32())
    parsed.set(column, pc.if_else(marked, dates, parsed.rows[column]))
