"""What the installed yieldtree offers its users, found through public names alone."""

import contextlib
import inspect
import io
import pkgutil
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

SCRIPT = Path(sys.executable).with_name("yieldtree")
FLOWS = (
    "yieldtree.flows.optimize.optimize",
    "yieldtree.flows.optimize.restart",
    "yieldtree.flows.backtest.backtest",
)


def command(*words, status=0):
    """Run `yieldtree` in this process, which saves its imports, and give what it printed."""
    printed, ended = io.StringIO(), 0
    with (
        mock.patch("sys.argv", ["yieldtree", *map(str, words)]),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        try:
            runpy.run_path(str(SCRIPT), run_name="__main__")
        except SystemExit as stop:
            ended = stop.code
    assert (ended or 0) == status, f"{words}: {printed.getvalue()}"
    return printed.getvalue()


def flags(name):
    """Those that a command's help lists. One that a description merely mentions does not count."""
    with mock.patch("typer.rich_utils.MAX_WIDTH", 200):
        text = re.sub(r"\x1b\[[\d;]*m", "", command(name, "--help"))
    rows = re.findall(r"^[│| *]+((?:--[\w-]+[ ,/]+)+)", text, re.MULTILINE)
    return sorted(re.findall(r"--[\w-]+", " ".join(rows)))


def parameters(name):
    """Of a function or flow, in order: name, kind, and whether it must be given."""
    found = pkgutil.resolve_name(name)
    return [
        [each.name, each.kind.name, each.default is each.empty and "VAR_" not in each.kind.name]
        for each in inspect.signature(getattr(found, "fn", found)).parameters.values()
    ]
