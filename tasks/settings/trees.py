"""Settings of the scenario tree."""

from typing import Literal, TypeAlias

from pydantic import Field

from yieldtree.tasks.settings.section import Section

Method: TypeAlias = Literal["forward", "backward"]
Norm: TypeAlias = Literal["euclidean", "maximum"]

DEFAULT_LEAVES = 150
DEFAULT_BRANCHES = 20


class TreeSettings(Section):
    leaves: int | None = Field(default=None, ge=1)
    """Most scenarios in the tree: 150 if neither this nor `tolerance` is set."""

    branches: int | None = Field(default=None, ge=1)
    """Most nodes at the first stage: 20 if neither this nor `tolerance` is set."""

    tolerance: float | None = Field(default=None, ge=0, le=1)
    """Relative distance allowed between fan and tree; 0 bundles only identical paths."""

    method: Method = "forward"
    """Fast forward selection, or simultaneous backward reduction."""

    norm: Norm = "euclidean"
    """How the differences between two booking curves add up to their distance."""

    keep_mean: bool = True
    """Scale the tree's demand to the fan's mean, which bundling alone tends to lower."""
