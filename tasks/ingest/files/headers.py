"""Finding the header among a file's first rows, and our columns in it."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.domain.spelling import plain
from yieldtree.tasks.ingest.files.currencies import currency_named
from yieldtree.tasks.ingest.files.narrowing import may_narrow
from yieldtree.tasks.ingest.files.schema import CURRENCY, STAND_INS, TABLES, Table, table_named
from yieldtree.tasks.settings.files import LoadSettings

HEAD_ROWS = 100  # searched for the header
_SPELLINGS = {"canceledon": "cancelled_on", "pointofsale": "pos", "excluded": "exclude"}
# What timetables and reservation systems call the columns of `flights` and `segments`.
_TRADE_NAMES = {
    name: ours
    for ours, names in {
        "first_date": "efffrom effectivefrom validfrom periodfrom",
        "last_date": "effto effectiveto validto validuntil periodto",
        "weekdays": "dow daysofweek daysofoperation days frequency weekday",
        "departs": "std departuretime",
        "arrives": "sta arrivaltime",
        "pnr": "recordlocator bookingid",
        "passenger_type": "paxtype ptc passengertypecode paxtypecode travelertype travellertype",
    }.items()
    for name in names.split()
}
_CURRENCY = re.compile(
    r"(fare|farepaid|ticket|sales?|payment|price|booking|transaction|paid|local|iso)?"
    r"(currency|ccy|curr?|währung|waehrung|devise|moneda|moeda|valuta|waluta)(code|cd|iso|id)?"
)
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")  # as in "Fare (EUR)"
# Any other three capitals at the end of a heading pass for a currency, so that NUC can have a rate.
_NOT_CURRENCIES = {"AMT", "AVG", "FEE", "NET", "PAX", "PRC", "REV", "TAX", "TOT", "VAL", "VAT"}


class MissingColumnsError(UnreadableError):
    """The header lacks a required column."""


@dataclass(frozen=True)
class Header:
    row: int  # counted from 1, as a spreadsheet does
    cells: Sequence[str]
    columns: dict[int, str]  # our column at each position that has one
    narrowing: tuple[int, ...] = ()  # unread columns that must be blank: see `may_narrow`

    def ignored(self) -> list[str]:
        return [cell for n, cell in enumerate(self.cells) if n not in self.columns and plain(cell)]


class HeaderFinder:
    """Recognises one table's columns by our names and by the user's."""

    def __init__(self, table: Table, settings: LoadSettings) -> None:
        self.table = table
        shared = {name: ours for name, ours in settings.columns.items() if isinstance(ours, str)}
        own = [
            names
            for name, names in settings.columns.items()
            if isinstance(names, dict) and table in _with_stand_in(name)
        ]
        self._names: dict[str, str] = {}
        ours_by_name = {column: column for column in table.file_columns}
        for names in (ours_by_name, _SPELLINGS, shared, *own):
            self._names |= {
                plain(name): ours for name, ours in names.items() if ours in table.file_columns
            }

    def best(self, rows: Sequence[Sequence[str]]) -> Header:
        """The row that names most of our columns; the first one in a tie."""
        candidates = (
            Header(number, cells, self._columns(cells)) for number, cells in enumerate(rows, 1)
        )
        return max(
            candidates, key=lambda h: len(set(h.columns.values())), default=Header(0, [], {})
        )

    def missing(self, header: Header) -> list[str]:
        return [column for column in self.table.required if column not in header.columns.values()]

    def confirm(self, header: Header) -> Header:
        """Refuse a header with missing or repeated columns, and mark its `narrowing` ones."""
        if not header.row:
            raise UnreadableError("it is empty; a table without rows still needs its header")
        if missing := self.missing(header):
            found = ", ".join(repr(cell[:40]) for cell in header.cells[:20]) or "nothing"
            raise MissingColumnsError(
                f"the required column(s) {', '.join(missing)} are missing: row {header.row} has "
                f"{found}. Rename yours, or map them with the setting load.columns"
            )
        for column in header.columns.values():
            names = [header.cells[n] for n, ours in header.columns.items() if ours == column]
            if len(names) > 1:
                raise UnreadableError(
                    f"row {header.row} has the column {column} twice: {names[0]!r} and {names[1]!r}"
                )
        unread = (n for n, cell in enumerate(header.cells) if n not in header.columns)
        narrowing = (n for n in unread if may_narrow(self.table, header.cells[n]))
        return replace(header, narrowing=tuple(narrowing))

    def _columns(self, cells: Sequence[str]) -> dict[int, str]:
        found = (
            self._names.get(plain(cell)) or self._names.get(plain(_UNIT.sub("", cell[:200])))
            for cell in cells
        )
        columns = {position: ours for position, ours in enumerate(found) if ours}
        for position, cell in enumerate(cells):
            name = plain(cell[:200])
            ours = CURRENCY if _CURRENCY.fullmatch(name) else _TRADE_NAMES.get(name, "")
            if ours in self.table.file_columns and ours not in columns.values():
                columns.setdefault(position, ours)
        return columns


def _with_stand_in(name: str) -> list[Table]:
    table = table_named(name)
    return [TABLES[n] for n in (table.name, STAND_INS.get(table.name)) if n] if table else []


def check_column_setting(settings: LoadSettings) -> None:
    """Refuse a mapping to a table or column that does not exist."""
    anywhere = {column for table in TABLES.values() for column in table.file_columns}
    for name, target in settings.columns.items():
        if isinstance(target, str):
            pairs, known = {name: target}, anywhere
        elif tables := _with_stand_in(name):
            pairs, known = target, {column for table in tables for column in table.file_columns}
        else:
            raise InputError(f"load.columns: {name!r} is not an input table{hint(name, TABLES)}.")
        for theirs, ours in pairs.items():
            if ours not in known:
                raise InputError(
                    f"load.columns maps {theirs!r} to {ours!r}, which is not one of our columns"
                    f"{hint(ours, known)}. Your name comes first, and ours second."
                )


def currency_in_heading(title: str) -> str | None:
    unit = _UNIT.search(title[:200])
    word = unit[1] if unit else title.split()[-1]
    return None if word in _NOT_CURRENCIES else currency_named(word)


def hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), sorted(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""
