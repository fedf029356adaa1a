"""The files that `yieldtree init` writes: commented settings, and a table of each kind."""

import json
import textwrap
from collections import defaultdict
from functools import reduce

from pydantic_core import to_jsonable_python

from yieldtree.tasks.settings import Settings, setting_fields
from yieldtree.tasks.warehouse.files.tables import TABLES

# One flight in the required tables, so that the templates load as they are.
_EXAMPLES = {
    "legs": ["FL100,Y,150"],
    "itineraries": ["AAA-BBB,FL100"],
    "fare_classes": ["Y,Y", "Q,Y"],
    "fares": ["AAA-BBB,Y,WEB,300", "AAA-BBB,Q,WEB,120"],
}


def table_template(name: str) -> str:
    table = TABLES[name]
    rows = [row + "," * len(table.optional) for row in _EXAMPLES.get(name, [])]
    return "\n".join([",".join(table.columns), *rows]) + "\n"


def settings_template(settings: Settings) -> str:
    """TOML with every setting described, and commented out unless it differs from its default."""
    sections: dict[str, list[str]] = defaultdict(list)
    sections[""].append("# Settings of yieldtree. To change one, remove the # before its name.\n")
    defaults = Settings()
    for key, field in setting_fields():
        section, _, name = key.rpartition(".")
        value, default = (reduce(getattr, key.split("."), one) for one in (settings, defaults))
        about = textwrap.wrap(
            field.description or "", 98, initial_indent="# ", subsequent_indent="# "
        )
        if value is None:
            line = f"# {name}: not set"
        else:
            line = f"{'# ' if value == default else ''}{name} = {_toml(to_jsonable_python(value))}"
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
