"""Adding, ending and listing the analysts' own overrides."""

import datetime as dt

from yieldtree.tasks.desk.reference import run_day
from yieldtree.tasks.desk.requests import Ending, Instruction, require_code, the_compartment
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import utc_now
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.warehouse.connection import Warehouse

KEYS = {
    "leg": "leg",
    "compartment": "compartment",
    "itinerary": "itinerary",
    "fare_class": "class",
    "pos": "point of sale",
}
_VALUES = {
    "demand_factor": "demand times {:g}",
    "min_level": "booking limits at least {:,}",
    "max_level": "booking limits at most {:,}",
    "authorized": "{:,} authorised",
}
PAST = ("ended", "flown")


def add_override(warehouse: Warehouse, instruction: Instruction) -> int:
    """Store it for the next run, and give its number."""
    if not instruction.reason.strip():
        raise InputError("An override needs a reason, for those who find it later.")
    row = _checked(warehouse, instruction)
    for other in list_overrides(warehouse):
        is_same = all(other[name] == row[name] for name in ("until", *KEYS, *_VALUES))
        if is_same and other["departure_date"] == row["departure"] and is_standing(other):
            raise InputError(f"Override {other['override_id']} says the same already.")
    return warehouse.value("queries/desk/overrides/add", now=utc_now(), **row)


def end_override(warehouse: Warehouse, ending: Ending) -> Record:
    """It stays on record, and the next run solves without it."""
    own = {row["override_id"]: row for row in list_overrides(warehouse, past=True)}
    if not (row := own.get(ending.override_id)):
        raise InputError(
            f"There is no override {ending.override_id}. See `yieldtree override list`."
        )
    if row["ended_at"]:
        raise InputError(f"Override {ending.override_id} was ended by {row['ended_by']} already.")
    warehouse.run("queries/desk/overrides/end", now=utc_now(), **ending.model_dump())
    return row


def try_out(warehouse: Warehouse, request: Instruction | Ending) -> Record:
    """Add or end an override for this connection alone, which may be a reader's."""
    warehouse.run("queries/desk/overrides/shadow")
    if isinstance(request, Ending):
        return end_override(warehouse, request)
    number = add_override(
        warehouse, request.model_copy(update={"reason": request.reason or "trial"})
    )
    return next(row for row in list_overrides(warehouse) if row["override_id"] == number)


def list_overrides(warehouse: Warehouse, *, past: bool = False) -> list[Record]:
    """With the input table's. Each has its `state`, and in words its `scope` and `effect`."""
    rows = warehouse.records("queries/desk/overrides/list", today=run_day(warehouse) or dt.date.min)
    return [
        row | {"scope": _scope(row), "effect": effect(row)}
        for row in rows
        if past or row["state"] not in PAST
    ]


def is_standing(row: Record) -> bool:
    """Whether it is an analyst's, and can still be ended."""
    return row["state"] in ("waiting", "published")


def effect(row: Record) -> str:
    if row["authorized"] == 0:
        return "closed"
    return ", ".join(
        text.format(row[name]) for name, text in _VALUES.items() if row[name] is not None
    )


def _scope(row: Record) -> str:
    return (
        ", ".join(f"{word} {row[key]}" for key, word in KEYS.items() if row[key]) or "all products"
    )


def _checked(warehouse: Warehouse, instruction: Instruction) -> Record:
    row: Record = instruction.model_dump()
    row |= {"until": instruction.until or instruction.departure}
    if (today := run_day(warehouse)) and row["until"] <= today:
        raise InputError(f"{row['until']} is no longer on sale: the controls are as of {today}.")
    (codes,) = warehouse.records("queries/desk/overrides/codes", **row)
    for key, word in KEYS.items():
        require_code(word, row[key], codes[key] or ())
    if row["authorized"] is not None and not (row["fare_class"] or row["compartment"]):
        row["compartment"] = the_compartment(row["leg"], codes["compartment"])
    return row
