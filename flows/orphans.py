"""A run that `serve` started ends when `serve` is killed, since its server may go too."""

import os

from yieldtree.tasks.domain.lifetime import end_with

SERVE_PID = "YIELDTREE_SERVE_PID"


def end_with_serve() -> None:
    """Do nothing unless `serve` started this process. A run may safely end at any moment."""
    if pid := os.environ.get(SERVE_PID):
        end_with(int(pid))
