"""Writing files so that a reader sees the old one or the new one, never a part."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from yieldtree.tasks.domain.errors import InputError, YieldtreeError

_PREFIX = ".yieldtree-staging-"
_ABANDONED_SECONDS = 24 * 3600
_BAD_PATH = {errno.EEXIST, errno.ENOTDIR, errno.EISDIR, errno.ENOENT, errno.ENAMETOOLONG}


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`, from which finished files can be renamed into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for leftover in folder.glob(f"{_PREFIX}*"):  # of a process that was killed
            with suppress(OSError):
                if time.time() - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(leftover)
        with TemporaryDirectory(prefix=_PREFIX, dir=folder, ignore_cleanup_errors=True) as staging:
            yield Path(staging)
    except OSError as error:
        kind = InputError if error.errno in _BAD_PATH else YieldtreeError
        cause = "it is a file" if folder.is_file() else error.strerror or error
        raise kind(f"Cannot write to the folder {folder}: {cause}.") from None


def write_whole(path: Path, content: bytes) -> None:
    """After a kill or a full disk, the file is the old one or the new one."""
    with staging_folder(path.parent) as staging:
        (staging / path.name).write_bytes(content)
        move_into(path.parent, [staging / path.name])


def move_into(folder: Path, files: list[Path]) -> None:
    """Flush the files, or new folders of them, to disk, and only then rename each into `folder`."""
    for file in files:
        if (folder / file.name).is_dir():
            raise InputError(f"Cannot write the file {folder / file.name}: it is a folder.")
        for each in file.iterdir() if file.is_dir() else [file]:
            with each.open("rb+") as handle:
                os.fsync(handle.fileno())
    for file in files:
        file.replace(folder / file.name)
