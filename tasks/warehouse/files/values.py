"""What parsing a column's distinct texts gives, and the two simple kinds: codes and flags."""

import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Outside columns of codes, where NA is North America, these mean a blank cell.
BLANKS = frozenset(
    ["", "-", "\u2013", "\u2014", "na", "n/a", "nan", "nat", "none", "null", "\\n", "<na>"]
)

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
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        composed = [unicodedata.normalize("NFC", text) for text in texts.to_pylist()]
        texts = pa.array(composed, texts.type)
    problems: dict[int, str] = {}
    if is_code:
        for start, guard in (('="', r'^="(.*)"$'), ("'", r"^'(\d+)$"), ('"', r'^"(.*)"$')):
            if pc.any(pc.starts_with(texts, start)).as_py():
                texts = pc.replace_substring_regex(texts, guard, r"\1")
        garbled = pc.match_substring_regex(texts, r"[\x00-\x1f]|^#(N/A|REF!|VALUE!|NAME\?)$")
        places = np.flatnonzero(garbled.to_numpy(zero_copy_only=False)).tolist()
        problems = dict.fromkeys(places, "is a spreadsheet error or holds a control character")
        texts = pc.if_else(garbled, "", texts) if problems else texts
    return Values(pc.if_else(pc.equal(texts, ""), None, texts), problems)


def parse_flags(texts: pa.Array) -> Values:
    words = [text.lower() for text in texts.to_pylist()]
    problems = {
        place: "is neither yes nor no: write yes, true or 1, or no, false or 0"
        for place, word in enumerate(words)
        if word not in _FLAGS and word not in BLANKS
    }
    return Values(pa.array([_FLAGS.get(word) for word in words], pa.bool_()), problems)
