"""Write settings.md from the settings' own docstrings: python -m docs.write_settings"""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic_core import to_jsonable_python

from yieldtree.tasks.settings import setting_fields

PAGE = Path(__file__).with_name("settings.md")
OPENING = """# Settings

Every command reads `yieldtree.toml` if it is there, or the file that `--config` names, then each
`--set key=value`. An unknown key is an error. `yieldtree init` writes a file with all of them.

```toml
seed = 1

[tree]
leaves = 100
```

```sh
yieldtree optimize --set tree.leaves=100 --set model.overbooking_cap=0.1
```

In `--set`, `none` unsets a key, and lists and tables are written as in TOML.

| key | default | meaning |
|---|---|---|
"""


def page():
    rows = []
    for key, field in sorted(setting_fields(), key=lambda each: each[0].rpartition(".")[0]):
        default = to_jsonable_python(field.get_default(call_default_factory=True))
        meaning = " ".join(field.description.split())
        choices = [f"`{each}`" for each in get_args(field.annotation)]
        if get_origin(field.annotation) is Literal and not all(c in meaning for c in choices):
            meaning += f" One of {', '.join(choices)}."
        shown = "not set" if default is None else f"`{json.dumps(default)}`"
        rows.append(f"| `{key}` | {shown} | {meaning} |\n")
    return OPENING + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
