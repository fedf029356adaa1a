"""Overrides and rules in words. A row is one of the view `instructions`."""

from collections.abc import Mapping
from typing import Any, Literal

RuleAction = Literal["close", "open", "max_seats", "min_fare"]

KEY_NAMES = {
    "leg": "leg",
    "compartment": "compartment",
    "itinerary": "itinerary",
    "fare_class": "class",
    "pos": "point of sale",
}
KEYS = tuple(KEY_NAMES)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_EFFECTS = {
    "demand_factor": "demand times {:g}",
    "min_level": "booking limits at least {:,.0f}",
    "max_level": "booking limits at most {:,.0f}",
    "authorized": "{:,.0f} authorised",
    "capacity": "{:,.0f} authorised",
    "close": "closed",
    "open": "kept open",
    "max_seats": "at most {:,.0f} booked on a flight",
    "min_fare": "no fare under {:,.2f}",
}


def describe_scope(row: Mapping[str, Any], *, by_columns: bool = False) -> str:
    """Its keys, and a rule's conditions."""
    keys = [f"{key if by_columns else KEY_NAMES[key]} {row[key]}" for key in KEYS if row[key]]
    conditions = _weekdays(row["weekdays"]), _days(row), _load(row["min_load"])
    return ", ".join([*(keys or ["all products"]), *filter(None, conditions)])


def describe_action(action: str, value: float | None) -> str:
    return "closed" if action == "authorized" and not value else _EFFECTS[action].format(value)


def describe_effect(row: Mapping[str, Any]) -> str:
    if row["action"]:
        return describe_action(row["action"], row["value"])
    given = (name for name in _EFFECTS if row.get(name) is not None)
    return ", ".join(describe_action(name, row[name]) for name in given)


def _weekdays(digits: str | None) -> str:
    names = [f"{name}s" for day, name in enumerate(WEEKDAYS, 1) if str(day) in (digits or "")]
    if len(names) in (0, len(WEEKDAYS)):
        return ""
    return "on " + " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _days(row: Mapping[str, Any]) -> str:
    given = {"from": row["max_days_before"], "until": row["min_days_before"]}
    bounds = " ".join(f"{word} {days}" for word, days in given.items() if days is not None)
    if not bounds:
        return ""
    return f"{bounds} {'day' if bounds.endswith(' 1') else 'days'} before departure"


def _load(share: float | None) -> str:
    return "" if share is None else f"once {100 * share:g}% full"
