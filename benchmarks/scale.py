"""A simulated airline with every date on sale: its first run, its next night, and what they leave.

Times are those of whole commands, with a Prefect server that is already up. Memory is the peak over
a command's processes.
"""

import datetime as dt
import json

from benchmarks.airlines import AS_OF, night_folder
from benchmarks.problems import arguments, warehouse_of
from benchmarks.processes import installed, megabytes
from yieldtree.tasks.execution.memory import GB

FULLY_EXPORTED = "40-all"


def cost(seconds, memory):
    return f"{seconds:,.0f} s, {memory / GB:.1f} GB"


def measure(case, folder):
    """Its figures by name, one after the other."""

    def of_run():
        solved, steps = airline.latest_run("solved", "step_seconds")
        yield "flight dates", solved
        yield "steps, s", ", ".join(f"{step} {s:.0f}" for step, s in json.loads(steps).items())

    with installed(warehouse_of(case, folder)) as airline:
        yield "first `optimize`", cost(*airline.run("optimize", f"--as-of={AS_OF}"))
        yield from of_run()
        yield "warehouse, MB", f"{megabytes(airline.warehouse):,.0f}"
        yield "first hand-over", cost(*airline.run("export", "handover", "--handover"))
        yield "its size, MB", f"{(first := megabytes(airline.folder / 'handover')):,.0f}"
        if (inbox := (folder / case / night_folder(1)).resolve()).is_dir():
            yield "next night: `load`", cost(*airline.run("load", inbox))
            night = f"--as-of={AS_OF + dt.timedelta(days=1)}", "--set=handover.folder=handover"
            yield "`optimize` with hand-over", cost(*airline.run("optimize", *night))
            yield from of_run()
            yield "its hand-over, MB", f"{megabytes(airline.folder / 'handover') - first:,.0f}"
        if case == FULLY_EXPORTED:
            yield "`export` of all views", cost(*airline.run("export", "views"))
            yield "their size, MB", f"{megabytes(airline.folder / 'views'):,.0f}"


def main():
    cases, folder = arguments(__doc__, ["40-all", "40-mixed", "200-all", "1000-all"])
    with installed(warehouse_of("paper", folder)) as small:  # compiles the loops
        small.run("optimize", f"--as-of={AS_OF}", "--set=model.method=decomposition")
    for case in cases:
        for name, figure in measure(case, folder):
            print(f"{case}: {name}: {figure}", flush=True)


if __name__ == "__main__":
    main()
