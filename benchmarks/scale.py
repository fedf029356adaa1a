"""A simulated airline with every date on sale: its first run, its next night, and what they leave.

Times are those of whole commands, with a Prefect server that is already up. Memory is the peak over
a command's processes.
"""

import datetime as dt
import json

from benchmarks.airlines import AS_OF, night_folder
from benchmarks.problems import arguments, sampled_problems, warehouse_of
from benchmarks.processes import installed, megabytes
from benchmarks.solvers import bare_highs
from benchmarks.tables import print_table
from yieldtree.tasks.execution.memory import GB

HIGHS_EVERY = 30  # dates
FULLY_EXPORTED = "40-all"


def cost(seconds, memory):
    return f"{seconds:,.0f} s, {memory / GB:.1f} GB"


def measure(case, folder):
    """Its figures by name, and the first run's seconds by step."""
    loaded, found = warehouse_of(case, folder), {}
    with installed(loaded) as airline:
        found["first `optimize`"] = cost(*airline.run("optimize", f"--as-of={AS_OF}"))
        found["its flight dates"], steps = airline.latest_run("solved", "step_seconds")
        found["warehouse, MB"] = f"{megabytes(airline.warehouse):,.0f}"
        found["first hand-over"] = cost(*airline.run("export", "handover", "--handover"))
        found["its size, MB"] = f"{(first := megabytes(airline.folder / 'handover')):,.0f}"
        if (inbox := (folder / case / night_folder(1)).resolve()).is_dir():
            found["next night: `load`"] = cost(*airline.run("load", inbox))
            night = f"--as-of={AS_OF + dt.timedelta(days=1)}", "--set=handover.folder=handover"
            found["`optimize` with hand-over"] = cost(*airline.run("optimize", *night))
            (found["flight dates due"],) = airline.latest_run("solved")
            found["its hand-over, MB"] = f"{megabytes(airline.folder / 'handover') - first:,.0f}"
        if case == FULLY_EXPORTED:
            found["`export` of all views"] = cost(*airline.run("export", "views"))
            found["their size, MB"] = f"{megabytes(airline.folder / 'views'):,.0f}"
    seconds = [bare_highs(problem)[0] for problem in sampled_problems(loaded, HIGHS_EVERY)]
    baseline = {"HiGHS alone": found["its flight dates"] * sum(seconds) / len(seconds)}
    return found, {step: f"{taken:,.0f}" for step, taken in (json.loads(steps) | baseline).items()}


def side_by_side(title, cases, columns):
    names = dict.fromkeys(name for column in columns for name in column)
    print_table([title, *cases], [[n, *(each.get(n, "") for each in columns)] for n in names])


def main():
    cases, folder = arguments(__doc__, ["40-all", "40-mixed", "200-all", "1000-all"])
    with installed(warehouse_of("paper", folder)) as small:  # compiles the loops
        small.run("optimize", f"--as-of={AS_OF}", "--set=model.method=decomposition")
    figures, steps = zip(*(measure(case, folder) for case in cases), strict=True)
    side_by_side("", cases, figures)
    side_by_side("seconds of the first run", cases, steps)


if __name__ == "__main__":
    main()
