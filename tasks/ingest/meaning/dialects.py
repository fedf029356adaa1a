"""A feed's dialect: its date order, decimal mark and language.

A feed is the files of one table whose names differ only in their digits. A format that one of them
settles holds for the others.
"""

import re
from collections.abc import Set
from dataclasses import replace
from typing import TypeAlias

from yieldtree.tasks.domain.faults import Fault
from yieldtree.tasks.ingest.files.folder import Folder, InputFile
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statements import Warehouse

Dialects: TypeAlias = dict[tuple[str, str, str], str]  # by table, feed and the setting's name

_ASPECTS = {"date_order": "order of dates", "decimal": "decimal mark", "language": "language"}


def read_dialects(warehouse: Warehouse) -> Dialects:
    return {tuple(key): value for *key, value in warehouse.rows("queries/ingest/journal/dialects")}


def record_dialects(warehouse: Warehouse, load_id: int, dialects: Dialects) -> None:
    for (table, feed, aspect), value in sorted(dialects.items() - read_dialects(warehouse).items()):
        entry = {"table": table, "feed": feed, "aspect": aspect, "value": value}
        warehouse.run("queries/ingest/journal/dialect", load_id=load_id, **entry)


def settled_by(files: list[InputFile]) -> Dialects:
    """The formats that these files settle. Where they differ, the first file wins."""
    return {
        _key(file, aspect): shown.settled
        for file in reversed(files)
        for aspect, shown in file.parsed.dialect.items()
        if shown.settled
    }


def in_dialect(
    folder: Folder, remembered: Dialects, loaded: Set[str], settings: LoadSettings
) -> Folder:
    """Read each file again in its feed's dialect where needed, and report contradictions.

    A file whose digest is in `loaded` was accepted before, and is not reported.
    """
    known = settled_by(folder.files) | remembered
    settled = replace(folder, files=[], unreadable=list(folder.unreadable))
    for file in folder.files:
        changes, faults = {}, []
        for aspect, shown in file.parsed.dialect.items():
            usual = known.get(_key(file, aspect))
            if usual in (None, shown.settled) or getattr(settings, aspect):
                continue
            if usual in shown.possible:
                changes[aspect] = usual
            elif file.digest not in loaded:
                own = shown.settled or min(shown.possible)
                faults.append(Fault.at(file.parsed.label, _contradiction(aspect, own, usual)))
        with settled.reading(file.parsed.label):
            own_file = file.read_again(settings.model_copy(update=changes)) if changes else file
            parsed = own_file.parsed.copy()
            parsed.faults += (fault for fault in faults if fault not in parsed.faults)
            settled.files.append(replace(own_file, parsed=parsed))
    return settled


def _key(file: InputFile, aspect: str) -> tuple[str, str, str]:
    return file.table, " ".join(re.findall(r"[^\W\d_]{2,}", file.suffix.casefold())), aspect


def _contradiction(aspect: str, own: str, usual: str) -> str:
    return (
        f"its {_ASPECTS[aspect]} is {own!r}, but that of the feed's other files is {usual!r}. "
        f"Export it as they were. If the feed has changed, load this file alone with --set "
        f"load.{aspect}={own}, which is remembered"
    )
