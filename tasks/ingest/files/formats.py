"""Parsing a file's dates and numbers. One column can settle the format of the others."""

from collections.abc import Set

from yieldtree.tasks.ingest.files.currencies import canonical_currency, has_three_decimals
from yieldtree.tasks.ingest.files.dates import DateColumn
from yieldtree.tasks.ingest.files.grid import Cells, Grid
from yieldtree.tasks.ingest.files.headers import currency_in_heading
from yieldtree.tasks.ingest.files.numbers import NumberColumn
from yieldtree.tasks.ingest.files.parsed import FormatEvidence
from yieldtree.tasks.ingest.files.schema import CURRENCY, Kind, kind_of
from yieldtree.tasks.ingest.files.values import Values
from yieldtree.tasks.settings.files import LoadSettings

_END_DATES = ("cancelled_on", "closed_until", "last_date", "until")


def parse_dates(
    columns: dict[str, Cells], dialect: dict[str, FormatEvidence], settings: LoadSettings
) -> dict[str, Values]:
    """Parse the date columns, and record their date order and language in `dialect`."""
    dates = {
        name: DateColumn(cells.texts, settings.language)
        for name, cells in columns.items()
        if kind_of(name) is Kind.DATE
    }
    orders = {"dmy", "mdy", "ymd"}.intersection(*(column.orders for column in dates.values()))
    ordered = [column.possible for column in dates.values() if column.has_order]
    if ordered and (possible := set.intersection(*ordered)):
        dialect["date_order"] = _evidence(possible, possible & orders, settings.date_order)
    named = [column.languages for column in dates.values() if column.languages is not None]
    if languages := set.intersection(*named) if named else set():
        dialect["language"] = _evidence(languages, languages, settings.language)
    return {
        name: column.parse(settings.date_order, orders, languages, may_be_far=name in _END_DATES)
        for name, column in dates.items()
    }


def parse_numbers(
    columns: dict[str, Cells],
    dialect: dict[str, FormatEvidence],
    grid: Grid,
    settings: LoadSettings,
) -> dict[str, Values]:
    """Parse the numeric columns, and record their decimal mark in `dialect`."""
    numbers = {
        name: NumberColumn(cells.texts, kind_of(name))
        for name, cells in columns.items()
        if kind_of(name).is_number
    }
    marks = {mark for column in numbers.values() for mark in column.marks}
    if len(marks) == 1 and not grid.is_typed:
        dialect["decimal"] = _evidence(marks, marks, settings.decimal)
    elif not marks and any(column.is_ambiguous for column in numbers.values()):
        dialect["decimal"] = _evidence({".", ","}, set(), settings.decimal)
    titles = {ours: grid.header.cells[position] for position, ours in grid.header.columns.items()}
    listed = columns[CURRENCY].texts.to_pylist() if CURRENCY in columns else []
    values = {}
    for name, column in numbers.items():
        dot_is_decimal = grid.dot_is_decimal
        if kind_of(name) is Kind.MONEY and column.has_round:
            # Do not assume that 1.250 has three decimals if the currency has fewer, or if other
            # prices are written as whole numbers: the dot may separate thousands.
            stated = filter(None, [*listed, currency_in_heading(titles[name]), settings.currency])
            dot_is_decimal &= not column.has_whole and all(
                map(has_three_decimals, map(canonical_currency, stated))
            )
        values[name] = column.parse(settings.decimal, marks, dot_is_decimal)
    return values


def _evidence(possible: Set[str], likely: Set[str], setting: str | None) -> FormatEvidence:
    only = next(iter(likely)) if len(likely) == 1 else None
    return FormatEvidence(frozenset(possible), setting if setting in possible else only)
