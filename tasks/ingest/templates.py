"""The files that `yieldtree init` writes: commented settings, and a table of each kind."""

import json
import textwrap
from collections import defaultdict
from functools import reduce
from pathlib import Path

from pydantic_core import to_jsonable_python

from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.settings import Settings, setting_fields

# One flight in the required tables, so that the templates load as they are.
_EXAMPLES = {
    "legs": ["FL100,Y,150"],
    "itineraries": ["AAA-BBB,FL100"],
    "fare_classes": ["Y,Y", "Q,Y"],
    "fares": ["AAA-BBB,Y,WEB,300", "AAA-BBB,Q,WEB,120"],
}
# The fewest columns that a template of each table has had in any release. An older template in a
# user's folder must still be recognised.
_FIRST_WIDTHS = {
    "legs": 7,
    "itineraries": 2,
    "fare_classes": 4,
    "fares": 7,
    "departures": 4,
    "scenarios": 9,
    "overrides": 9,
}
_LONGEST_TEMPLATE = 1000  # bytes
# For settings that are unset by default, so that existing warehouses keep their controls.
_RECOMMENDED = {
    "model.overbooking_cap": (0.15, "At 0.15, 100 seats take at most 115 bookings."),
    "handover.folder": ("handover", "A relative folder lies where the command is run."),
    "handover.keep": (14, "Your inventory system then has two weeks to read each."),
    "retention.runs": (14, "You can then roll back by two weeks of nights."),
}


def table_template(name: str, width: int | None = None) -> str:
    columns = TABLES[name].columns[:width]
    rows = [row + "," * (len(columns) - 1 - row.count(",")) for row in _EXAMPLES.get(name, [])]
    return "\n".join([",".join(columns), *rows]) + "\n"


def is_template(name: str, path: Path) -> bool:
    """Whether the file is still as `init` wrote it, apart from a spreadsheet's saving."""
    if path.stat().st_size > _LONGEST_TEMPLATE:
        return False
    lines = path.read_bytes().decode("utf-8-sig", "replace").replace(";", ",").split()
    widest = len(TABLES[name].columns)
    widths = range(_FIRST_WIDTHS.get(name, widest), widest + 1)
    return any(lines == table_template(name, width).split() for width in widths)


def settings_template(settings: Settings) -> str:
    """TOML with every setting described, and commented out unless it changes anything."""
    sections: dict[str, list[str]] = defaultdict(list)
    sections[""].append("# Settings of yieldtree. To change one, remove the # before its name.\n")
    defaults = Settings()
    for key, field in setting_fields():
        section, _, name = key.rpartition(".")
        value, default = (reduce(getattr, key.split("."), one) for one in (settings, defaults))
        about = textwrap.wrap(
            field.description or "", 98, initial_indent="# ", subsequent_indent="# "
        )
        if value is None and key in _RECOMMENDED:
            value, effect = _RECOMMENDED[key]
            about.append(f"# {effect}")
        if value is None:
            line = f"# {name}: not set"
        else:
            owner = getattr(settings, section) if section else settings
            is_idle = value == default and not owner.states(name)
            line = f"{'# ' if is_idle else ''}{name} = {_toml(to_jsonable_python(value))}"
        sections[section].append("\n".join([*about, line, ""]))
    return "\n".join(
        block
        for section, blocks in sections.items()
        for block in ([f"[{section}]", *blocks] if section else blocks)
    )


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)
