"""Unknown columns in `overrides` and `rules`, where a blank cell means "all".

Ignoring a `cabin` column would apply the override to every cabin, so such a column is refused.
"""

import difflib
import re

from yieldtree.tasks.domain.spelling import plain
from yieldtree.tasks.ingest.files.schema import TABLES, Table

# A heading with one of these words describes the instruction, and not what it applies to.
_REMARK = re.compile(
    r"notes?|comments?|remarks?|description|why|author|owner|analyst|user|by|source|ticket|ref"
    r"|reference|created|updated|changed|modified|entered|added|approved|requested|unnamed"
)
_LABEL = re.compile(r"(rule|override|row)?(id|no|nr|number|name|index)|")
_SCOPE = re.compile(
    r"(flight|flt|train|service|route|market|sector|segment|od|ond|orig|dest|from|to|via|airport"
    r"|station|city|country|region|cabin|class|rbd|bucket|brand|product|room|channel|agency|agent"
    r"|carrier|airline|network|day|dow|week|weekend|month|season|period|date|time|start|end|first"
    r"|last|valid|dcp|dtd|ndo|load|lf|active|enabled|condition|if|when|only|except)s?"
)
_OUR_COLUMNS = {plain(column) for table in TABLES.values() for column in table.columns}


def may_narrow(table: Table, heading: str) -> bool:
    """Whether an unknown column might restrict what its row applies to.

    In `rules`, any column but a remark might. Existing `overrides` files may have extra columns and
    must keep loading, so there the heading must look like a scope.
    """
    if table.name not in ("overrides", "rules"):
        return False
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).casefold())
    if _LABEL.fullmatch("".join(words)) or any(map(_REMARK.fullmatch, words)):
        return False
    return (
        table.name == "rules"
        or any(_SCOPE.fullmatch(word) or word in _OUR_COLUMNS for word in [*words, "".join(words)])
        or bool(difflib.get_close_matches("".join(words), _OUR_COLUMNS, n=1, cutoff=0.8))
    )
