"""The package's .sql files, and what each says that it needs.

A line such as `-- needs: routes, leg_rows` names temporary tables, views and macros that a file of
sql/definitions/ creates. In sql/views/ it names the views and macros of other files there.
"""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

SQL = files("yieldtree.sql")

_NEEDS = re.compile(r"^-- needs: (.*)", re.MULTILINE)
_CREATES = re.compile(r"^create (?:or replace )?(?:temporary )?(table|view|macro) (\w+)", re.M)
_WRITES = re.compile(r"^(?:insert into|delete from|update) (\w+)", re.MULTILINE)


@dataclass(frozen=True)
class Script:
    text: str
    needs: tuple[str, ...]
    creates: dict[str, str]  # by name: table, view or macro
    writes: frozenset[str]  # the tables whose rows it changes
    words: frozenset[str]  # every word outside comments: a superset of the names that it reads


@cache
def script(name: str) -> Script:
    text = SQL.joinpath(f"{name}.sql").read_text(encoding="utf-8")
    return Script(
        text=text,
        needs=tuple(re.findall(r"\w+", " ".join(_NEEDS.findall(text)))),
        creates={created: kind for kind, created in _CREATES.findall(text)},
        writes=frozenset(_WRITES.findall(text)),
        words=frozenset(re.findall(r"\w+", re.sub(r"--.*", "", text))),
    )


def statement_names(folder: str) -> list[str]:
    """The names of the .sql files in a folder, in order."""
    found = (entry.name for entry in SQL.joinpath(folder).iterdir())
    return sorted(f"{folder}/{name[:-4]}" for name in found if name.endswith(".sql"))


@cache
def creators(folder: str) -> dict[str, str]:
    """The file of this folder that creates each table, view and macro."""
    return {created: name for name in statement_names(folder) for created in script(name).creates}


@cache
def needed_by(name: str, folder: str = "definitions") -> tuple[str, ...]:
    """The files of `folder` that must run before this one, in an order in which they can."""
    direct = [creators(folder)[need] for need in script(name).needs]
    return tuple(dict.fromkeys(n for each in direct for n in (*needed_by(each, folder), each)))


@cache
def copied_by(definition: str) -> frozenset[str]:
    """The names that a definition's tables may be built from. Writing to one makes them stale.

    Empty for views and macros, which store nothing.
    """
    if "table" not in script(definition).creates.values():
        return frozenset()
    return frozenset().union(*(script(n).words for n in (*needed_by(definition), definition)))
