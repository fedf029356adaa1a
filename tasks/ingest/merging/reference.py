"""Reference tables: a file is the whole table, unless its name is dated and it holds few rows."""

from yieldtree.tasks.domain.faults import counted_warning
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError, is_whole
from yieldtree.tasks.ingest.merging.stored import StoredTable


def merge_reference(table: StoredTable, file: InputFile, mode: Mode | None) -> Merge:
    rows, stored = file.parsed.rows, table.count()
    lacking = stored - table.take_out_by_key("stored_rows")
    if not file.suffix or (mode is None and (not lacking or is_whole(lacking, stored))):
        mode = "replace"
    elif mode is None and 2 * lacking < stored:
        raise UnclearError.of_mode(lacking, stored, "its table")
    if mode != "replace":
        return Merge("append", rows)

    table.take_out_all("stored_rows")
    merge = Merge("replace", rows)
    if lacking and (file.suffix or 2 * lacking > stored):
        treatment = f"of {stored:,} are removed, since {file.parsed.label} replaces the table"
        hint = "`yieldtree load --undo` brings them back"
        merge.warnings.append(counted_warning("rows_removed", table.name, lacking, treatment, hint))
    return merge
