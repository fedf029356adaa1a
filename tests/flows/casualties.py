"""Runs that die. Each has a process of its own, forked from one that has done the imports."""

import multiprocessing
import os
import pkgutil
import resource
import signal
import sys

from prefect.settings import PREFECT_API_URL, temporary_settings

from yieldtree.tasks.errors import YieldtreeError


def exit_status(target, *arguments):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["yieldtree.flows.optimize", "numba"])
    process = context.Process(target=target, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def killed(airline, url, function, word, calls):
    """SIGKILL just after the function's nth call whose arguments hold the word."""
    owner, _, name = f"yieldtree.tasks.{function}".rpartition(".")
    original = getattr(pkgutil.resolve_name(owner), name)

    def fatal(*arguments, **options):
        nonlocal calls
        result = original(*arguments, **options)
        calls -= word is None or word in arguments
        if not calls:
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(pkgutil.resolve_name(owner), name, fatal)
    _run(airline, url)


def out_of_space(airline, url, size):
    """The system refuses every write beyond `size` bytes of a file, as on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    _run(airline, url)


def _run(airline, url):
    with temporary_settings({PREFECT_API_URL: url}):
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the limit would hit a captured stderr too
        try:
            airline.optimize(0, "seed=1")
        except YieldtreeError:
            sys.exit(3)
