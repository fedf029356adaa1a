"""From a grid of text to a typed table, with every cell that cannot be read."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.domain.faults import EXAMPLES, Cell, Fault
from yieldtree.tasks.ingest.files.currencies import canonical_currency, possible_currencies
from yieldtree.tasks.ingest.files.formats import parse_dates, parse_numbers
from yieldtree.tasks.ingest.files.grid import Cells, Grid
from yieldtree.tasks.ingest.files.headers import currency_in_heading, hint
from yieldtree.tasks.ingest.files.parsed import Currencies, ParsedTable
from yieldtree.tasks.ingest.files.schedule import on_own_days
from yieldtree.tasks.ingest.files.schema import CURRENCY, DEFAULTS, WORDS, Kind, Table, kind_of
from yieldtree.tasks.ingest.files.seatless import clear_stray_dates, seatless_rows, unknown_types
from yieldtree.tasks.ingest.files.values import (
    BLANKS,
    Values,
    parse_flags,
    parse_text,
    parse_times,
    parse_weekdays,
    parse_words,
    parse_zones,
    spreadsheet_error,
)
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statuses import UNKNOWN_STATUS, meaning_of

TOTALS = "a total or a remark"  # why a line is skipped

_TOTAL = (
    r"(?i)^(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt(summe|ergebnis)?"
    r"|ergebnis|count|average|trailer|eof|итого|合計|合计)($|[\s:(])|\s(total|ergebnis):?$"
)
_REMARK = r"^#\s|^\(?\d+ rows?\b|\pL{2}.*\s\S+\s|\pL{2}:\s"  # prose, unlike any code or date
_FILLER = r"^[-\x{2013}\x{2014}=_*]*$"  # what a line of totals has in its other cells
_PARSERS = {
    Kind.FLAG: parse_flags,
    Kind.WEEKDAYS: parse_weekdays,
    Kind.TIME: parse_times,
    Kind.ZONE: parse_zones,
}
_BLANK_MEANS = {"seats": "one seat", "refund": "a refund of the whole fare"}


def parse_grid(grid: Grid, table: Table, label: str, settings: LoadSettings) -> ParsedTable:
    header = grid.header
    rows, skipped = _data_rows(grid, table)
    parsed = ParsedTable(label, table.schema.empty_table(), grid.row_numbers, {})
    columns = {ours: grid.cells[position] for position, ours in header.columns.items()}
    for reason, marked in seatless_rows(columns, table, settings).items():
        parsed.left_out["skipped", reason] = int(marked[rows].sum())
        rows = rows[~marked[rows]]
    kept = _as_slice(rows)
    columns = {ours: cells.only(kept) for ours, cells in columns.items()}
    narrowing = {position: grid.cells[position].only(kept) for position in header.narrowing}
    grid.cells.clear()
    titles = {ours: header.cells[position].strip() for position, ours in header.columns.items()}
    parsed.row_numbers = grid.row_numbers[kept]
    parsed.minutes = None if grid.minutes is None else grid.minutes[kept]
    parsed.instants = {name: own[kept] for name, own in grid.instants.items()}
    parsed.headings = {
        ours: ours if title == ours else f"{ours} ({title!r})" for ours, title in titles.items()
    }
    _apply_meanings(parsed, columns, settings)

    values = _parse_columns(columns, settings)
    values |= parse_dates(columns, parsed.dialect, settings)
    values |= parse_numbers(columns, parsed.dialect, grid, settings)
    parsed.rows = _typed_rows(table, columns, values, len(rows))
    _record_findings(parsed, table, columns, values, titles)
    if table.name == "flights":
        parsed.rows = on_own_days(parsed.rows)
    for position, cells in narrowing.items():
        _refuse_narrowing(parsed, table, header.cells[position].strip(), cells)
    _report_unread(parsed, grid, skipped, absent=set(table.optional) - set(columns))
    return parsed


def _typed_rows(
    table: Table, columns: dict[str, Cells], values: dict[str, Values], count: int
) -> pa.Table:
    """Expand each column's distinct values to its rows. An absent column is blank or default."""
    arrays = [
        _filled(values[name].values, name, table).take(columns[name].index)
        if name in columns
        else _filled(pa.nulls(count, kind_of(name).arrow), name, table)
        for name in table.columns
    ]
    return pa.table(arrays, names=list(table.columns))


def _record_findings(
    parsed: ParsedTable,
    table: Table,
    columns: dict[str, Cells],
    values: dict[str, Values],
    titles: dict[str, str],
) -> None:
    """Add each column's unreadable cells, distinct codes and currencies to `parsed`."""
    for name, cells in columns.items():
        if name in _BLANK_MEANS and name in table.optional:
            _check_unstated(parsed, name, cells, values[name])
        _report_problems(parsed, name, cells, values[name])
        if kind_of(name) is Kind.CODE:
            parsed.codes[name] = values[name].values.drop_null().to_pylist()
        elif kind_of(name) is Kind.MONEY:
            _note_currencies(parsed, name, columns, values, titles[name])


