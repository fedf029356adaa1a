import os
import subprocess
import sys


def printed(code, **variables):
    own = {k: v for k, v in os.environ.items() if not k.startswith(("OPENBLAS", "MALLOC"))}
    return subprocess.check_output([sys.executable, "-c", code], env=own | variables, text=True)


def test_commands_limit_blas_before_numpy_starts_it_unless_the_user_has():
    code = (
        "import os, sys; from yieldtree.flows.cli import tune_process; tune_process(); "
        "print('numpy' in sys.modules, os.environ['OPENBLAS_NUM_THREADS'])"
    )
    assert printed(code).split() == ["False", "1"]
    assert printed(code, OPENBLAS_NUM_THREADS="3").split() == ["False", "3"]


def test_a_run_does_not_wait_for_libraries_that_it_may_never_need():
    code = "import sys, yieldtree.tasks.execution.jobs; print(*sys.modules)"
    loaded = set(printed(code).split())
    assert "yieldtree.tasks.model.solve" in loaded
    assert not loaded & {"cvxpy", "scipy.stats"}
