"""Array types, safe division, and the decorator for loops that are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

# These three tell the reader the dtype. NumPy's stubs infer it too poorly for mypy to check it.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Codes: TypeAlias = NDArray[np.object_]  # Python strings
Dates: TypeAlias = NDArray[np.datetime64]  # whole days
Sparse: TypeAlias = Any  # scipy.sparse.csr_array, indices sorted, no duplicates

_Function = TypeVar("_Function", bound=Callable[..., Any])


def ratio(top: Floats, bottom: Floats, otherwise: float = 1.0) -> Floats:
    """`top / bottom` where there is a bottom."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def compiled(function: _Function, **options: bool) -> _Function:
    """Compile with numba: cached on disk, and free of the GIL so that threads scale.

    The first run waits for this. Loops compile in a fraction of the time of array expressions,
    and assigning an array to a slice costs seconds.
    """
    import numba  # here, so that commands that only read do not wait for it

    jit = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(_Function, jit(cache=False)(function))


def compiled_part(function: _Function, **options: bool) -> _Function:
    """For what only compiled functions call. It is quicker to compile without a way in."""
    from numba.extending import register_jitable

    jit = register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)
    return cast(_Function, jit(function))


def lean(function: _Function) -> _Function:
    """`compiled`, for a loop that makes no arrays. It then counts no references to their slices."""
    return compiled(function, _nrt=False)


def lean_part(function: _Function) -> _Function:
    return compiled_part(function, _nrt=False)
