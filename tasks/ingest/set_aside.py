"""Leaving out a few impossible records, in place of refusing their files."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import EXAMPLES, shown
from yieldtree.tasks.ingest.checks import BadRow
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.stored import RECORDS
from yieldtree.tasks.warehouse.connection import Warehouse


@dataclass(frozen=True)
class SetAside:
    """A row of the table `rows_set_aside`."""

    table_name: str
    file: str
    file_row: int
    column_name: str
    value: str
    problem: str


def set_aside(
    files: list[InputFile], bad_rows: list[BadRow], most: int
) -> tuple[list[InputFile], list[SetAside]]:
    """The files without their bad rows, and those rows' faults. None go if over `most` are bad."""
    found = [_faults(file, bad_rows, most) if file.table in RECORDS else [] for file in files]
    listed = [fault for faults in found for fault in faults]
    if len({(fault.file, fault.file_row) for fault in listed}) > most:
        return files, []
    return [
        _without(file, faults) if faults else file
        for file, faults in zip(files, found, strict=True)
    ], listed


def record_set_aside(warehouse: Warehouse, load_id: int, faults: list[SetAside]) -> None:
    if faults:
        rows = pa.Table.from_pylist([asdict(fault) for fault in faults])
        with warehouse.registered(new_rows_set_aside=rows):
            warehouse.run("queries/ingest/journal/set_aside", load_id=load_id)


def _faults(file: InputFile, bad_rows: list[BadRow], most: int) -> list[SetAside]:
    parsed = file.parsed
    told = {
        (cell.place, fault.column): (cell.value, fault.problem)
        for fault in parsed.faults
        for cell in fault.cells
    }
    found = {
        (row.number, row.column): (row.value, row.problem)
        for row in bad_rows
        if row.label == parsed.label and row.table == file.table
    }
    for column, rows in parsed.unread.items():
        for row in rows[: most + 1]:
            cell = parsed.cell(row, "").place, parsed.headings.get(column, column)
            found[int(parsed.row_numbers[row]), column] = told.get(cell, ("", "cannot be read"))
    return [SetAside(file.table, parsed.label, *cell, *found[cell]) for cell in sorted(found)]


def _without(file: InputFile, faults: list[SetAside]) -> InputFile:
    parsed = file.parsed
    is_bad = np.isin(parsed.row_numbers, [fault.file_row for fault in faults])
    named = "; ".join(
        f"row {fault.file_row}, column {fault.column_name}: {shown(fault.value)} {fault.problem}"
        for fault in faults[:EXAMPLES]
    )
    message = (
        f"{parsed.label}: {is_bad.sum():,} impossible row(s) are set aside, and listed in the "
        f"table rows_set_aside ({named})."
    )
    unread = {parsed.headings.get(column, column) for column in parsed.unread}
    others = [fault for fault in parsed.faults if fault.column not in unread]
    sound = replace(parsed.copy(), faults=others)
    sound.leave_out(is_bad, "skipped", "set aside")
    sound.warnings.append(Alert("rows_set_aside", message))
    return replace(file, parsed=sound)
