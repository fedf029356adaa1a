"""Reference tables: a file is the whole table, unless its name is dated and it holds few rows."""

import numpy as np

from yieldtree.tasks.domain.faults import counted_warning
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.merging.plan import Merge, Mode, UnclearError, is_whole
from yieldtree.tasks.ingest.merging.rows import KEYS, StoredTable


def merge_reference(table: StoredTable, file: InputFile, mode: Mode | None) -> Merge:
    rows, row_ids, key = file.parsed.rows, table.row_ids(), KEYS[table.name]
    repeated = np.isin(table.hashes(row_ids, key), table.hashes_of(rows, key))
    lacking, stored = int((~repeated).sum()), len(row_ids)
    if not file.suffix or (mode is None and (not lacking or is_whole(lacking, stored))):
        mode = "replace"
    elif mode is None and 2 * lacking < stored:
        raise UnclearError.of_mode(lacking, stored, "its table")
    if mode != "replace":
        return Merge("append", row_ids[repeated], rows)

    merge = Merge("replace", row_ids, rows)
    if lacking and (file.suffix or 2 * lacking > stored):
        treatment = f"of {stored:,} are removed, since {file.parsed.label} replaces the table"
        hint = "`yieldtree load --undo` brings them back"
        merge.warnings.append(counted_warning("rows_removed", table.name, lacking, treatment, hint))
    return merge
