"""Dates as people and programs write them. The time of day has been cut off before."""

import datetime as dt
import re
import unicodedata
from collections.abc import Set

import pyarrow as pa

from yieldtree.tasks.ingest.files.values import BLANKS, Values

_MONTHS = (
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0|t?\d{6}z?)?|(\d{4})年(\d\d?)月(\d\d?)日")
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_MAC_EPOCH = dt.date(1904, 1, 1)
_ANY_ORDER = ""
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class DateColumn:
    """Parses in two steps, since one column's dates can settle the order of another."""

    def __init__(self, texts: pa.Array) -> None:
        words = [_folded(text) for text in texts.to_pylist()]
        self._readings = [None if word in BLANKS else _readings(word) for word in words]
        self._dotted = [word.count(".") > 1 for word in words]
        numeric = [found for found in self._readings if found and _ANY_ORDER not in found]
        # The orders that fit most of the column: a few typing errors do not outvote the rest.
        fits = {order: sum(order in found for found in numeric) for order in _ORDER_NAMES}
        self.orders = {order for order, count in fits.items() if count == max(fits.values())}
        # Any day can pass for a short year, so that reading must make the dates lie closer.
        if numeric and len(self.orders) > 1 and "ymd" in self.orders:
            spans = {order: _span(numeric, order) for order in self.orders}
            if spans.pop("ymd") >= min(spans.values()):
                self.orders.remove("ymd")

    def parse(self, setting: str | None, file_orders: Set[str]) -> Values:
        orders = {setting} if setting else (self.orders & file_orders or self.orders)
        values: list[dt.date | None] = [None] * len(self._readings)
        problems = {}
        for place, found in enumerate(self._readings):
            if found is None:
                continue
            # Nobody writes the month first with dots.
            usual = {"dmy"} if self._dotted[place] and orders == {"dmy", "mdy"} else orders
            dates = {found[order] for order in (_ANY_ORDER, *usual) if order in found}
            if len(dates) == 1 and (_ANY_ORDER in found or usual <= found.keys()):
                values[place] = dates.pop()
            else:
                problems[place] = _problem(bool(found), orders)
        return Values(pa.array(values, pa.date32()), problems)


def from_1904(text: str) -> str:
    """A cell of a workbook whose days count from 1904, with a bare serial written as its date."""
    serial = _SERIAL.fullmatch(text.strip())
    return str(_MAC_EPOCH + dt.timedelta(int(serial[1]))) if serial else text


def _problem(is_date: bool, orders: Set[str]) -> str:
    if not is_date:
        return "is not a date; write it like 2027-03-02"
    names = " or ".join(_ORDER_NAMES[order] for order in sorted(orders))
    if len(orders) == 1:
        return f"is not a date with the {names}, as the other dates or load.date_order have it"
    return (
        f"is ambiguous: the dates could have the {names}. Decide with the setting "
        f"load.date_order, as {' or '.join(sorted(orders))}"
    )


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text[:100].lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _readings(text: str) -> dict[str, dt.date]:
    """The date under each order that gives one."""
    text = _WEEKDAY.sub("", text)
    parts: dict[str, tuple[str, str, str]] = {}
    if serial := _SERIAL.fullmatch(text):
        return {_ANY_ORDER: _EXCEL_EPOCH + dt.timedelta(int(serial[1]))}
    if compact := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, compact.groups())
        parts[_ANY_ORDER] = year, month, day
    elif numeric := _NUMERIC.fullmatch(text):
        a, _, b, c = numeric.groups()
        parts = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        parts = {_ANY_ORDER: parts["ymd"]} if len(a) == 4 else parts
    elif named := _with_month_name(text):
        parts[_ANY_ORDER] = named
    return {order: date for order, part in parts.items() if (date := _date(*part))}


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", "", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(words[0]) < 3 or len(numbers) != 2:
        return None
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {words[0]}" in f" {names}"]
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (year, str(months[0]), day) if len(months) == 1 else None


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
