"""How long `yieldtree demo` and `yieldtree status` take, as a user types them.

python -m benchmarks.commands
"""

import os
import statistics
import tempfile
from pathlib import Path

from benchmarks.processes import YIELDTREE, run_command
from benchmarks.tables import print_table


def main():
    with tempfile.TemporaryDirectory() as scratch:
        # Nothing is compiled yet, as after an install, and each demo starts its own server.
        env = os.environ | {"NUMBA_CACHE_DIR": str(Path(scratch, "compiled"))}
        env.pop("PREFECT_API_URL", None)

        def seconds(*words):
            return run_command([YIELDTREE, *words], cwd=scratch, env=env)[0]

        first, second = (seconds("demo", name, f"--warehouse={name}.duckdb") for name in "ab")
        status = statistics.median(seconds("status", "--warehouse=a.duckdb") for _ in range(5))
    print_table(
        ["command", "seconds", "target"],
        [
            ["`demo`, the first after installing", f"{first:.1f}", 60],
            ["`demo` again", f"{second:.1f}", 60],
            ["`status`, median of five", f"{status:.2f}", 1.5],
        ],
    )


if __name__ == "__main__":
    main()
