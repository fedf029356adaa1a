"""Array types, and safe division."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# These three tell the reader the dtype. NumPy's stubs infer it too poorly for mypy to check it.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Codes: TypeAlias = NDArray[np.object_]  # Python strings
Dates: TypeAlias = NDArray[np.datetime64]  # whole days
Sparse: TypeAlias = Any  # scipy.sparse.csr_array, indices sorted, no duplicates

ONE_DAY = np.timedelta64(1, "D")  # NumPy deprecates adding a bare integer to a date


def ratio(top: Floats, bottom: Floats | float, otherwise: float = 1.0) -> Floats:
    """`top / bottom` where `bottom` is positive, and `otherwise` elsewhere."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)
