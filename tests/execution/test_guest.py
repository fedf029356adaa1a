"""The process that we run in: the caller's settings, its limits, and its cache of compiled code."""

import os
import subprocess
import sys

import pytest

from tests.flows.flights import QUICK, Airline, flights
from yieldtree.tasks.execution.memory import cgroup_limits

CALLER = """
import gc, logging, os, sys
import loky

log = logging.FileHandler(sys.argv[2], mode="w")
logging.basicConfig(handlers=[log], level=logging.DEBUG - 1)
logging.getLogger("numba").setLevel(logging.ERROR)
pool = loky.get_reusable_executor(1, timeout=None)
worker = pool.submit(os.getpid).result()

def state():
    root = logging.root
    collector = gc.isenabled(), gc.get_freeze_count(), gc.get_threshold()
    return collector, root.level, root.handlers[:], dict(os.environ)

before = state()
from yieldtree.flows.api import Project
settings = dict(each.split("=") for each in sys.argv[3:]) | {"run.batch_from": 1}
assert Project(sys.argv[1], settings=settings).optimize("2024-03-31").solved == 1
assert state() == before, (state(), before)
assert pool.submit(os.getpid).result() == worker
logging.info("still logging")
"""


def python(*arguments, **variables):
    own = {
        key: text for key, text in os.environ.items() if not key.startswith(("DO_NOT", "MALLOC"))
    }
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=own | variables, capture_output=True, errors="replace")


def test_the_api_leaves_its_caller_as_it_was(tmp_path, prefect_server):
    airline = Airline.loaded(tmp_path, flights(["A"], ahead=(2,)))
    done = python("-c", CALLER, airline.path, tmp_path / "own.log", *QUICK)
    assert done.returncode == 0, done.stderr
    assert "still logging" in (tmp_path / "own.log").read_text()


def test_a_command_prints_what_its_code_page_lacks():
    code = "from yieldtree.flows.cli import tune_process; tune_process(); print('Łódź')"
    assert python("-c", code, PYTHONIOENCODING="ascii").stdout == "\\u0141\\xf3d\\u017a\n"


def test_time_zones_are_known_on_a_system_without_them():
    code = "from yieldtree.tasks.settings import *; Settings(schedule={'timezone': 'Asia/Tokyo'})"
    assert python("-c", code, PYTHONTZPATH="").returncode == 0


@pytest.fixture
def loops(tmp_path):
    """A compiled caller, with a callee and a constant from another file."""

    def run(body="2 * x", constant=1):
        (tmp_path / "parts.py").write_text(
            "from yieldtree.tasks.domain.compiling import compiled_part\n"
            f"@compiled_part\ndef part(x): return {body}\n"
        )
        (tmp_path / "constants.py").write_text(f"EXTRA = {constant}\n")
        done = python("-B", tmp_path / "main.py")
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    (tmp_path / "main.py").write_text(
        "from yieldtree.tasks.domain.compiling import compiled\n"
        "from constants import EXTRA\nfrom parts import part\n"
        "@compiled\ndef whole(x): return part(x) + EXTRA\n"
        "print(whole(10), len(whole.stats.cache_hits))\n"
    )
    return run


def test_compiled_code_follows_an_upgrade_and_outlives_a_damaged_cache(loops, tmp_path):
    assert [loops(), loops()] == [["21", "0"], ["21", "1"]]
    assert loops("3 * x") == ["31", "0"]
    assert loops("3 * x", constant=2) == ["32", "0"]
    next(tmp_path.glob("__pycache__/*.nbi")).write_bytes(b"")
    assert [loops(), loops()] == [["21", "0"], ["21", "1"]]


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/a/rm.service", {"a/rm.service/memory.max": "max", "a/memory.max": "2000\n"}),
        ("0::/a/rm.service", {"a/rm.service/memory.max": "2000\n", "b/memory.max": "5"}),
        ("4:memory:/docker/1", {"memory/memory.limit_in_bytes": "2000\n"}),
    ],
)
def test_the_memory_limit_is_that_of_the_processs_own_groups(tmp_path, line, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": f"3:cpu:/b\n{line}\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cgroup_limits(tmp_path)) == [2000]


def test_a_run_ends_although_another_process_has_the_id_of_its_serve():
    waiting = [sys.executable, "-c", "input()"]
    code = "import time, yieldtree.flows; time.sleep({})"
    with subprocess.Popen(waiting, stdin=subprocess.PIPE) as stranger:
        assert python("-c", code.format(60), YIELDTREE_SERVE_PID=str(stranger.pid)).returncode == 1
        stranger.communicate(b"\n")
    assert python("-c", code.format(1), YIELDTREE_SERVE_PID=str(os.getpid())).returncode == 0
