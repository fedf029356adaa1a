"""What a hand-over folder remembers: who wrote to it, the last name, and the limits handed over."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from yieldtree.tasks.warehouse.atomic import move_into, write_whole

Manifest = dict[str, Any]
_NAMES = "handover-" + "[0-9]" * 6
_LATEST, _OWN = "handover.json", "manifest.json"


@dataclass(frozen=True)
class HandoverFolder:
    """The reader may delete subfolders, so `.yieldtree/` keeps all the limits that it now holds."""

    root: Path

    @property
    def _hidden(self) -> Path:
        return self.root / ".yieldtree"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self._hidden.mkdir(exist_ok=True)
        with FileLock(self._hidden / "lock"):
            yield

    def latest(self) -> Manifest | None:
        """That of the last hand-over that a reader can have seen, with its `name`."""
        paths = [*sorted(self.root.glob(f"{_NAMES}/{_OWN}"))[-1:], self.root / _LATEST]
        found = [manifest for path in paths if (manifest := _read(path))]
        return max(found, key=lambda manifest: manifest["name"], default=None)

    def has(self, edition: Manifest) -> bool:
        latest = self.latest()
        return bool(
            latest and all(latest[key] == edition[key] for key in ("edition", "published_at"))
        )

    def last_name(self) -> str | None:
        names = [each.name for each in self.root.glob(_NAMES)]
        if latest := self.latest():
            names.append(latest["name"])
        return max(names, default=None)

    def next_name(self, edition: int) -> str:
        """An empty folder begins at the edition, in case it was emptied."""
        used = [each.name for each in self._hidden.glob(_NAMES)]
        last = max(filter(None, [*used, self.last_name()]), default=None)
        return f"handover-{int(last[-6:]) + 1 if last else edition:06d}"

    def limits(self) -> list[Path]:
        """The folders of limits that a reader may hold. A kill leaves more than one."""
        return sorted(self._hidden.glob(_NAMES))

    def is_complete(self) -> bool:
        """Whether the last hand-over was finished, so that the next can be a difference."""
        latest = _read(self.root / _LATEST)
        names = [each.name for each in self.limits()]
        return bool(latest and names == [latest["name"]] == [self.last_name()])

    def release(self, files: Path, limits: Path, manifest: Manifest) -> Path:
        """The subfolder appears whole. Its limits go first, so that none is ever forgotten."""
        name = manifest["name"]
        (files / _OWN).write_bytes(_text(manifest))
        move_into(self._hidden, [limits.rename(limits.with_name(name))])
        move_into(self.root, [files.rename(files.with_name(name))])
        rows = {f"{name}/{file}": count for file, count in manifest["rows"].items()}
        write_whole(self.root / _LATEST, _text(manifest | {"rows": rows}))
        for old in self.limits()[:-1]:
            shutil.rmtree(old)
        return self.root / name

    def prune(self, keep: int) -> None:
        for old in sorted(self.root.glob(_NAMES))[:-keep]:
            shutil.rmtree(old)

    def places_of(self, warehouse: Path) -> dict[str, str]:
        """For the manifest. The inode stays true when the warehouse is moved, and the path from
        here when a project is copied with this folder."""
        places = {"warehouse": str(warehouse.resolve())}
        if inode := warehouse.stat().st_ino:  # some network drives give 0
            places["inode"] = str(inode)
        with suppress(ValueError):  # on another drive
            places["warehouse_from_here"] = os.path.relpath(
                warehouse.resolve(), self.root.resolve()
            )
        return places

    def other_writer(self, manifest: Manifest, warehouse: Path) -> str | None:
        """The path of the file that wrote the manifest, unless that is this one."""
        places = self.places_of(warehouse)
        if "warehouse" not in manifest or any(manifest.get(k) == places[k] for k in places):
            return None
        return str(manifest["warehouse"])


def _read(path: Path) -> Manifest | None:
    try:
        manifest = json.loads(path.read_bytes())
        # Older releases named each subfolder after its edition.
        return {"name": f"handover-{manifest['edition']:06d}", "published_at": ""} | manifest
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None


def _text(manifest: Manifest) -> bytes:
    return (json.dumps(manifest, indent=2, default=str) + "\n").encode()
