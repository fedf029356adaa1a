"""Messages name a command's flags. For a run started in Prefect, name its parameters instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from prefect.runtime import deployment

from yieldtree.tasks.domain.errors import YieldtreeError

_FIELDS = {flag: flag for flag in ("ahead", "dcp", "departure", "leg", "replay", "until")}
_FIELDS |= {"all": "solve_all", "as-of": "as_of", "from": "first", "to": "last"}
_FIELDS |= {"set": "assignments", "warehouse": "warehouse"}
_COMMAND_OR_FLAG = re.compile(rf"`[^`]*`|--({'|'.join(_FIELDS)})(?![\w-])")


def form_words(message: str) -> str:
    """Whole commands, which stand in backticks, stay as they are."""
    if not deployment.id:
        return message
    return _COMMAND_OR_FLAG.sub(lambda hit: f"`{_FIELDS[hit[1]]}`" if hit[1] else hit[0], message)


@contextmanager
def in_form_words() -> Iterator[None]:
    try:
        yield
    except YieldtreeError as error:
        error.args = (form_words(str(error)), *error.args[1:])
        raise
