"""Defaults of the process that suit a run. A library must not set them, so only commands do."""

import ctypes
import os
import platform

# glibc's allocator: `mallopt` number, variable, value. Left alone, it gives the memory of each
# large array back to the system, and pays to have it cleared again for the next.
_ALLOCATOR = (
    (-1, "MALLOC_TRIM_THRESHOLD_", 512 * 2**20),
    (-3, "MALLOC_MMAP_THRESHOLD_", 64 * 2**20),
    (-8, "MALLOC_ARENA_MAX", max((os.cpu_count() or 1) // 4, 1)),  # only the first keeps it
)


def tune_process() -> None:
    """Before NumPy is imported. Child processes inherit them, and the user's own values stand."""
    # Tasks fill the cores already, and the idle threads of OpenBLAS spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if platform.libc_ver()[0] == "glibc":
        for number, variable, value in _ALLOCATOR:
            if variable not in os.environ:
                os.environ[variable] = str(value)
                ctypes.CDLL(None).mallopt(number, value)
