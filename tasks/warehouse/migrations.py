"""The format of the warehouse.

The numbered files of sql/migrations are each applied once. Those of sql/views are applied after
them, and again whenever they have changed.
"""

import hashlib
from pathlib import Path

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.scripts import needed_by, script, statement_names
from yieldtree.tasks.warehouse.statements import Warehouse

_QUERIES = "queries/warehouse/format"


def migrations() -> dict[int, str]:
    """Each migration by its version. The highest is the format that this release writes."""
    return {int(Path(name).name.split("_")[0]): name for name in statement_names("migrations")}


def is_current(warehouse: Warehouse, path: Path) -> bool:
    """A file from a newer release, or of another program, is refused."""
    tables = _tables(warehouse)
    if tables and "yieldtree_migrations" not in tables:
        raise InputError(
            f"{path} is not a yieldtree warehouse: it holds other tables. "
            "Name a new file with --warehouse, and `yieldtree load` or `init` will create it."
        )
    if "yieldtree_migrations" not in tables:
        return False
    known, applied = migrations(), _applied(warehouse)
    if max(applied, default=0) > max(known):
        raise InputError(
            f"{path} was written by a newer version of yieldtree: its format is {max(applied)}, "
            f"and this version reads up to {max(known)}. Upgrade yieldtree to use it."
        )
    return (
        applied >= known.keys()
        and "yieldtree_views" in tables
        and warehouse.value(f"{_QUERIES}/views_digest") == _views_digest()
    )


def migrate(warehouse: Warehouse) -> None:
    """Apply the migrations that it lacks and today's views, all or none."""
    with warehouse.transaction():
        warehouse.run(f"{_QUERIES}/create_versions")
        applied = _applied(warehouse)
        for version, name in sorted(migrations().items()):
            if version not in applied:
                _refuse_taken_names(warehouse, name)
                warehouse.run(name)
                warehouse.run(f"{_QUERIES}/record_version", version=version)
        for name in _views():
            warehouse.run(name)
        warehouse.run(f"{_QUERIES}/record_views", digest=_views_digest())


def _refuse_taken_names(warehouse: Warehouse, migration: str) -> None:
    new = {name for name, kind in script(migration).creates.items() if kind == "table"}
    if taken := sorted(new & {name.lower() for name in _tables(warehouse)}):
        raise InputError(
            f"The warehouse holds your own {', '.join(taken)}, and this version of yieldtree needs "
            f"that name. Rename yours, as with `alter table {taken[0]} rename to my_{taken[0]}`. "
            "Nothing was changed."
        )


def _tables(warehouse: Warehouse) -> set[str]:
    return {name for (name,) in warehouse.rows(f"{_QUERIES}/tables")}


def _applied(warehouse: Warehouse) -> set[int]:
    return {version for (version,) in warehouse.rows(f"{_QUERIES}/versions")}


def _views() -> list[str]:
    names = statement_names("views")
    return list(dict.fromkeys(n for name in names for n in (*needed_by(name, "views"), name)))


def _views_digest() -> str:
    return hashlib.sha256("".join(script(name).text for name in _views()).encode()).hexdigest()
