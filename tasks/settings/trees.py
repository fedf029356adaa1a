"""Settings of the scenario tree."""

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class TreeSettings(Section):
    leaves: int | None = Field(default=None, ge=1)
    """Most scenarios in the tree: 150 if neither this nor `tolerance` is set."""

    tolerance: float | None = Field(default=None, ge=0, le=1)
    """Relative distance allowed between fan and tree; 0 bundles only identical paths."""
