"""What one file does to its table."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert

Mode: TypeAlias = Literal["replace", "append"]

_MAX_MISSING_SHARE = 0.2  # the share of the stored rows that a file may lack and still be whole


@dataclass(eq=False)
class Merge:
    """Every row of the file goes in, and those listed in `outgoing` make way for them."""

    mode: Mode
    rows: pa.Table  # the file's, with what they inherit from those that they replace
    remains: list[pa.Table] = field(default_factory=list)  # what still holds of outgoing rows
    rebooked: int = 0
    warnings: list[Alert] = field(default_factory=list)

    @property
    def incoming(self) -> pa.Table:
        return pa.concat_tables([self.rows, *self.remains], promote_options="permissive")


class UnclearError(Exception):
    """An ambiguous file, which needs a setting. The message completes "FILE: ..."."""

    @classmethod
    def of_mode(cls, lacking: int, stored: int, scope: str) -> "UnclearError":
        return cls(
            f"it lacks {lacking:,} of the {stored:,} stored row(s) of {scope}, and is plainly "
            "neither whole nor a file of changes. Say which: load.mode=replace removes those rows, "
            "and load.mode=append keeps them"
        )


def is_whole(lacking: int, stored: int) -> bool:
    """Whether a file that lacks so many of the stored rows is still a full extract."""
    return 2 * lacking < stored and lacking <= max(1, _MAX_MISSING_SHARE * stored)
