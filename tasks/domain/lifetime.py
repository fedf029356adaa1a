"""Ending a process together with the one that started it."""

import os
import threading
import time
from contextlib import suppress


def end_with(ancestor: int) -> None:
    """Exit as soon as that process has ended, even by a kill and in the middle of a solve."""
    threading.Thread(target=_watch, args=(ancestor,), daemon=True).start()


def _watch(pid: int) -> None:
    import psutil

    # Ids are reused. psutil compares start times, both to find ancestors and to follow one.
    with suppress(psutil.NoSuchProcess):
        for ancestor in psutil.Process().parents():
            while ancestor.pid == pid and ancestor.is_running():
                if ancestor.status() == psutil.STATUS_ZOMBIE:
                    break
                time.sleep(0.5)
    os._exit(1)
