"""Settings that bound the size of a run."""

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class LimitSettings(Section):
    memory_gb: float | None = Field(default=None, gt=0)
    """Most memory that one network may need, by estimate; by default what this machine has."""
