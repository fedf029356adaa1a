"""Weekdays and times of day, as people write them in `flights`."""

import datetime as dt
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from yieldtree.tasks.warehouse.clocks import DAY, Clocks, Hop

Rows: TypeAlias = Callable[[str], list[tuple[Any, ...]]]  # of a query, by its name

EVERY_DAY = 0b1111111  # bit 0 is Monday
NO_END = dt.date(2199, 12, 31)  # of an open period
DAY_SHARE = r"^\d[.,]\d{4,}$"  # a time as a spreadsheet stores it
_MOST_HOURS = 240  # railways count on past midnight

_NAMES = (
    "monday montag lundi lunes",
    "tuesday dienstag mardi martes",
    "wednesday weds mittwoch mercredi miércoles",
    "thursday donnerstag jeudi jueves",
    "friday freitag vendredi viernes",
    "saturday samstag samedi sábado",
    "sunday sonntag dimanche domingo",
)
_PHRASES = {
    **dict.fromkeys(["daily", "dly", "d", "all", "every day", "täglich"], EVERY_DAY),
    **dict.fromkeys(["weekdays", "weekday"], 0b0011111),
    **dict.fromkeys(["weekends", "weekend"], 0b1100000),
}
# Patterns of seven characters: the marks of Monday to Sunday, and the marks of a day off.
_PLACES = (
    ("1234567", " ._-0*"),
    ("mtwtfss", " ._-"),
    ("1111111", "0"),
    ("yyyyyyy", "n._-"),
    ("xxxxxxx", "._-"),
)
_EXCEPT = re.compile(r"(?:daily |dly )?(?:except|exc?|x)\.? ?(.+)")
_RANGE = re.compile(r"(\w+)\.? ?(?:-|\u2013| to ) ?(\w+)")
_TIME = re.compile(
    r"(?:(\d{1,3})[:.h](\d\d)(?::\d\d(?:\.\d+)?)?|(\d{0,2}?)(\d\d)(?:\.0)?|(\d\d?)(?= ?[ap]))"
    r" ?(?:([ap])\.?m\.?)? ?(?:\(?([+-]\d)\)?)?"
)


class Time(NamedTuple):
    minutes: int  # on the clock
    days: int | None  # after the day of departure, if that is stated

    def __str__(self) -> str:
        days = "" if self.days is None else f"{self.days:+d}"
        return f"{self.minutes // 60:02d}:{self.minutes % 60:02d}{days}"


def timetable_arguments(rows: Rows) -> dict[str, Any]:
    """What definitions/timetable.sql needs to read `flights`, however that was filled."""
    ((weeks, written),) = rows("queries/warehouse/read/timetable_texts")
    times = {text: time for text in written if (time := time_in(text))}
    hops = _hops(rows)
    clocks = Clocks(dict(rows("queries/warehouse/read/station_zones")), hops.values())
    unmarked = {key: clocks.arrival_days(hop) for key, hop in hops.items() if hop.days is None}
    # Most flights land on the day that they leave, and need no mention.
    arrivals = {
        key: days
        for key, days in unmarked.items()
        if days is not None and (days or hops[key].arrives < hops[key].departs)
    }
    return {
        "weekday_texts": weeks,
        "weekdays": [weekdays_in(text) for text in weeks],
        "time_texts": list(times),
        "minutes": [time.minutes for time in times.values()],
        "days": [time.days for time in times.values()],
        "hops": list(map(list, arrivals)),
        "arrival_days": list(arrivals.values()),
    }


def read_clocks(rows: Rows) -> Clocks:
    return Clocks(dict(rows("queries/warehouse/read/station_zones")), _hops(rows).values())


def _hops(rows: Rows) -> dict[tuple[str, ...], Hop]:
    """By their stations and times, as `flights` writes them."""
    return {
        (origin, destination, departs, arrives): Hop(origin, destination, start.minutes, *end, day)
        for origin, destination, departs, arrives, day in rows("queries/warehouse/read/hops")
        if (start := time_in(departs)) and (end := time_in(arrives))
    }


def weekdays_in(text: str) -> int | None:
    """A bit for each day of `1.3.5..`, `135` or `Mon Wed Fri`; None if it names none."""
    text = text.strip().casefold()
    for days, gaps in _PLACES:
        if len(text) == 7 and all(c in day + gaps for c, day in zip(text, days, strict=True)):
            return sum(1 << n for n in range(7) if text[n] == days[n]) or None
    if text in _PHRASES:
        return _PHRASES[text]
    if excepted := _EXCEPT.fullmatch(text):
        return EVERY_DAY & ~(_listed_days(excepted[1]) or EVERY_DAY) or None
    return _listed_days(text)


def written_weekdays(weekdays: int) -> str:
    return "".join(str(n + 1) if weekdays >> n & 1 else "." for n in range(7))


def weekdays_later(weekdays: int, days: int) -> int:
    moved = weekdays << days % 7
    return (moved | moved >> 7) & EVERY_DAY


@lru_cache(4096)
def time_in(text: str) -> Time | None:
    """Parse `07:00`, `0700`, `7:00 pm`, `06:10+1` or `30:10`; None if it is not a time."""
    text = " ".join(text.casefold().split())
    if re.match(DAY_SHARE, text):
        whole, minutes = divmod(round(float(text.replace(",", ".")) * DAY), DAY)
        return Time(minutes, whole or None)
    if text in ("0", "0.0"):
        return Time(0, None)
    if not (found := _TIME.fullmatch(text)):
        return None
    hours, minutes = int(found[1] or found[3] or found[5] or 0), int(found[2] or found[4] or 0)
    days = int(found[7]) if found[7] else None
    if found[3] == "" and found[6]:
        hours, minutes = minutes, 0
    elif found[3] == "" and 0 < minutes <= 24:
        return None  # ambiguous: 15 could be 15:00 or 00:15
    if found[6]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (found[6] == "p")
    if hours >= _MOST_HOURS or minutes >= 60 or (found[3] and hours >= 48):
        return None
    if hours >= 24:
        return Time(60 * (hours % 24) + minutes, (days or 0) + hours // 24)
    return Time(60 * hours + minutes, days)


def _listed_days(text: str) -> int | None:
    days: list[int | None] = []
    for part in re.split(r"[,;/&+]| and ", text.removesuffix(".0")):
        ends = _RANGE.fullmatch(part.strip(" ."))
        first, last = map(_day, ends.groups()) if ends else (None, None)
        if first is not None and last is not None:
            days += [(first + n) % 7 for n in range((last - first) % 7 + 1)]
        elif ends or not (len(re.findall(r"[a-z]\.? ?-", part)) == 1 and " " in part.strip()):
            days += map(_day, re.findall(r"\d|[^\W\d_]+", part))
        else:
            return None  # a range among other days, with nothing to set it apart
    known = {day for day in days if day is not None}
    return sum(1 << day for day in known) if days and len(known) == len(days) else None


def _day(word: str) -> int | None:
    if word.isdecimal():
        return int(word) - 1 if 1 <= int(word) <= 7 else None
    # English comes first: its "su" and "mo" are clear, whatever other languages make of them.
    for languages in (slice(1), slice(None)):
        days = [
            day
            for day, names in enumerate(_NAMES)
            if any(word in (name[: len(word)], f"{name}s") for name in names.split()[languages])
        ]
        if days:
            return days[0] if len(days) == 1 else None
    return None
