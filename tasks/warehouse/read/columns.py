"""A query's result as one array per column, and ways to take rows from it."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from yieldtree.tasks.domain.arrays import Dates

Columns: TypeAlias = dict[str, NDArray[Any]]


def rows_of(columns: Columns, rows: slice | NDArray[Any]) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def group(columns: Columns, key: str, number: int, count: int = 1) -> Columns:
    """The rows whose `key`, which is sorted, is one of the `count` numbers from `number` on."""
    ends = np.array([number, number + count], dtype=columns[key].dtype)  # or NumPy copies the keys
    return rows_of(columns, slice(*np.searchsorted(columns[key], ends)))


def joined(parts: Iterable[NDArray[Any]], dtype: Any) -> NDArray[Any]:
    """Like `np.concatenate`, but there may be no parts."""
    return np.concatenate([np.empty(0, dtype), *parts]).astype(dtype, copy=False)


def whole_days(moments: NDArray[Any]) -> Dates:
    return moments.astype("datetime64[D]")
