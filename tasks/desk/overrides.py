"""Adding, ending and listing the analysts' own overrides and rules, which share their numbers."""

import datetime as dt

from yieldtree.tasks.desk.reference import run_day
from yieldtree.tasks.desk.requests import (
    Ending,
    FieldError,
    Instruction,
    Rule,
    require_code,
    the_compartment,
)
from yieldtree.tasks.desk.services import by_leg
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.instructions import KEYS, describe_effect, describe_scope
from yieldtree.tasks.domain.runs import utc_now
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.warehouse.connection import Warehouse

PAST = ("ended", "flown")

_QUERIES = "queries/desk/overrides"
_CONTENT = (  # all that tells two rows of `instructions` apart in their effect
    *("departure_date", "until", "weekdays", "min_days_before", "max_days_before", "min_load"),
    *(*KEYS, "action", "value", "demand_factor", "min_level", "max_level", "authorized"),
)


def add_override(warehouse: Warehouse, request: Instruction | Rule) -> list[int]:
    """Store it for the next run, and give its number; for a whole service, that of each leg's."""
    require_reason(request)
    with warehouse.transaction():
        return [_add(warehouse, each) for each in by_leg(warehouse, request)]


def _add(warehouse: Warehouse, request: Instruction | Rule) -> int:
    row = checked_row(warehouse, request)
    for other in filter(is_standing, list_overrides(warehouse)):  # the latest first
        if all(other[name] == row[name] for name in _CONTENT):
            raise InputError(
                f"{other['noun'].title()} {other['override_id']} says the same already."
            )
        if _may_overlap(other, row):  # so an earlier one like it may have been overruled
            break
    query = "add_rule" if isinstance(request, Rule) else "add"
    return warehouse.value(f"{_QUERIES}/{query}", now=utc_now(), **row)


def require_reason(request: Instruction | Rule) -> None:
    if not request.reason.strip():
        noun = "A rule" if isinstance(request, Rule) else "An override"
        raise FieldError({"reason": f"{noun} needs a reason, for those who find it later."})


def end_override(warehouse: Warehouse, ending: Ending) -> Record:
    """It stays on record, and the next run solves without it."""
    row = find_standing(warehouse, str(ending.override_id))
    warehouse.run(f"{_QUERIES}/end", now=utc_now(), **ending.model_dump())
    return row


def find_standing(warehouse: Warehouse, key: str) -> Record:
    rows = {row["key"]: row for row in list_overrides(warehouse, past=True)}
    if not (row := rows.get(key)):
        raise InputError(f"There is no override or rule {key}. See `yieldtree override list`.")
    if row["ended_at"]:
        raise InputError(f"{row['noun'].title()} {key} was ended by {row['ended_by']} already.")
    return row


def try_out(warehouse: Warehouse, request: Instruction | Rule) -> list[Record]:
    """Add it to temporary copies of the tables, so that a read-only connection can preview it."""
    warehouse.run(f"{_QUERIES}/shadow")
    signed = request.model_copy(update={"reason": request.reason or "trial"})
    return [find_standing(warehouse, str(number)) for number in add_override(warehouse, signed)]


def list_overrides(warehouse: Warehouse, *, past: bool = False) -> list[Record]:
    """Rules too, and the input tables'. Each has its `state`, and in words `scope` and `effect`."""
    rows = warehouse.records(f"{_QUERIES}/list", today=run_day(warehouse) or dt.date.min)
    return [
        row | {"scope": describe_scope(row), "effect": describe_effect(row)}
        for row in rows
        if past or row["state"] not in PAST
    ]


def is_standing(row: Record) -> bool:
    """Whether it is an analyst's, and can still be ended."""
    return row["state"] in ("waiting", "published")


def checked_row(warehouse: Warehouse, request: Instruction | Rule) -> Record:
    """As a row of `instructions`, if its codes exist and its dates are still on sale."""
    row: Record = dict.fromkeys(_CONTENT) | request.model_dump()
    if isinstance(request, Rule):
        row |= {"departure_date": request.first_date, "until": request.last_date}
    else:
        row |= {"departure_date": request.departure, "until": request.until or request.departure}
    if (today := run_day(warehouse)) and (row["until"] or dt.date.max) <= today:
        fault = f"{row['until']} is no longer on sale: the controls are as of {today}."
        raise FieldError({"last_date" if isinstance(request, Rule) else "until": fault})
    (codes,) = warehouse.records(f"{_QUERIES}/codes", **row)
    for key in KEYS:
        require_code(key, row[key], codes[key] or ())
    if row["authorized"] is not None and not (row["fare_class"] or row["compartment"]):
        row["compartment"] = the_compartment(row["leg"], codes["compartment"])
    return row


def _may_overlap(one: Record, other: Record) -> bool:
    first = max(row["departure_date"] or dt.date.min for row in (one, other))
    last = min(row["until"] or dt.date.max for row in (one, other))
    differs = any(one[key] and other[key] and one[key] != other[key] for key in KEYS[1:])
    return first <= last and not differs