def _report_unread(parsed: ParsedTable, grid: Grid, skipped: Ints, absent: set[str]) -> None:
    """Report the cells, lines and columns that were not read.

    An ignored column may be a misspelling of an `absent` one, which is then suggested.
    """
    if len(grid.overfull):
        over = tuple(Cell(f"{parsed.label}, row {row}", "") for row in grid.overfull[:EXAMPLES])
        problem = "it has more cells than the header; put quotes around a value with a delimiter"
        parsed.faults.append(Fault(problem, over, rows=len(grid.overfull)))
    for kind, note in grid.notes:
        parsed.warn(kind, note)
    if len(skipped):
        parsed.left_out["skipped", TOTALS] = len(skipped)
        note = f"has {len(skipped):,} line(s) of totals or remarks, first row {skipped[0]}; skipped"
        parsed.warn("skipped_lines", note)
    if ignored := grid.header.ignored():
        names = ", ".join(f"{name!r}{hint(name, absent)}" for name in ignored[:EXAMPLES])
        parsed.warn("ignored_columns", f"has {len(ignored)} column(s) that are not read: {names}")


def _as_slice(rows: Ints) -> Ints | slice:
    """A slice if the rows are consecutive, as they mostly are: it avoids copying each column."""
    is_run = len(rows) and (np.diff(rows) == 1).all()
    return slice(int(rows[0]), int(rows[-1]) + 1) if is_run else rows


def _data_rows(grid: Grid, table: Table) -> tuple[Ints, Ints]:
    """The positions of the data rows in file order, and the numbers of the rows skipped."""
    header, numbers = grid.header, grid.row_numbers
    kinds = {position: kind_of(ours) for position, ours in header.columns.items()}
    blank = {position: cells.equal_to("") for position, cells in grid.cells.items()}

    def in_all(marks: list[Bools]) -> Bools:
        return np.logical_and.reduce([np.ones(len(numbers), dtype=bool), *marks])

    body = (numbers > header.row) & ~in_all([blank[position] for position in kinds])
    required = [n for n, ours in header.columns.items() if ours in table.required]
    whole = in_all(
        [~(blank[n] if kinds[n].is_text else grid.cells[n].matching(_FILLER)) for n in required]
    )
    repeated_header = in_all([grid.cells[n].equal_to(header.cells[n].strip()) for n in kinds])
    body &= ~repeated_header  # where files were joined
    partial = body & ~whole
    skip = np.zeros_like(body)
    for position, cells in grid.cells.items():
        kind = kinds.get(position, Kind.CODE)
        # A leg may be called TOTAL, but then its row has all that is required.
        if kind.is_text and (kind is not Kind.TEXT or not position) and partial.any():
            skip |= partial & cells.matching(_TOTAL)
        elif not kind.is_text:
            skip |= cells.matching(_TOTAL)
    if len(table.required) > 1 and partial.any():
        alone = in_all([blank[position] for position in kinds if position])
        skip |= alone & grid.cells[0].matching(_REMARK)
        # Bare sums below the last record need no label.
        bare = in_all([blank[position] for position, kind in kinds.items() if not kind.is_number])
        last_record = numbers[body & whole].max(initial=header.row)
        skip |= bare & (numbers > last_record) & (numbers >= numbers[body & bare].max(initial=0))
    rows = np.flatnonzero(body & ~skip)
    return rows[np.argsort(numbers[rows], kind="stable")], np.sort(numbers[body & skip])


def _apply_meanings(parsed: ParsedTable, columns: dict[str, Cells], settings: LoadSettings) -> None:
    if len(stray := np.flatnonzero(clear_stray_dates(columns, settings))):
        note = (
            f"has {len(stray):,} row(s) with a live status and a date in cancelled_on, first row "
            f"{parsed.row_numbers[stray[0]]}; the status holds, so they keep their seats"
        )
        parsed.warn("live_with_date", note)
    if unknown := unknown_types(columns, settings):
        note = (
            f"has passenger types that are taken to hold a seat: {', '.join(unknown[:EXAMPLES])}. "
            "Give them a meaning, live or ignored, with the setting load.status_codes"
        )
        parsed.warn("unknown_passenger_type", note)


