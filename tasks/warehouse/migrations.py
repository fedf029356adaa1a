"""The format of the warehouse: the numbered files of sql/migrations, each applied once."""

from pathlib import Path

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.statements import Warehouse, statement_names


def migrations() -> dict[int, str]:
    """Each migration by its version. The highest is the format that this release writes."""
    return {int(Path(name).name.split("_")[0]): name for name in statement_names("migrations")}


def pending_migrations(warehouse: Warehouse, path: Path) -> dict[int, str]:
    """What the file lacks. One from a newer release, or of another program, is refused."""
    known = migrations()
    tables = {name for (name,) in warehouse.rows("queries/warehouse/format/tables")}
    if not tables:
        return known
    if "yieldtree_migrations" not in tables:
        raise InputError(
            f"{path} is not a yieldtree warehouse: it holds other tables. "
            "Name a new file with --warehouse, and `yieldtree load` or `init` will create it."
        )
    applied = {version for (version,) in warehouse.rows("queries/warehouse/format/versions")}
    if max(applied, default=0) > max(known):
        raise InputError(
            f"{path} was written by a newer version of yieldtree: its format is {max(applied)}, "
            f"and this version reads up to {max(known)}. Upgrade yieldtree to use it."
        )
    return {version: name for version, name in known.items() if version not in applied}


def migrate(warehouse: Warehouse, pending: dict[int, str]) -> None:
    """Apply these migrations, all or none."""
    with warehouse.transaction():
        warehouse.run("queries/warehouse/format/create_versions")
        for version, name in sorted(pending.items()):
            warehouse.run(name)
            warehouse.run("queries/warehouse/format/record_version", version=version)
