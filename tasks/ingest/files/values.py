"""What parsing a column's distinct texts gives, and the simple kinds, such as codes and flags."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.spelling import plain
from yieldtree.tasks.warehouse.clocks import zone_named
from yieldtree.tasks.warehouse.timetable import DAY_SHARE, time_in, weekdays_in, written_weekdays

# Outside columns of codes, where NA is North America, these mean a blank cell.
BLANKS = frozenset(
    ["", "-", "\u2013", "\u2014", "na", "n/a", "nan", "nat", "none", "null", "\\n", "<na>"]
)

_GUARDED = re.compile(r"""=?"(.*)"|'(\d+)""")
UNCALCULATED = "#UNCALCULATED!"  # what the reader of workbooks puts before such a formula
_ERROR = re.compile(
    r"#(N/[ABD]|NV|I/T|SAKNAS|GETTING_DATA|[¡¿]?[^\W\d_][\w/]+[!?]|###+)|(Err|Fehler):\d{3}"
)
_ROUNDED = re.compile(r"\d([.,]\d+)?[Ee]\+\d+")
_CONTROL = re.compile(r"[\x00-\x1f]")
_BLOCK = 1 << 20  # bytes
_YES = "1 1.0 1,0 true t yes y x ja j wahr oui vrai si sí verdadero \u2713"
_NO = "0 0.0 0,0 false f no n nein falsch non faux falso"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


@dataclass(frozen=True, eq=False)
class Values:
    """One value for each distinct text: null if it is blank or has a problem."""

    values: pa.Array
    problems: dict[int, str] = field(default_factory=dict)  # by the place of the text
    currencies: dict[int, str] = field(default_factory=dict)


def parse_text(texts: pa.Array, is_code: bool) -> Values:
    """Text stays text. Codes lose only the guards that keep Excel from dropping their zeros."""
    # Ids come by the million, so only the few that could need it pass through Python.
    unusual = pc.invert(pc.ascii_is_printable(texts))
    for start in ["=", "#", "'", '"', "Err:", "Fehler:"] if has_any(texts, b"=#'\":") else []:
        unusual = pc.or_(unusual, pc.starts_with(texts, start))
    if has_any(texts, b"+"):
        unusual = pc.or_(unusual, pc.match_substring(texts, "e+", ignore_case=True))
    places = np.flatnonzero(unusual.to_numpy(zero_copy_only=False)).tolist()
    cleaned, problems = [], {}
    for place, written in zip(places, texts.filter(unusual).to_pylist(), strict=True):
        text = unicodedata.normalize("NFC", written)
        if is_code and (guarded := _GUARDED.fullmatch(text)):
            text = "".join(filter(None, guarded.groups()))
        if problem := spreadsheet_error(text) or (is_code and _garbled(text)):
            text, problems[place] = "", problem
        cleaned.append(text)
    if places:
        texts = pc.replace_with_mask(texts, unusual, pa.array(cleaned, texts.type))
    blank = pc.equal(texts, "")
    return Values(pc.if_else(blank, None, texts) if blank.true_count else texts, problems)


def spreadsheet_error(text: str) -> str | None:
    """The problem, if the text is a spreadsheet error or an uncalculated formula."""
    if text.startswith(UNCALCULATED):
        return "is a formula that was never calculated; open the workbook, and save it"
    return "is a spreadsheet error" if _ERROR.fullmatch(text) else None


def _garbled(code: str) -> str | None:
    if _ROUNDED.fullmatch(code):
        return "is a number that a spreadsheet has rounded; export the column again, as text"
    return "holds a control character" if _CONTROL.search(code) else None


def has_any(texts: pa.Array, letters: bytes) -> bool:
    """A fast test for any of these bytes. It scans the whole buffer, so a slice may test true."""
    data = texts.buffers()[2] or b""
    blocks = (bytes(data[start : start + _BLOCK]) for start in range(0, len(data), _BLOCK))
    return any(letter in block for block in blocks for letter in letters)


def parse_flags(texts: pa.Array) -> Values:
    words = [text.lower() for text in texts.to_pylist()]
    problems = {
        place: "is neither yes nor no: write yes, true or 1, or no, false or 0"
        for place, word in enumerate(words)
        if word not in _FLAGS and word not in BLANKS
    }
    return Values(pa.array([_FLAGS.get(word) for word in words], pa.bool_()), problems)


def parse_weekdays(texts: pa.Array) -> Values:
    problem = "names no weekdays; write them like 1.3.5.., 135 or Mon Wed Fri, with 1 for Monday"
    return _respelt(
        texts, lambda text: (days := weekdays_in(text)) and written_weekdays(days), problem
    )


def parse_times(texts: pa.Array) -> Values:
    """Among a spreadsheet's shares of a day, `0.25` is 06:00. Elsewhere it is 00:25."""
    if pc.any(pc.match_substring_regex(texts, DAY_SHARE)).as_py():
        texts = pc.replace_substring_regex(texts, r"^(\d[.,]\d{1,3})$", r"\1000")
    return _respelt(
        texts, time_in, "is not a time; write it like 07:00, or 07:00+1 for the next day"
    )


def parse_words(texts: pa.Array, words: tuple[str, ...]) -> Values:
    known = {plain(word): word for word in words}
    problem = f"is not {', '.join(words[:-1])} or {words[-1]}"
    return _respelt(texts, lambda text: known.get(plain(text)), problem)


def parse_zones(texts: pa.Array) -> Values:
    problem = "is no time zone; give its IANA name, such as Europe/Oslo"
    return _respelt(texts, zone_named, problem)


def _respelt(texts: pa.Array, read: Callable[[str], object], problem: str) -> Values:
    """Parse each text and write it in canonical form, so that equal values compare equal."""
    words = [text or "" for text in parse_text(texts, is_code=True).values.to_pylist()]
    values = [read(word) if word else None for word in words]
    problems = {
        place: problem
        for place, text in enumerate(texts.to_pylist())
        if values[place] is None and text.lower() not in BLANKS
    }
    return Values(pa.array([value and str(value) for value in values], pa.string()), problems)
