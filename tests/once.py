"""Costly folders that are built once for all of pytest-xdist's workers."""

import os
import shutil

from filelock import FileLock


def shared_folder(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


def built_once(tmp_path_factory, name, build):
    """A worker's own copy of what `build(folder)` made: a DuckDB file has one user at a time."""
    folder, done = (shared_folder(tmp_path_factory) / f"{name}{end}" for end in ("-built", ".done"))
    with FileLock(f"{folder}.lock"):
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            done.touch()
    return shutil.copytree(folder, tmp_path_factory.mktemp(name), dirs_exist_ok=True)
