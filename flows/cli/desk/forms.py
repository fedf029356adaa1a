"""The fields of the desk's forms, and the requests that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self, TypeAlias
from urllib.parse import urlencode

from yieldtree.tasks.desk.requests import (
    Change,
    Day,
    FieldError,
    Group,
    Instruction,
    Request,
    Rule,
    Signed,
)
from yieldtree.tasks.domain.errors import InputError

Fields: TypeAlias = dict[str, str]

_CAPACITY = "capacity:"  # and the compartment, in a field's name
_OF_PRODUCTS = ("demand_factor", "min_level", "max_level")
# The form's name for a request's field, where the form has none of that name.
_STANDS_IN = dict.fromkeys(("authorized", *_OF_PRODUCTS), "value") | {"itinerary": "journey"}


class Place(Request):
    leg: str
    date: Day


@dataclass(frozen=True)
class Form:
    """What was typed into one form of a page, and what is wrong with it."""

    name: str = ""
    typed: Mapping[str, str] = field(default_factory=dict)
    faults: Mapping[str, str] = field(default_factory=dict)  # by field; "" for the form as a whole

    @classmethod
    def refused(cls, fields: Fields, error: InputError) -> Self:
        shown = fields.keys() - (Place.model_fields if "date" in fields else ()) - {"page", "show"}
        given = error.faults if isinstance(error, FieldError) else {"": str(error)}
        faults = {}
        for name, fault in given.items():
            beside = next((each for each in (name, _STANDS_IN.get(name)) if each in shown), "")
            faults[beside or ""] = fault
        return cls(fields.get("form", ""), fields, faults)


UNSENT = Form()


def link(path: str, /, **query: object) -> str:
    given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
    return f"{path}?{given}" if given else path


def pick(fields: Fields, kind: type[Request]) -> Fields:
    """The fields that such a request has."""
    return {name: value for name, value in fields.items() if name in kind.model_fields}


def place(fields: Fields) -> Fields:
    """The flight whose page a form came from, if any."""
    return pick(fields, Place) if "date" in fields else {}


def back(fields: Fields, **query: object) -> str:
    """The page that a form came from."""
    if "date" in fields:
        return link("/flight", **place(fields), **query)
    return link("/" if fields.get("from") == "queue" else "/overrides", **query)


def instruction(fields: Fields) -> Instruction:
    """The form has one `value`, whose meaning is its `action`."""
    action, fare_class = fields.get("action", ""), fields.get("fare_class")
    value = "0" if action == "close" else fields.get("value")
    given = pick(fields, Signed) | {"departure": fields.get("date"), "leg": fields.get("leg")}
    given |= {"until": fields.get("until"), "fare_class": fare_class}
    if action in ("close", "authorized"):
        if not fare_class:
            raise FieldError({"fare_class": "Choose a class."})
        given["authorized"] = value
    elif action == "capacity":
        given |= {"fare_class": None, "compartment": fields.get("compartment"), "authorized": value}
    elif action in _OF_PRODUCTS:
        given[action] = value
        if fields.get("journey"):
            given |= {"leg": None, **_journey(fields)}
    else:
        raise FieldError({"action": "Choose what to do."})
    if not value:
        raise FieldError({"value": "Enter a number."})
    return Instruction.of(**given)


def rule(fields: Fields) -> Rule:
    """The form takes the load in per cent."""
    load = fields.get("min_load", "").rstrip("% ")
    return Rule.of(**pick(fields, Rule) | {"min_load": load and f"{load}%"})


def change(fields: Fields) -> Change:
    seats = {
        name.removeprefix(_CAPACITY): count
        for name, count in fields.items()
        if name.startswith(_CAPACITY) and count
    }
    given = {"legs": [fields.get("leg")], "departure": fields.get("date"), "capacity": seats}
    return Change.of(**pick(fields, Change) | given)


def group(fields: Fields) -> Group:
    return Group.of(**pick(fields, Group) | _journey(fields))


def _journey(fields: Fields) -> Fields:
    date, _, itinerary = fields.get("journey", "").partition(" ")
    return {"departure": date, "itinerary": itinerary}
