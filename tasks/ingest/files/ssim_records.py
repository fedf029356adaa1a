"""The records of SSIM chapter 7. The standard counts bytes from 1; our slices count from 0."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from yieldtree.tasks.warehouse.clocks import DAY
from yieldtree.tasks.warehouse.timetable import weekdays_in, weekdays_later, written_weekdays

_PASSENGER_SERVICES = "JSUQGBRCOL"
_CHARTERS = "COL"
_CODE_SHARES = "LZ"  # S and X are flown by another airline, but on our inventory
_OPERATING_LEG, _BOOKING_DESIGNATORS, _CONFIGURATION = "050", "106", "108"  # data elements
_OPEN_END = "00XXX00"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_CABIN = re.compile(r"([A-Z]+)([0-9]{1,4})")
_CARGO = re.compile(r"(LL|PP)[0-9]+")
_ECONOMY = set("BEGHKLMNOQSTUVXY")  # booking designators
_OPEN_FORTNIGHTS = dt.timedelta(weeks=104)  # how far an open period of alternate weeks is written


class FieldError(Exception):
    """An unreadable field. The arguments are its name, its text and the problem."""


class Carrier(NamedTuple):
    """The record that starts a season. All is blank for a file without one."""

    time_mode: str
    first: dt.date | None  # of its period of validity
    last: dt.date | None

    @classmethod
    def of(cls, record: str) -> "Carrier":
        first, last = (_date(record[n : n + 7].strip() or _OPEN_END) for n in (14, 21))
        return cls(record[1], first, last)


@dataclass(frozen=True)
class Leg:
    """A leg record. Times are minutes in UTC from the midnight that starts a day of its period."""

    row: int
    carrier: Carrier
    flight: str
    suffix: str  # sets apart a second flight of one UTC or local day
    variation: str  # legs of one routing share it
    sequence: int
    period: tuple[dt.date, dt.date | None, int]  # first and last date, and weekdays
    is_fortnightly: bool
    is_charter: bool
    origin: str
    destination: str
    departs: int  # the passengers' times
    arrives: int
    zones: tuple[int, int]  # minutes ahead of UTC, at each end
    days_after_origin: int | None
    restrictions: str  # a code for the journey from here to the end of each leg of the routing
    seats: dict[str, int]
    days_late: int = 0  # after the first leg of its routing

    @property
    def local_departure(self) -> tuple[int, int]:
        """Days after the date of its period, and minutes."""
        return divmod(self.departs + self.zones[0], DAY)

    def following(self, first: "Leg", before: "Leg") -> "Leg":
        """This leg as the one after `before`, in a routing that starts with `first`.

        A later leg normally has its own period. If the file repeats the first leg's instead, the
        times move by the days since that leg left.
        """
        if self.period != first.period:
            return replace(self, days_late=max(self.days_after_origin or 0, 0))
        days = self.days_after_origin
        if days is None:
            days = -((self.departs - before.arrives) // DAY)
        departs, arrives = self.departs + days * DAY, self.arrives + days * DAY
        return replace(self, departs=departs, arrives=arrives, days_late=days)

    def periods(self) -> Iterator[dict[str, object]]:
        """In local dates."""
        shift = self.local_departure[0]
        for first, last in self._spans():
            yield {
                "first_date": first + dt.timedelta(shift),
                "last_date": last and last + dt.timedelta(shift),
                "weekdays": written_weekdays(weekdays_later(self.period[2], shift)),
            }

    def _spans(self) -> Iterator[tuple[dt.date, dt.date | None]]:
        first, last, _ = self.period
        if not self.is_fortnightly:
            yield first, last
            return
        last = last or first + _OPEN_FORTNIGHTS
        for days in range(0, (last - first).days + 1, 14):
            yield first + dt.timedelta(days), min(first + dt.timedelta(days + 6), last)


def why_skipped(record: str, elements: Mapping[str, str]) -> str | None:
    """`elements` are those of the records of type 4 that follow it, by number."""
    if record[13].isalpha() and record[13] not in _PASSENGER_SERVICES:
        return "freight or positioning flights"
    if record[148] in _CODE_SHARES or _OPERATING_LEG in elements:
        return "code shares on another airline's flights"
    return None


def read_leg(row: int, record: str, elements: Mapping[str, str], carrier: Carrier) -> Leg:
    if not (record[5:9].strip().isdecimal() and record[11:13].strip().isdecimal()):
        raise FieldError("flight", record[1:14], "is no flight number with a leg sequence")
    if (first := _date(record[14:21]) or carrier.first) is None:
        raise FieldError("period", record[14:21], "leaves the start open, as the season does")
    last = _date(record[21:28]) or (carrier.last and max(carrier.last, first))
    if (weekdays := weekdays_in(record[28:35].replace(" ", "."))) is None:
        raise FieldError("days of operation", record[28:35], "names no weekdays")
    if record[35] not in " 12":
        raise FieldError("frequency rate", record[35], "is neither weekly nor fortnightly")
    zones = _zone(record[47:52]), _zone(record[65:70])
    departs, early = _times(aircraft=record[43:47], passengers=record[39:43])
    arrives, late = _times(aircraft=record[57:61], passengers=record[61:65])
    if carrier.time_mode != "U":
        departs, arrives = departs - zones[0], arrives - zones[1]
    leaves, lands = (-1 if c == "A" else int(c) if c.isdecimal() else None for c in record[192:194])
    stated = arrives - departs + DAY * ((lands or 0) - (leaves or 0))
    duration = stated if lands is not None and stated > 0 else (arrives - departs) % DAY
    return Leg(
        row=row,
        carrier=carrier,
        flight=f"{record[2:5].strip()}{int(record[5:9])}",
        suffix=record[1].strip(),
        variation=record[127] + record[9:11],
        sequence=int(record[11:13]),
        period=(first, last, weekdays),
        is_fortnightly=record[35] == "2",
        is_charter=record[13] in _CHARTERS,
        origin=record[36:39].strip(),
        destination=record[54:57].strip(),
        departs=departs + early,
        arrives=departs + duration + late,
        zones=zones,
        days_after_origin=leaves,
        restrictions=record[149:160],
        seats=_seats(elements.get(_CONFIGURATION, record[172:192]))
        or _seats(elements.get(_BOOKING_DESIGNATORS, record[75:95])),
    )


def _seats(text: str) -> dict[str, int]:
    """Seats by cabin, from `J14W34Y316VV364` (VV starts the version) or `F008CD038BQV145`.

    Designators that share seats form one cabin. It is named after the first of them, or Y if that
    is an economy class.
    """
    seats = Counter[str]()
    for letters, count in _CABIN.findall(_CARGO.sub("", re.split(r"(?<![A-Z])VV", text)[0])):
        is_economy = len(letters) > 1 and letters[0] in _ECONOMY
        seats["Y" if is_economy else letters[0]] += int(count)
    return dict(seats)


def _times(aircraft: str, passengers: str) -> tuple[int, int]:
    """The aircraft's time, to which the dates refer, and the passenger time's offset from it."""
    own = _minutes(aircraft.strip() or passengers)
    later = _minutes(passengers.strip() or aircraft) - own
    return own, (later + DAY // 2) % DAY - DAY // 2


def _date(text: str) -> dt.date | None:
    if text.upper() == _OPEN_END:
        return None
    try:
        year = int(text[5:]) + (2000 if int(text[5:]) < 80 else 1900)
        return dt.date(year, _MONTHS.index(text[2:5].upper()) + 1, int(text[:2]))
    except ValueError:
        raise FieldError("period", text, "is not a date like 02MAR27") from None


def _minutes(text: str) -> int:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", text):
        raise FieldError("time", text, "is not a time like 0700")
    return 60 * int(text[:2]) + int(text[2:])


def _zone(text: str) -> int:
    if not re.fullmatch(r"[+-][01]\d[0-5]\d", text):
        raise FieldError("UTC variation", text, "is not a difference like +0100")
    return int(f"{text[0]}1") * _minutes(text[1:])