def _parse_columns(columns: dict[str, Cells], settings: LoadSettings) -> dict[str, Values]:
    """Parse all but the dates and numbers, whose format depends on the whole file."""
    values = {}
    for name, cells in columns.items():
        kind = kind_of(name)
        if kind is Kind.WORD:
            values[name] = parse_words(cells.texts, WORDS[name])
        elif kind in _PARSERS:
            values[name] = _PARSERS[kind](cells.texts)
        elif kind.is_text:
            values[name] = parse_text(cells.texts, is_code=kind is not Kind.TEXT)
    if "status" in values:
        values["status"].problems.update(_unknown_statuses(values["status"], settings))
    return values


def _filled(values: pa.Array, column: str, table: Table) -> pa.Array:
    has_default = column in DEFAULTS and column in table.optional
    return values.fill_null(DEFAULTS[column]) if has_default else values


def _unknown_statuses(statuses: Values, settings: LoadSettings) -> dict[int, str]:
    codes = enumerate(statuses.values.to_pylist())
    return {n: UNKNOWN_STATUS for n, code in codes if code and not meaning_of(code, settings)}


def _check_unstated(parsed: ParsedTable, column: str, cells: Cells, values: Values) -> None:
    """Report cells without a number in a column where a blank has a default, such as one seat."""
    unstated = values.values.is_null().to_numpy(zero_copy_only=False)
    unstated[list(values.problems)] = False
    marked = unstated & pc.not_equal(cells.texts, "").to_numpy(zero_copy_only=False)
    if column == "seats" and not unstated.all():
        problem = "is not a number of seats; give one, or leave the cell empty for a single seat"
        values.problems.update(dict.fromkeys(np.flatnonzero(marked).tolist(), problem))
        assumed = unstated & ~marked
    else:
        assumed = marked
    if len(rows := np.flatnonzero(assumed[cells.index])):
        parsed.warn(
            "unstated_values",
            f"has {len(rows):,} row(s) without a number in column {parsed.headings[column]}, "
            f"first row {parsed.row_numbers[rows[0]]}; each counts as {_BLANK_MEANS[column]}",
        )


def _refuse_narrowing(parsed: ParsedTable, table: Table, title: str, cells: Cells) -> None:
    if len(rows := np.flatnonzero(~cells.equal_to(""))):
        problem = (
            f"may narrow its row, but {table.name} has no such column{hint(title, table.columns)}, "
            f"so the row would hold more widely. Use the columns {', '.join(table.columns)}; or "
            "if this is a remark, begin its heading with `note`"
        )
        examples = (parsed.cell(r, cells.texts[cells.index[r]].as_py()) for r in rows[:EXAMPLES])
        parsed.faults.append(Fault(problem, tuple(examples), repr(title), len(rows)))


def _report_problems(parsed: ParsedTable, column: str, cells: Cells, values: Values) -> None:
    if not values.problems:
        return
    for place, problem in values.problems.items():
        values.problems[place] = spreadsheet_error(cells.texts[place].as_py()) or problem
    numbered = {problem: n for n, problem in enumerate(dict.fromkeys(values.problems.values()))}
    of_text = np.full(len(cells.texts), -1)
    of_text[list(values.problems)] = [numbered[problem] for problem in values.problems.values()]
    of_row = of_text[cells.index]
    parsed.unread[column] = np.flatnonzero(of_row >= 0)
    for problem, number in numbered.items():
        rows = np.flatnonzero(of_row == number)
        examples = (parsed.cell(r, cells.texts[cells.index[r]].as_py()) for r in rows[:EXAMPLES])
        parsed.faults.append(Fault(problem, tuple(examples), parsed.headings[column], len(rows)))


def _note_currencies(
    parsed: ParsedTable,
    column: str,
    columns: dict[str, Cells],
    values: dict[str, Values],
    title: str,
) -> None:
    """Record each amount's currency: from its cell, else the currency column, else the heading."""
    in_heading = currency_in_heading(title) or ""
    cells, signs = columns[column], values[column].currencies
    if not (in_heading or signs or CURRENCY in columns):
        return
    names, index = [in_heading], np.zeros(len(cells.index), np.int32)
    if CURRENCY in columns:
        texts = (text or "" for text in values[CURRENCY].values.to_pylist())
        names = [
            in_heading if text.lower() in BLANKS else canonical_currency(text) for text in texts
        ]
        index = columns[CURRENCY].index.copy()
    for sign in sorted(set(signs.values())):
        has_sign = np.zeros(len(cells.texts), bool)
        has_sign[[place for place, own in signs.items() if own == sign]] = True
        # A code such as CAD is more specific than a sign that fits it, such as $.
        differs = np.array([name not in possible_currencies(sign) for name in names])
        index[has_sign[cells.index] & differs[index]] = len(names)
        names.append(sign)
    parsed.currencies[column] = Currencies(names, index)
