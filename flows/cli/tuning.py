"""Defaults of the process that suit a run. A library must not set them, so only commands do."""

import ctypes
import io
import os
import platform
import sys

_MIB = 2**20
_TRIM_THRESHOLD = -1, "MALLOC_TRIM_THRESHOLD_"  # the number for `mallopt`, and the variable
_MMAP_THRESHOLD = -3, "MALLOC_MMAP_THRESHOLD_"
_ARENAS = -8, "MALLOC_ARENA_MAX"


def tune_process() -> None:
    """Before NumPy is imported. Child processes inherit them, and the user's own values stand."""
    # Tasks fill the cores already, and the idle threads of OpenBLAS spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if platform.libc_ver()[0] == "glibc":
        _keep_freed_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a station's name may lie outside the code page
        sys.stdout.reconfigure(errors="backslashreplace")


def _keep_freed_memory() -> None:
    """Left alone, glibc gives each large array's memory back, and pays to have it cleared again."""
    # Up to glibc 2.34 the most is 32 MiB. A trim threshold alone would freeze this one at 128 KiB.
    if _allocator(*_MMAP_THRESHOLD, 64 * _MIB) or _allocator(*_MMAP_THRESHOLD, 32 * _MIB):
        _allocator(*_TRIM_THRESHOLD, 512 * _MIB)
        _allocator(*_ARENAS, max((os.cpu_count() or 1) // 4, 1))  # only the first keeps memory


def _allocator(number: int, variable: str, value: int) -> bool:
    """Whether the option is set now."""
    if variable not in os.environ and ctypes.CDLL(None).mallopt(number, value):
        os.environ[variable] = str(value)
    return variable in os.environ
