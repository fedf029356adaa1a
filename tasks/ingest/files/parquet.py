"""Parquet files. Their values go through text, so that they meet the same rules as any other."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.ingest.files.grid import Grid, GridBuilder
from yieldtree.tasks.ingest.files.headers import HeaderFinder
from yieldtree.tasks.ingest.files.schema import Kind
from yieldtree.tasks.ingest.files.sizes import check_rows, check_size
from yieldtree.tasks.settings.files import LoadSettings

_UTC = ("UTC", "Etc/UTC", "GMT", "Z", "+00:00")


def read_parquet(path: Path, finder: HeaderFinder, settings: LoadSettings) -> Grid:
    """Rows are numbered from 1: there is no header row."""
    try:
        with pq.ParquetFile(path) as file:
            about, names = file.metadata, file.schema_arrow.names
            size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
            check_rows(about.num_rows, settings)
            check_size(size, path.stat().st_size, settings)
            header = replace(finder.confirm(finder.best([names])), row=0)
            builder = GridBuilder(header)
            kept = [*header.columns, *header.narrowing]
            wanted = [names[position] for position in kept]
            for batch in file.iter_batches(1 << 18, columns=wanted):
                blank = pa.nulls(len(batch), pa.string())
                builder.add(
                    _as_text(batch[names[n]], names[n], builder.kind(n)) if n in kept else blank
                    for n in builder.positions
                )
    except (pa.ArrowException, OSError) as error:
        raise UnreadableError(f"it cannot be read as Parquet ({error})") from None
    grid = builder.finish(np.arange(1, about.num_rows + 1))
    grid.dot_is_decimal = grid.is_typed = True
    return grid


def _as_text(column: pa.Array, name: str, kind: Kind) -> pa.Array:
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    if kind.is_number and (pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)):
        # A stored number is never ambiguous, as 1.234 would be in text.
        distinct = column.cast(pa.string()).dictionary_encode()
        texts = pc.replace_substring_regex(distinct.dictionary, r"\.\d{3}$", r"\00")
        return texts.take(distinct.indices)
    if pa.types.is_timestamp(column.type):
        local = pc.local_timestamp(column)  # in the column's own time zone
        texts = pc.floor_temporal(local, unit="minute").cast(pa.timestamp("s")).cast(pa.string())
        return pc.binary_join_element_wise(texts, "Z", "") if column.type.tz in _UTC else texts
    if isinstance(column.type, pa.UuidType):
        return pa.array([value and str(value) for value in column.to_pylist()], pa.string())
    if pa.types.is_nested(column.type):
        raise UnreadableError(f"column {name} holds {column.type}, not single values")
    return column.cast(pa.string())
