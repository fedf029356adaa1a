"""Dates as people and programs write them. The time of day has been cut off before."""

import datetime as dt
import re
from collections.abc import Set

import pyarrow as pa

from yieldtree.tasks.ingest.files.months import EVERY_LANGUAGE, folded, months_named
from yieldtree.tasks.ingest.files.values import BLANKS, Values

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0|t?\d{6}z?)?|(\d{4})年(\d\d?)月(\d\d?)日")
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_MAC_EPOCH = dt.date(1904, 1, 1)
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b|(?<=\d{4}) ?[r\u0433]\.?$")
_ANY_ORDER = EVERY_LANGUAGE
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEARS_AHEAD = 25  # a two-digit year further ahead is probably not Gregorian


class DateColumn:
    """Parses in two steps, since one column's dates can settle the order of another.

    A text has a reading for each order, or each language, under which it is a date.
    """

    def __init__(self, texts: pa.Array, language: str | None = None) -> None:
        self._words = words = [folded(text[:100]) for text in texts.to_pylist()]
        self._readings = [None if word in BLANKS else _readings(word, language) for word in words]
        unsure = [found for found in self._readings if found and _ANY_ORDER not in found]
        numeric = [found for found in unsure if found.keys() <= _ORDER_NAMES.keys()]
        named = [set(found) for found in unsure if not found.keys() <= _ORDER_NAMES.keys()]
        self.languages = set.intersection(*named) if named else None
        # The orders that fit most of the column: a few typing errors do not outvote the rest.
        fits = {order: sum(order in found for found in numeric) for order in _ORDER_NAMES}
        self.orders = {order for order, count in fits.items() if count == max(fits.values())}
        self.has_order = bool(numeric)
        self.possible = set(self.orders)
        # Any day of the month can pass for a two-digit year. So keep year-first only if it puts the
        # dates closer together than every other order does.
        if numeric and len(self.orders) > 1 and "ymd" in self.orders:
            spans = {order: _span(numeric, order) for order in self.orders}
            if spans.pop("ymd") >= min(spans.values()):
                self.orders.remove("ymd")
        if "dmy" in self.possible and all(_is_dotted(w) for w in words if _NUMERIC.fullmatch(w)):
            self.possible.discard("mdy")

    def parse(
        self, setting: str | None, file_orders: Set[str], languages: Set[str], may_be_far: bool
    ) -> Values:
        """`may_be_far` allows far-future dates, which in an end date stand for "never"."""
        orders = {setting} if setting else (self.orders & file_orders or self.orders)
        last_year = dt.date.today().year + _YEARS_AHEAD
        values: list[dt.date | None] = [None] * len(self._readings)
        problems = {}
        for place, (word, found) in enumerate(zip(self._words, self._readings, strict=True)):
            if found is None:
                continue
            usual = {"dmy"} if _is_dotted(word) and orders == {"dmy", "mdy"} else orders
            if not found.keys() <= _ORDER_NAMES.keys():
                usual = languages & found.keys() or set(found)
            dates = {found.get(key) for key in usual}
            if len(dates) > 1 or not (date := dates.pop()):
                problems[place] = _problem(bool(found), orders if usual == {"dmy"} else usual)
            elif date.year > last_year and not may_be_far and _has_short_year(word):
                problems[place] = (
                    f"would be in the year {date.year}; write the year in full, and in the "
                    "Gregorian calendar"
                )
            else:
                values[place] = date
        return Values(pa.array(values, pa.date32()), problems)


def from_1904(text: str) -> str:
    """A cell of a workbook whose days count from 1904, with a bare serial written as its date."""
    serial = _SERIAL.fullmatch(text.strip())
    return str(_MAC_EPOCH + dt.timedelta(int(serial[1]))) if serial else text


def _problem(is_date: bool, choices: Set[str]) -> str:
    if not is_date:
        return "is not a date; write it like 2027-03-02"
    listed = " or ".join(sorted(choices))
    if not choices <= _ORDER_NAMES.keys():
        return f"is ambiguous: its month differs by language. Set load.language, as {listed}"
    names = " or ".join(_ORDER_NAMES[order] for order in sorted(choices))
    if len(choices) == 1:
        return f"is not a date with the {names}, as the other dates or load.date_order have it"
    return (
        f"is ambiguous: the dates could have the {names}. Decide with the setting "
        f"load.date_order, as {listed}"
    )


def _is_dotted(text: str) -> bool:
    """Nobody writes the month first with dots."""
    return text.count(".") > 1


def _has_short_year(text: str) -> bool:
    return not re.search(r"\d{4}", text)


def _readings(text: str, language: str | None) -> dict[str, dt.date]:
    """The dates that the text could mean, by date order or by language."""
    text = _WEEKDAY.sub("", text)
    if serial := _SERIAL.fullmatch(text):
        return {_ANY_ORDER: _EXCEL_EPOCH + dt.timedelta(int(serial[1]))}
    if compact := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, compact.groups())
        parts = {_ANY_ORDER: (year, month, day)}
    elif numeric := _NUMERIC.fullmatch(text):
        a, _, b, c = numeric.groups()
        parts = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        parts = {_ANY_ORDER: parts["ymd"]} if len(a) == 4 else parts
    else:
        parts = _with_month_name(text, language)
    return {key: date for key, part in parts.items() if (date := _date(*part))}


def _with_month_name(text: str, language: str | None) -> dict[str, tuple[str, str, str]]:
    text = _FILLERS.sub("", text)
    word, numbers = "".join(filter(str.isalpha, text)), re.findall(r"\d+", text)
    if not word or len(numbers) != 2:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return {code: (year, str(month), day) for code, month in months_named(word, language).items()}


def _date(year: str, month: str, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 80 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _span(readings: list[dict[str, dt.date]], order: str) -> dt.timedelta:
    dates = [found[order] for found in readings if order in found]
    return max(dates) - min(dates)
