"""Numbers with either decimal mark, thousands separators and currency signs."""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.ingest.files.currencies import SIGN, currency_named, has_three_decimals
from yieldtree.tasks.ingest.files.schema import Kind
from yieldtree.tasks.ingest.files.values import BLANKS, Values

_PARTS = re.compile(
    rf"(?P<minus>[-+\u2212]?)\s*(?P<before>{SIGN})?\s*(?P<inner_minus>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'\u2019 ]*\d)?(?:[eE][-+]?\d+)?)(?:[.,]-{0,2})?"
    rf"\s*(?P<after>{SIGN}|%)?",
    re.ASCII,
)
_PLAIN = r"^-?\d+(\.\d+)?([eE][-+]?\d+)?$"
_AMBIGUOUS = r"^-?[1-9]\d{0,2}\.\d{3}$"
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class _Spelled:
    by_mark: dict[str, float]  # the value under each decimal mark that gives one
    currency: str | None


class NumberColumn:
    """Parses in two steps, since one column's numbers can settle the decimal mark of another."""

    def __init__(self, texts: pa.Array, kind: Kind) -> None:
        self._kind = kind
        # Most numbers are plain, and need no Python.
        ambiguous = pc.match_substring_regex(texts, _AMBIGUOUS)
        plain = pc.and_not(pc.match_substring_regex(texts, _PLAIN), ambiguous)
        numbers = pc.if_else(plain, texts, None)
        self._values = numbers.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        others = np.flatnonzero(~plain.to_numpy(zero_copy_only=False))
        self._spelled = {
            place: _spell_out(text, kind)
            for place, text in zip(others.tolist(), texts.take(others).to_pylist(), strict=True)
            if text.lower() not in BLANKS
        }
        self.marks = {m for s in self._spelled.values() if len(s.by_mark) == 1 for m in s.by_mark}
        if pc.any(pc.match_substring(numbers, ".")).as_py():
            self.marks.add(".")
        self.has_round = bool(pc.any(pc.ends_with(texts.filter(ambiguous), "0")).as_py())  # 1.250
        self.has_whole = bool(pc.any(pc.ascii_is_decimal(texts)).as_py())
        self.is_ambiguous = any(len({*s.by_mark.values()}) > 1 for s in self._spelled.values())

    def parse(self, setting: str | None, file_marks: Set[str], dot_is_decimal: bool) -> Values:
        marks = self.marks or (set() if setting else file_marks)
        marks = marks | {setting} if setting else marks
        values, problems = self._values.copy(), {}
        for place, spelled in self._spelled.items():
            dot = dot_is_decimal and (not spelled.currency or has_three_decimals(spelled.currency))
            readings = self._readings(spelled.by_mark, marks, dot)
            if len(readings) == 1:
                values[place] = readings[0]
            else:
                problems[place] = _ambiguity(readings, marks) if readings else "is not a number"
        if self._kind is Kind.WHOLE:
            broken = ~np.isnan(values) & ((values != np.round(values)) | (np.abs(values) > 1e9))
            problem = "is not a whole number of at most nine digits"
            problems |= dict.fromkeys(np.flatnonzero(broken).tolist(), problem)
            values[broken] = np.nan
        currencies = {place: s.currency for place, s in self._spelled.items() if s.currency}
        parsed = pa.array(values, mask=np.isnan(values)).cast(self._kind.arrow)
        return Values(parsed, problems, currencies)

    def _readings(self, by_mark: dict[str, float], marks: Set[str], dot: bool) -> list[float]:
        """The values that remain possible. More than one makes the cell ambiguous."""
        readings = sorted(set(by_mark.values()), key=abs)
        if len(readings) < 2:
            return readings
        if marks:
            return sorted((by_mark[mark] for mark in marks), key=abs)
        if dot and by_mark["."] == readings[0]:
            return readings[:1]
        if self._kind is Kind.WHOLE and not readings[0].is_integer():
            return readings[1:]
        return readings


def _ambiguity(readings: list[float], marks: Set[str]) -> str:
    problem = f"is ambiguous: it could be {readings[0]:g} or {readings[1]:g}"
    if marks:
        return f"{problem}, as the numbers or the setting load.decimal use both marks; use one"
    return f"{problem}. Say which is the decimal mark with the setting load.decimal, as '.' or ','"


def _spell_out(text: str, kind: Kind) -> _Spelled:
    parts = _PARTS.fullmatch(unicodedata.normalize("NFKC", text)) if len(text) < 100 else None
    if not parts:
        return _Spelled({}, None)
    sign = parts["before"] or parts["after"]
    needs = Kind.RATIO if sign == "%" else Kind.MONEY
    if (parts["before"] and parts["after"]) or (sign and kind is not needs):
        return _Spelled({}, None)
    negative = parts["minus"] not in ("", "+") or parts["inner_minus"]
    divisor = (100 if sign == "%" else 1) * (-1 if negative else 1)
    found = ((mark, _value(parts["digits"], mark)) for mark in _OTHER_MARK)
    by_mark = {mark: value / divisor for mark, value in found if value is not None}
    return _Spelled(by_mark, currency_named(sign) if sign else None)


def _value(digits: str, mark: str) -> float | None:
    """The number, if it is well formed with this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    separator = rf"([{_OTHER_MARK[mark]}'\u2019 ])"
    # Groups of three, or of two before the last as in India.
    if re.fullmatch(rf"[1-9]\d{{0,2}}{separator}(?:(?:\d{{3}}\1)*|(?:\d\d\1)*)\d{{3}}", whole):
        whole = re.sub(separator, "", whole)
    number = f"{whole}.{fraction}" if fraction else whole
    return (
        float(number)
        if re.fullmatch(r"\d*\.?\d+([eE][-+]?\d+)?", number) and "." not in whole
        else None
    )
