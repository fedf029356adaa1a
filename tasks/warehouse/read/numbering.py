"""Where the checks import `joined` from."""

from yieldtree.tasks.warehouse.read.columns import joined

__all__ = ["joined"]
