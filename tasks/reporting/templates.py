"""The templates, styles and charts that the report and the desk share."""

import datetime as dt
from functools import cache
from importlib.resources import files

import jinja2

from yieldtree.tasks.reporting.departures import to_json
from yieldtree.tasks.reporting.tables import counted

ALERTS_OF_A_KIND = 50
_ASSETS = files("yieldtree.tasks.reporting") / "assets"


def assets(*names: str) -> str:
    """Their texts, one after another."""
    return "\n".join(_ASSETS.joinpath(name).read_text(encoding="utf-8") for name in names)


def in_words(date: dt.date) -> str:
    return f"{date:%a} {date.day} {date:%b %Y}"


def render(template: str, /, **content: object) -> str:
    return _environment().get_template(template).render(content)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(assets),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        extensions=["jinja2.ext.do"],
    )
    environment.filters |= {
        "json": to_json,
        "counted": counted,
        "number": lambda value, style: "" if value is None else format(value, style),
        "day": in_words,
    }
    return environment
