"""Decorators for the loops that numba compiles, and their cache on disk."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: _Function, **options: object) -> _Function:
    """Compile with numba: cached on disk, and free of the GIL so that threads scale.

    The first run waits for this. Loops compile in a fraction of the time of array expressions,
    and assigning an array to a slice costs seconds.
    """
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS, **options)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def compiled_part(function: _Function, **options: object) -> _Function:
    """For what only compiled functions call. It compiles faster without a Python wrapper."""
    return cast(_Function, register_jitable(**_OPTIONS, **options)(function))


def lean(function: _Function) -> _Function:
    """`compiled` without numba's reference counting, for a loop that allocates no arrays."""
    return compiled(function, _nrt=False)


def summing(function: _Function) -> _Function:
    """`lean`, and free to add up in any order. Sums then use the processor's vector units."""
    return compiled(function, _nrt=False, fastmath={"reassoc", "contract"})


def lean_part(function: _Function) -> _Function:
    return compiled_part(function, _nrt=False)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Also notices changes in called functions. numba's own cache checks only the caller's file."""

    def _index_key(self, signature: object, codegen: object) -> object:
        built_in = hashlib.sha256(b"".join(_ingredients(self._py_func, set())))
        return *super()._index_key(signature, codegen), built_in.hexdigest()

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, code: object) -> None:
        with suppress(Exception):  # a full disk or a damaged index costs only the next start
            super().save_overload(signature, code)


def _ingredients(function: Any, seen: set[object]) -> Iterator[bytes]:
    """The source files and global constants that the compiled code depends on."""
    seen.add(function)
    yield Path(inspect.getfile(function)).read_bytes()
    for name in _names(function.__code__):
        value = function.__globals__.get(name)
        value = getattr(value, "py_func", value)
        if isinstance(value, int | float | str | tuple):
            yield f"{name}={value!r}".encode()
        elif inspect.isfunction(value) and value not in seen:
            yield from _ingredients(value, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
