"""Finished work that waits to be published: a folder of Parquet files for each task.

Every row carries the key of its result, a digest of the data, settings and code that made it. A
run that was killed therefore leaves work that the next can recognise. Prefect's cache would not
do, since it cannot tell when our code has changed.
"""

import io
import shutil
import time
import uuid
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa
from pyarrow import compute, parquet

from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.domain.threads import ahead
from yieldtree.tasks.warehouse.atomic import move_into, staging_folder
from yieldtree.tasks.warehouse.rows import REGIME
from yieldtree.tasks.warehouse.work_folder import WorkFolder

_BATCH_BYTES = 48 * 2**20  # of files published at a time; three times as much in memory
_UNCLAIMED_SECONDS = 3 * 24 * 3600  # by then the data of an interrupted run have moved on


class LostResultError(YieldtreeError):
    """A file of a kept run is missing or damaged."""


@dataclass(frozen=True, eq=False)
class Rows:
    keys: list[str]
    files: dict[str, bytes]  # by table


def encode(results: Mapping[str, Mapping[str, pa.Table]]) -> Rows:
    """The tables of several results, given by key, as one Parquet file for each table."""
    parts = defaultdict(list)
    for key, tables in results.items():
        for name, table in tables.items():
            parts[name].append(table.append_column("result_key", pa.repeat(key, len(table))))
    files = {}
    for name, tables_of_name in parts.items():
        whole = _joined(tables_of_name).replace_schema_metadata({"tables": " ".join(parts)})
        content = io.BytesIO()
        text = [field.name for field in whole.schema if field.type == pa.string()]
        options = {"write_page_checksum": True, "write_statistics": False, "use_dictionary": text}
        parquet.write_table(whole, content, compression="lz4", **options)
        files[name] = content.getvalue()
    return Rows(list(results), files)


def counts_key(run_key: str) -> str:
    """The checkpoint key of the bookings in hand that a run has counted."""
    return f"counts-{run_key}"


class Checkpoints:
    """One warehouse's checkpoints. The caller must hold its `WorkFolder.exclusive`."""

    def __init__(self, folder: WorkFolder) -> None:
        self.folder = folder

    def __contains__(self, key: str) -> bool:
        return key in self._places

    def save(self, rows: Rows | None) -> None:
        if rows is None or all(key in self for key in rows.keys):
            return
        self._places |= dict.fromkeys(rows.keys, self._write(rows))

    def batches(self, column: str, owners: Mapping[str, object]) -> Iterator[dict[str, pa.Table]]:
        """The results' tables, named new_NAME, a few tasks at a time.

        `owners` maps each wanted result key to a value, such as a solve_id, which goes in `column`.
        """
        if not all(key in self for key in owners):
            raise LostResultError(f"files in {self.folder.results} are missing or damaged.")
        by_place = defaultdict(list)
        for key in owners:
            by_place[self._places[key]].append(key)
        batches: list[list[Path]] = []
        size = _BATCH_BYTES
        for place in by_place:
            if size >= _BATCH_BYTES:
                batches, size = [*batches, []], 0
            batches[-1].append(place)
            size += sum(file.stat().st_size for file in place.iterdir())

        def read(places: list[Path]) -> dict[str, pa.Table]:
            parts = defaultdict(list)
            for place in places:
                keys, values = pa.array(by_place[place]), [owners[key] for key in by_place[place]]
                for name, table in _read(place).items():
                    owner = pa.array(values).take(compute.index_in(table["result_key"], keys))
                    table = table.drop_columns("result_key").append_column(column, owner)
                    parts[f"new_{name}"].append(
                        table.filter(owner.is_valid()) if owner.null_count else table
                    )
            return {name: _joined(parts.pop(name)).combine_chunks() for name in list(parts)}

        return ahead(read, batches, threads=1)

    def discard(self, published: Iterable[str]) -> None:
        """Delete what has been published, and what nobody has claimed for days.

        Counts of bookings serve only their own run, and so go even if that was killed.
        """
        counts = [key for key in self._places if key.startswith(counts_key(""))]
        used = {self._places.get(key) for key in (*published, *counts)}
        for place in set(self._places.values()):
            if place in used or time.time() - place.stat().st_mtime > _UNCLAIMED_SECONDS:
                shutil.rmtree(place)
        self._places = {key: place for key, place in self._places.items() if place.exists()}

    @cached_property
    def _places(self) -> dict[str, Path]:
        """The folder of each result that earlier runs left. Damaged ones are deleted."""
        for archive in filter(zipfile.is_zipfile, list(self.folder.results.iterdir())):
            self._convert(archive)
        places: dict[str, Path] = {}
        for place in sorted(self.folder.results.iterdir()):
            if keys := _verified_keys(place):
                places |= dict.fromkeys(keys, place)
            elif place.is_dir():
                shutil.rmtree(place)
            else:
                place.unlink()
        return places

    def _write(self, rows: Rows) -> Path:
        name = uuid.uuid4().hex
        with staging_folder(self.folder.results) as staging:
            (staging / name).mkdir()
            for table, content in rows.files.items():
                (staging / name / f"{table}.parquet").write_bytes(content)
            move_into(self.folder.results, [staging / name])
        return self.folder.results / name

    def _convert(self, archive: Path) -> None:
        """Release 0.1.0 kept each result as a zip of Arrow streams, named by its key."""
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(archive) as packed:
            tables = {n: pa.ipc.open_stream(packed.read(n)).read_all() for n in packed.namelist()}
            tables.setdefault("regimes", REGIME.empty_table())
            self._write(encode({archive.name: tables}))


def _joined(tables: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="permissive")


def _read(place: Path) -> dict[str, pa.Table]:
    """Each file lists all the tables, so that a missing one is noticed."""
    names = parquet.read_schema(min(place.iterdir())).metadata[b"tables"].decode().split()
    files = (
        parquet.ParquetFile(place / f"{n}.parquet", page_checksum_verification=True) for n in names
    )
    return {name: file.read(use_threads=False) for name, file in zip(names, files, strict=True)}


def _verified_keys(place: Path) -> set[str]:
    try:
        tables = _read(place).values()
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return set()
    return {key for table in tables for key in table["result_key"].unique().to_pylist()}
