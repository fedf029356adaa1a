"""Each .sql file names what it needs, and the runner keeps that up to date."""

import re
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pytest

from tests.warehouse.inputs import filled
from yieldtree.tasks.warehouse.scripts import creators, script

SQL = Path(__file__).parents[2] / "sql"
NAMES = sorted(
    file.relative_to(SQL).with_suffix("").as_posix()
    for file in SQL.rglob("*.sql")
    if file.parent.name != "migrations"
)


def used_by(name):
    """What the file reads or calls, of all that it could need."""
    text = re.sub(r"--.*", "", script(name).text)
    used = re.findall(r"\b(?:from|join)\s+(\w+)", text) + re.findall(r"\b(\w+)\(", text)
    used += re.findall(r"'(stored_rows)'", text) + ["stored_rows"] * ("($source)" in text)
    own = re.findall(r"(\w+)(?: \([\w, ]+\))? as (?:not )?(?:materialized )?\(", text)
    folder = "views" if name.startswith("views/") else "definitions"
    return set(used) & creators(folder).keys() - {*own, *script(name).creates}


def test_every_file_names_just_what_it_uses():
    wrong = {n: sorted(used_by(n)) for n in NAMES if set(script(n).needs) != used_by(n)}
    assert wrong == {}


def test_no_name_is_defined_twice():
    created = Counter(
        name for file in NAMES if not file.startswith("queries/") for name in script(file).creates
    )
    assert max(created.values()) == 1


def test_no_temporary_name_hides_another():
    def created(folder):
        return {name for file in NAMES if file.startswith(folder) for name in script(file).creates}

    stored = {*creators("migrations"), *created("views/")}
    assert created("definitions/") & (stored | created("queries/") | created("checks/")) == set()


def test_a_definition_follows_its_tables_and_a_rollback():
    with filled() as warehouse:
        longest = "queries/warehouse/read/longest_offset"
        assert warehouse.value(longest) == 0
        with warehouse.transaction(commit=False):
            stay = {"itinerary": ["ZZ", "ZZ"], "leg": ["Z", "Z"], "day_offset": [0, 3]}
            warehouse.insert("itineraries", pa.table(stay))
            assert warehouse.value(longest) == 3
        assert warehouse.value(longest) == 0


def test_a_definition_without_its_arguments_is_named():
    with filled() as warehouse, pytest.raises(LookupError, match="definitions/reservations needs"):
        warehouse.rows("queries/warehouse/read/products")
