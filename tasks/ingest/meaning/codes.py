"""Codes that differ from a known one only in letter case or padding."""

import re
from collections import defaultdict

import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.warehouse.services import service_code
from yieldtree.tasks.warehouse.statements import Warehouse

_KINDS = {"origin": "station", "destination": "station", "replaced_by": "fare_class"} | {
    name: name for name in ("leg", "itinerary", "fare_class", "pos", "compartment")
}
# The kinds of code that each table defines. These are respelt only in a file with a suffix, such as
# a date, which may be an amendment.
_DEFINES = {
    "legs": {"leg", "compartment", "station"},
    "flights": {"leg", "compartment", "station"},
    "seats": {"compartment"},
    "itineraries": {"itinerary"},
    "fare_classes": {"fare_class"},
    "fares": {"pos"},
    "market_fares": {"pos"},
}
_PADDING = re.compile(r"(?<!\d)0+(?=\d)|(?<=^[a-z]\d)(?=\d{4}$)0+(?=\d)")  # XY0001, and U20001
_NAMED = 5


def match_codes(file: InputFile, warehouse: Warehouse) -> None:
    """Respell each unknown code that is like exactly one known code."""
    parsed, defined = file.parsed, _DEFINES.get(file.table, set())
    kinds = {
        column: _KINDS[column]
        for column, codes in parsed.codes.items()
        if codes and column in _KINDS and (file.suffix or _KINDS[column] not in defined)
    }
    known = _known_codes(warehouse, set(kinds.values())) if kinds else {}
    matched = []
    for column, kind in kinds.items():
        own = set(parsed.codes[column])
        if not (unknown := own - known[kind]):
            continue
        alike = defaultdict(list)
        for code in known[kind] - own if kind in defined else known[kind]:
            alike[_bare(code)].append(code)
        found = {code: alike[_bare(code)] for code in sorted(unknown)}
        if spellings := {code: others[0] for code, others in found.items() if len(others) == 1}:
            values = parsed.rows[column]
            places = pc.index_in(values, pa.array(list(spellings), values.type))
            respelt = pa.array(list(spellings.values()), values.type).take(places)
            parsed.set(column, pc.coalesce(respelt, values))
            matched += [f"{theirs!r} as {ours!r}" for theirs, ours in spellings.items()]
    if matched:
        note = (
            f"has {len(matched):,} code(s) that differ from a known one only in letter case or "
            f"padding, and are read as that: {', '.join(matched[:_NAMED])}"
        )
        parsed.warn("respelt_codes", note)


def _known_codes(warehouse: Warehouse, kinds: set[str]) -> dict[str, set[str]]:
    known: dict[str, set[str]] = defaultdict(set)
    for kind, code, *stations in warehouse.rows("queries/ingest/load/codes", kinds=list(kinds)):
        known[kind].update((code, service_code(code, *stations)))
    return known


def _bare(code: str) -> str:
    return "".join(_PADDING.sub("", code.casefold()).split())
