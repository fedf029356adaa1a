import numpy as np
import pytest
from scipy import sparse

from yieldtree.tasks.domain import matrices


@pytest.mark.parametrize(("shape", "density"), [((7, 5), 0.4), ((3, 4), 0), ((90, 80), 0.5)])
def test_each_shortcut_equals_scipys_own_way(shape, density):
    rng = np.random.default_rng(0)
    dense = rng.random(shape) * (rng.random(shape) < density)
    matrix, rows, weight = sparse.csr_array(dense), np.array([2, 0, 2]), rng.random(shape[0])
    row, column, values = matrices.entries(matrix, slice(1, 3))
    for found, expected in [
        (matrices.take_rows(matrix, rows), dense[rows]),
        (matrices.stacked(matrix, 2 * matrix), np.vstack([dense, 2 * dense])),
        (matrices.with_values(matrix, -matrix.data), -dense),
        (matrices.from_entries(values, row - 1, column, (2, shape[1])), dense[1:3]),
        (sparse.csr_array(matrices.by_column(matrix)[::-1], shape=shape[::-1]), dense.T),
    ]:
        found.check_format()
        assert np.array_equal(found.toarray(), expected)
    assert matrices.column_totals(matrix, weight) == pytest.approx(weight @ dense)
