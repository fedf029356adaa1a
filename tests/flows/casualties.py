"""Runs that meet a mishap. Each is forked from a process that has done the imports."""

import multiprocessing
import os
import pkgutil
import resource
import signal
import sys

from prefect.settings import PREFECT_API_URL, temporary_settings

from yieldtree.tasks.domain.errors import YieldtreeError

REPORTED = 3  # the exit status after an error that the command line would put in words


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    """From now on the system refuses to write beyond a file's first bytes."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # a captured stderr is a file too
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


def exit_status(airline, url, mishap, moment):
    """`moment` is (function, word, n): after its nth call whose arguments hold the word."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["yieldtree.flows.optimize", "numba"])
    process = context.Process(target=_run, args=(airline, url, mishap, *moment))
    process.start()
    process.join()
    return process.exitcode


def _run(airline, url, mishap, function, word, calls):
    owner, _, name = f"yieldtree.tasks.{function}".rpartition(".")
    original = getattr(pkgutil.resolve_name(owner), name)

    def watched(*arguments, **options):
        nonlocal calls
        result = original(*arguments, **options)
        calls -= word is None or word in arguments
        if not calls:
            mishap()
        return result

    setattr(pkgutil.resolve_name(owner), name, watched)
    with temporary_settings({PREFECT_API_URL: url}):
        try:
            airline.optimize(0, "seed=1")
        except YieldtreeError:
            sys.exit(REPORTED)
