"""Settings of the scenario tree."""

from typing import Literal, Self, TypeAlias

from pydantic import Field

from yieldtree.tasks.settings.section import Section

Method: TypeAlias = Literal["forward", "backward"]
Norm: TypeAlias = Literal["euclidean", "maximum"]

DEFAULT_LEAVES = 150
DEFAULT_BRANCHES = 20
_FEWEST_LEAVES, _TREE_CELLS = 10, 40_000  # the second bounds leaves x non-zero demands


class TreeSettings(Section):
    leaves: int | None = Field(default=None, ge=1)
    """Most scenarios in the tree. If neither this nor `tolerance` is set: 150, and down to 10 on
    networks whose paths hold much demand."""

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

    def for_paths(self, cells: float) -> Self:
        """With the default leaves for paths of so many non-zero demands. The legs' own trees
        carry the shape of demand, so a large network's tree need only price its legs."""
        if self.leaves is not None or self.tolerance is not None:
            return self
        leaves = min(max(_TREE_CELLS / max(cells, 1), _FEWEST_LEAVES), DEFAULT_LEAVES)
        return self.model_copy(update={"leaves": int(leaves)})
