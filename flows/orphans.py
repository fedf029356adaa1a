"""A run that `serve` started ends when `serve` is killed, since its server may go too."""

import os
import threading
import time
from contextlib import suppress

SERVE_PID = "YIELDTREE_SERVE_PID"


def end_with_serve() -> None:
    """Do nothing unless `serve` started this process. A run may safely end at any moment."""
    if pid := os.environ.get(SERVE_PID):
        threading.Thread(target=_watch, args=(int(pid),), daemon=True).start()


def _watch(pid: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        serve = psutil.Process(pid)
        while serve.is_running() and serve.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
