"""Sparse matrices without SciPy's conversions, which cost more than a small flight's arithmetic."""

import copy
from functools import lru_cache

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse

_FEW = 2000  # entries, up to which sorting them is quicker than a conversion


def entry_rows(matrix: Sparse) -> Ints:
    """The row of each stored entry."""
    starts = matrix.indptr
    return np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1])


def column_totals(matrix: Sparse, by_row: Floats) -> Floats:
    """`matrix.T @ by_row`"""
    weights = matrix.data * by_row[entry_rows(matrix)]
    return np.bincount(matrix.indices, weights, matrix.shape[1]).astype(np.float64, copy=False)


def from_entries(values: Floats, row: Ints, column: Ints, shape: tuple[int, int]) -> Sparse:
    """From entries that are sorted by row and column, without repeats."""
    return _matrix(values, column, row.searchsorted(np.arange(shape[0] + 1)), shape)


def with_values(matrix: Sparse, values: Floats) -> Sparse:
    """The same entries, with other values."""
    return _matrix(values, matrix.indices, matrix.indptr, matrix.shape)


def take_rows(matrix: Sparse, rows: Ints) -> Sparse:
    """`matrix[rows]`"""
    first, starts = matrix.indptr[rows], np.zeros(len(rows) + 1, matrix.indptr.dtype)
    lengths = matrix.indptr[rows + 1] - first
    lengths.cumsum(out=starts[1:])
    entry = np.arange(starts[-1]) + (first - starts[:-1]).repeat(lengths)
    return _matrix(matrix.data[entry], matrix.indices[entry], starts, (len(rows), matrix.shape[1]))


def first_rows(matrix: Sparse, rows: int) -> Sparse:
    """`matrix[:rows]`, without a copy."""
    end, shape = matrix.indptr[rows], (rows, matrix.shape[1])
    return _matrix(matrix.data[:end], matrix.indices[:end], matrix.indptr[: rows + 1], shape)


def kept(matrix: Sparse, keep: Bools) -> Sparse:
    """With only the stored entries that `keep` marks."""
    if keep.all():
        return matrix
    starts = np.append(0, keep.cumsum())[matrix.indptr]
    return _matrix(matrix.data[keep], matrix.indices[keep], starts, matrix.shape)


def regrouped(matrix: Sparse, column: Ints, columns: int) -> Sparse:
    """With each stored entry moved to a new column. Those that meet add up."""
    parts = matrix.data.astype(np.float64), column.astype(np.int32), matrix.indptr.copy()
    moved = sparse.csr_array(parts, shape=(matrix.shape[0], columns))
    moved.sum_duplicates()
    return moved


def entries(matrix: Sparse, rows: slice) -> tuple[Ints, Ints, Floats]:
    """The row, column and value of each entry in a run of rows."""
    own = slice(matrix.indptr[rows.start], matrix.indptr[rows.stop])
    return entry_rows(matrix)[own], matrix.indices[own], matrix.data[own]


def by_column(matrix: Sparse) -> tuple[Ints, Ints, Floats]:
    """`indptr`, `indices` and `data` of the transpose."""
    if matrix.nnz > _FEW:
        transposed = matrix.tocsc()
        return (
            transposed.indptr.astype(np.int64),
            transposed.indices.astype(np.int64),
            transposed.data,
        )
    order = matrix.indices.argsort(kind="stable")
    starts = matrix.indices[order].searchsorted(np.arange(matrix.shape[1] + 1))
    return starts, entry_rows(matrix)[order], matrix.data[order]


def stacked(top: Sparse, bottom: Sparse) -> Sparse:
    """The rows of one matrix above those of another."""
    values, columns = (
        np.concatenate([getattr(top, x), getattr(bottom, x)]) for x in ("data", "indices")
    )
    starts = np.concatenate([top.indptr, bottom.indptr[1:] + top.indptr[-1]])
    return _matrix(values, columns, starts, (len(starts) - 1, top.shape[1]))


def _matrix(values: Floats, columns: Ints, starts: Ints, shape: tuple[int, int]) -> Sparse:
    """A blank matrix of that shape, filled in, since these parts need no checks."""
    matrix = copy.copy(_blank(shape))
    matrix.indices, matrix.indptr = (x.astype(np.int32, copy=False) for x in (columns, starts))
    matrix.data = values
    return matrix


@lru_cache(maxsize=256)
def _blank(shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array(shape)
