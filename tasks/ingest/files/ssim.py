"""Schedules in the format of IATA's SSIM chapter 7, read as the table `flights`."""

import datetime as dt
import gzip
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.faults import EXAMPLES, Cell, Fault, UnreadableError
from yieldtree.tasks.ingest.files.encodings import survey
from yieldtree.tasks.ingest.files.parsing import ParsedTable
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.clocks import DAY
from yieldtree.tasks.warehouse.services import leg_code
from yieldtree.tasks.warehouse.timetable import EVERY_DAY, Time, weekdays_in, written_weekdays

_WIDTH = 200  # of a record
_PASSENGER_SERVICES = "JSUQGBRCOL"
_OPEN_END = "00XXX00"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_CABIN = re.compile(r"(?<![A-Z])([A-Z])(\d+)")  # two letters count pallets and containers
_OPEN_FORTNIGHTS = dt.timedelta(weeks=104)  # how far an open period of alternate weeks is written


class _FieldError(Exception):
    """With the field, its text and the problem."""


@dataclass(frozen=True)
class _Leg:
    """A leg record. Times are minutes in UTC from the midnight that starts a day of its period."""

    row: int
    flight: str
    variation: str  # legs of one routing share it
    sequence: int
    period: tuple[dt.date, dt.date | None, int]  # first and last date, and weekdays
    is_fortnightly: bool
    origin: str
    destination: str
    departs: int
    arrives: int
    zones: tuple[int, int]  # minutes ahead of UTC, at each end
    days_after_origin: int | None
    seats: dict[str, int]

    def following(self, first: "_Leg", before: "_Leg") -> "_Leg":
        """A later leg has dates of its own, unless the file repeats those of the first leg."""
        if self.period != first.period:
            return self
        days = self.days_after_origin
        if days is None:
            days = -((self.departs - before.arrives) // DAY)
        return replace(self, departs=self.departs + days * DAY, arrives=self.arrives + days * DAY)

    def rows(self, code: str) -> Iterator[dict[str, object]]:
        """In local dates and times."""
        shift, departs = divmod(self.departs + self.zones[0], DAY)
        days, arrives = divmod(self.arrives + self.zones[1] - shift * DAY, DAY)
        weekdays = self.period[2] << shift % 7
        for first, last in self._spans():
            for compartment, capacity in self.seats.items():
                yield {
                    "leg": code,
                    "first_date": first + dt.timedelta(shift),
                    "last_date": last and last + dt.timedelta(shift),
                    "weekdays": written_weekdays((weekdays | weekdays >> 7) & EVERY_DAY),
                    "compartment": compartment,
                    "capacity": capacity,
                    "origin": self.origin,
                    "destination": self.destination,
                    "departs": str(Time(departs, None)),
                    "arrives": str(Time(arrives, days if days or arrives < departs else None)),
                }

    def _spans(self) -> Iterator[tuple[dt.date, dt.date | None]]:
        first, last, _ = self.period
        if not self.is_fortnightly:
            yield first, last
            return
        last = last or first + _OPEN_FORTNIGHTS
        for days in range(0, (last - first).days + 1, 14):
            yield first + dt.timedelta(days), min(first + dt.timedelta(days + 6), last)


def read_ssim(path: Path, packed: bool, settings: LoadSettings) -> ParsedTable:
    parsed = ParsedTable(path.name, TABLES["flights"].schema.empty_table(), np.zeros(0, int), {})
    legs = list(_legs(_records(path, packed, settings), parsed))
    if seatless := [leg for leg in legs if not leg.seats]:
        note = (
            f"has {len(seatless):,} leg record(s) without seats by cabin, such as Y180, first "
            f"{seatless[0].flight} in row {seatless[0].row}; they are left out"
        )
        parsed.warn("flights_without_seats", note)
    if len(seatless) == len(legs) and not parsed.faults:
        raise UnreadableError(
            "it has no SSIM record of type 3 for a passenger flight with seats by cabin"
        )
    routes = Counter(flight for flight, *_ in {(g.flight, g.origin, g.destination) for g in legs})
    rows = [
        (leg.row, row)
        for leg in legs
        for row in leg.rows(
            leg_code(leg.flight, leg.origin, leg.destination)
            if routes[leg.flight] > 1
            else leg.flight
        )
    ]
    parsed.rows = pa.Table.from_pylist([row for _, row in rows], TABLES["flights"].schema)
    parsed.row_numbers = np.array([number for number, _ in rows], dtype=np.int64)
    return parsed


def _records(path: Path, packed: bool, settings: LoadSettings) -> list[str]:
    encoding = survey(path, packed, settings).encoding
    content = gzip.decompress(path.read_bytes()) if packed else path.read_bytes()
    lines = content.decode(encoding, "replace").lstrip("\ufeff").splitlines()
    # Files from tape have no line ends.
    return [
        line[start : start + _WIDTH].ljust(_WIDTH)
        for line in lines
        for start in range(0, max(len(line.rstrip()), 1), _WIDTH)
    ]


def _legs(records: list[str], parsed: ParsedTable) -> Iterator[_Leg]:
    """The passenger legs. Each season has a carrier record, which gives its time mode."""
    carrier, routing = "", list[_Leg]()
    faults: dict[tuple[str, str], list[Cell]] = defaultdict(list)
    others, is_unstated = 0, False
    for row, record in enumerate(records, 1):
        if record[0] == "2":
            carrier = record
        elif record[0] not in "01345 \x1a":
            problem = "is no type of SSIM record"
            faults["record type", problem].append(Cell(f"{parsed.label}, row {row}", record[0]))
        if record[0] != "3":
            continue
        if record[13].isalpha() and record[13] not in _PASSENGER_SERVICES:
            others += 1
            continue
        is_unstated |= carrier[1:2] not in ("L", "U")
        try:
            leg = _leg(row, record, carrier)
        except _FieldError as error:
            field, text, problem = error.args
            faults[field, problem].append(Cell(f"{parsed.label}, row {row}", text))
            continue
        key = leg.flight, leg.variation, leg.sequence - 1
        if routing and key == (routing[-1].flight, routing[-1].variation, routing[-1].sequence):
            routing.append(leg.following(routing[0], routing[-1]))
        else:
            routing = [leg]
        yield routing[-1]

    for (field, problem), cells in faults.items():
        parsed.faults.append(Fault(problem, tuple(cells[:EXAMPLES]), field, len(cells)))
    if others:
        note = f"has {others:,} leg record(s) of freight or positioning flights; skipped"
        parsed.warn("skipped_lines", note)
    if is_unstated:
        parsed.warn("unstated_time_mode", "does not say if its times are UTC; they count as local")
    kinds = [record[0] for record in records if record[0] in "235"]
    if carrier and kinds[-1] != "5":
        parsed.warn("no_trailer", "does not end with a trailer record, and may be cut short")


def _leg(row: int, record: str, carrier: str) -> _Leg:
    if not (record[5:9].strip().isdecimal() and record[11:13].strip().isdecimal()):
        raise _FieldError("flight", record[1:14], "is no flight number with a leg sequence")
    first = _date(record[14:21]) or _date(carrier[14:21] or _OPEN_END)
    if first is None:
        raise _FieldError("period", record[14:21], "leaves the start open, as the season does")
    if (weekdays := weekdays_in(record[28:35].replace(" ", "."))) is None:
        raise _FieldError("days of operation", record[28:35], "names no weekdays")
    if record[35] not in " 12":
        raise _FieldError("frequency rate", record[35], "is neither weekly nor fortnightly")
    zones = _zone(record[47:52]), _zone(record[65:70])
    # The passengers' times, or else the aircraft's.
    departs = _minutes(record[39:43].strip() or record[43:47])
    arrives = _minutes(record[61:65].strip() or record[57:61])
    if carrier[1:2] != "U":
        departs, arrives = departs - zones[0], arrives - zones[1]
    leaves, lands = (-1 if c == "A" else int(c) if c.isdecimal() else None for c in record[192:194])
    stated = arrives - departs + DAY * ((lands or 0) - (leaves or 0))
    duration = stated if lands is not None and stated > 0 else (arrives - departs) % DAY
    return _Leg(
        row=row,
        flight=f"{record[2:5].strip()}{int(record[5:9])}{record[1].strip()}",
        variation=record[127] + record[9:11],
        sequence=int(record[11:13]),
        period=(first, _date(record[21:28]), weekdays),
        is_fortnightly=record[35] == "2",
        origin=record[36:39].strip(),
        destination=record[54:57].strip(),
        departs=departs,
        arrives=departs + duration,
        zones=zones,
        days_after_origin=leaves,
        seats=_seats(record[172:192]) or _seats(record[75:95]),
    )


def _seats(configuration: str) -> dict[str, int]:
    """Of `J14W34Y316VV364`, in which the aircraft's version follows VV."""
    return {cabin: int(n) for cabin, n in _CABIN.findall(configuration.partition("VV")[0])}


def _date(text: str) -> dt.date | None:
    if text.upper() == _OPEN_END:
        return None
    try:
        year = int(text[5:]) + (2000 if int(text[5:]) < 80 else 1900)
        return dt.date(year, _MONTHS.index(text[2:5].upper()) + 1, int(text[:2]))
    except ValueError:
        raise _FieldError("period", text, "is not a date like 02MAR27") from None


def _minutes(text: str) -> int:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", text):
        raise _FieldError("time", text, "is not a time like 0700")
    return 60 * int(text[:2]) + int(text[2:])


def _zone(text: str) -> int:
    if not re.fullmatch(r"[+-][01]\d[0-5]\d", text):
        raise _FieldError("UTC variation", text, "is not a difference like +0100")
    return int(f"{text[0]}1") * _minutes(text[1:])
