"""Building and solving one programme: node form, compact form, bare HiGHS and decomposition."""

import time

import highspy
import numpy as np
from scipy import sparse

from benchmarks.problems import arguments, problem_of, warehouse_of
from benchmarks.tables import print_table
from yieldtree.tasks.model.compact import compact_form
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings.model import ModelSettings

NODE_FORM_UP_TO = 20  # products
REPEAT_UNDER = 2.0  # seconds: quick solves count the best of five


def bare_highs(problem):
    """Seconds in HiGHS alone, and its optimum, given the rows and columns that CVXPY gets."""
    form = compact_form(problem)
    matrix, room = form.capacity_rows(), form.room.ravel()
    binds = matrix @ form.upper > room + 1e-9
    penalty = np.outer(form.end_probability, problem.limits.penalty).ravel()[binds]
    soft, contested = np.isfinite(penalty), matrix[binds].sum(axis=0) > 0
    denied = -sparse.eye_array(len(penalty), format="csc")[:, soft]
    matrix = sparse.hstack([matrix[binds][:, contested], denied], format="csc")

    programme = highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.col_cost_ = np.concatenate([-form.value[contested], penalty[soft]])
    programme.col_lower_ = np.zeros(matrix.shape[1])
    programme.col_upper_ = np.concatenate([form.upper[contested], np.full(soft.sum(), np.inf)])
    programme.row_lower_, programme.row_upper_ = np.full(len(penalty), -np.inf), room[binds]
    programme.a_matrix_.start_, programme.a_matrix_.index_ = matrix.indptr, matrix.indices
    programme.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.passModel(programme)
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    certain = form.constant + form.value[~contested].clip(0) @ form.upper[~contested]
    return seconds, certain - highs.getObjectiveValue()


def best_of(run):
    """`run` returns its seconds first."""
    first = run()
    more = [run() for _ in range(4)] if first[0] < REPEAT_UNDER else []
    return min([first, *more], key=lambda result: result[0])


def timed(problem, **settings):
    def run():
        solution = solve(problem, ModelSettings(**settings))
        return solution.seconds, solution

    return best_of(run)


def row(case, problem):
    solve(problem, ModelSettings(method="decomposition", gap=0.5))  # compiles
    bare, optimum = best_of(lambda: bare_highs(problem))
    compact, exact = timed(problem, method="cvxpy")
    decomposed, near = timed(problem, method="decomposition")
    node = "-"
    assert np.isclose(exact.revenue, optimum), "bare HiGHS solved another programme"
    if problem.tree.products <= NODE_FORM_UP_TO:
        seconds, solution = timed(problem, form="node")
        assert np.isclose(solution.revenue, optimum), "the node form has another optimum"
        node = f"{seconds:.3g} ({seconds / compact:.0f} x compact)"
    price_error = np.abs(near.prices[0] - exact.prices[0]).sum() / exact.prices[0].sum()
    return [
        case,
        f"{len(compact_form(problem).node):,}",
        node,
        f"{bare:.3g}",
        f"{compact:.3g} ({compact / bare:.1f} x bare)",
        f"{decomposed:.3g} ({decomposed / bare:.2f} x bare)",
        f"{near.gap:.3%}",
        f"{price_error:.1%}",
    ]


def main():
    cases, folder = arguments(__doc__, ["paper", "6-legs", "12-legs", "40-legs"])
    seconds = ["node form, s", "bare HiGHS, s", "compact form, s", "decomposition, s"]
    print_table(
        ["case", "variables", *seconds, "its gap", "its root prices differ by"],
        (row(case, problem_of(warehouse_of(case, folder))) for case in cases),
    )
    print("Targets: for the paper's flight the node form takes at least 40 times the compact")
    print("form's time; at 40 legs, model and solve take at most 2.5 times bare HiGHS.")


if __name__ == "__main__":
    main()
