"""A result as bytes: Arrow tables in a zip archive, whose checksums reveal a damaged file."""

import io
import zipfile
from pathlib import Path
from typing import TypeAlias

import pyarrow as pa

Tables: TypeAlias = dict[str, pa.Table]


def pack(tables: Tables) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, table in tables.items():
            stream = pa.BufferOutputStream()
            with pa.ipc.new_stream(stream, table.schema) as writer:
                writer.write_table(table)
            archive.writestr(name, memoryview(stream.getvalue()))
    return content.getvalue()


def unpack(path: Path) -> Tables:
    with zipfile.ZipFile(path) as archive:
        return {
            name: pa.ipc.open_stream(archive.read(name)).read_all() for name in archive.namelist()
        }


def is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (FileNotFoundError, zipfile.BadZipFile):
        return False
