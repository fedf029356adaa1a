"""Write settings.md from the settings themselves: python -m docs.write_settings"""

from collections import defaultdict
from pathlib import Path
from typing import Literal, Union, get_args, get_origin

from yieldtree.tasks.settings import setting_fields

PAGE = Path(__file__).with_name("settings.md")
OPENING = """# Settings

`yieldtree init` writes `yieldtree.toml`, which explains every setting and gives its default. It
leaves an existing file alone, so run `yieldtree init FOLDER` on a new folder for a fresh copy.

Every command reads `yieldtree.toml` if it is there, or the file that `--config` names, and then
each `--set`. An unknown key is an error.

```sh
yieldtree optimize --set tree.leaves=100 --set model.overbooking_cap=0.1
```

In `--set`, `none` unsets a key, and lists and tables are written as in TOML.

| section | governs | keys, with their choices |
|---|---|---|
"""
TOPICS = {
    "": "random draws",
    "backtest": "the [backtest](backtest.md)",
    "demand": "the [forecast](demand.md) and [sell-up](families.md)",
    "desk": "the [desk](desk.md)",
    "drift": "[what is due](operations.md#what-is-due)",
    "export": "[exports](handover.md#export)",
    "handover": "the [hand-over](handover.md)",
    "limits": "a run's size",
    "load": "[reading](inputs.md) and [merging](loading.md) files",
    "model": "the [programme](method.md#the-programme)",
    "report": "the [report](desk.md#the-report)",
    "retention": "pruning old runs",
    "run": "[parallel work](operations.md#parallel-work) and retries",
    "scenarios": "the [fan](demand.md#the-fan)",
    "schedule": "the [nightly run](operations.md#the-nightly-run)",
    "server": "[signing in](operations.md#signing-in)",
    "tree": "the [tree](method.md#the-tree)",
}


def choices(annotation):
    """The values of a setting that takes one of a few, whether or not it may be unset."""
    types = get_args(annotation) if get_origin(annotation) is Union else [annotation]
    return [value for each in types if get_origin(each) is Literal for value in get_args(each)]


def page():
    keys = defaultdict(list)
    for key, field in setting_fields():
        section, _, name = key.rpartition(".")
        allowed = ", ".join(f"`{each}`" for each in choices(field.annotation))
        keys[section].append(f"`{name}` ({allowed})" if allowed else f"`{name}`")
    rows = [
        f"| {f'`{section}`' if section else 'none'} | {TOPICS[section]} | {', '.join(names)} |\n"
        for section, names in sorted(keys.items())
    ]
    return OPENING + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
