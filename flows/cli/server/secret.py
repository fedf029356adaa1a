"""The secret that guards what a warehouse serves on this machine."""

import secrets
from pathlib import Path

from filelock import FileLock

_OWNER_ONLY = 0o600


def read_secret(path: Path) -> str:
    """`user:password`, as HTTP's basic scheme takes it. It is generated on first use."""
    with FileLock(path.with_suffix(".lock"), mode=_OWNER_ONLY):
        path.touch(_OWNER_ONLY)
        if path.stat().st_mode & 0o077:
            path.chmod(_OWNER_ONLY)
        if not path.read_text().strip():
            path.write_text(f"yieldtree:{secrets.token_urlsafe(32)}")
        return path.read_text().strip()
