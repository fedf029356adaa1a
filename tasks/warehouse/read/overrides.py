"""Matching overrides and rules to departures. The query matches their keys to products."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Sparse
from yieldtree.tasks.domain.departure import Departure, seats_below_load
from yieldtree.tasks.domain.instructions import describe_scope
from yieldtree.tasks.domain.overrides import Override
from yieldtree.tasks.warehouse.read.selection import Selection

_VALUES = ("demand_factor", "min_level", "max_level", "reason", "key")
_PLACED = ("override_id", "leg", "compartment", "fare_class", "authorized")


class Dated(NamedTuple):
    """An override with its dates. It covers the seats `shift` after each of them."""

    first: dt.date
    last: dt.date
    weekdays: str  # as digits, with 1 for Monday; "" for all
    shift: dt.timedelta
    override: Override

    def covers(self, seat_date: dt.date) -> bool:
        date = seat_date - self.shift
        is_its_day = not self.weekdays or str(date.isoweekday()) in self.weekdays
        return self.first <= date <= self.last and is_its_day


def read_overrides(selection: Selection, scopes: dict[int, Sparse]) -> dict[int, list[Dated]]:
    """By the network's number, in order of precedence."""
    found = defaultdict(list)
    for row in selection.warehouse.records(
        "queries/warehouse/read/overrides", as_of=selection.catalogue.as_of
    ):
        dates = row["departure_date"] or dt.date.min, row["until"] or dt.date.max
        override = _override(row, scopes[row["network"]])
        dated = Dated(*dates, row["weekdays"], dt.timedelta(row["shift"]), override)
        found[row["network"]].append(dated)
    return found


def with_overrides(departure: Departure, dated: list[Dated]) -> Departure:
    """The departure with the overrides that cover its date.

    An override comes once for each day offset of its products. Parts treated alike are joined.
    """
    applying = (each.override for each in dated if each.covers(departure.date))
    overrides = []
    for _, group in groupby(applying, _treatment):
        parts = list(group)
        joined = replace(parts[0], products=np.concatenate([each.products for each in parts]))
        overrides.append(replace(joined, trigger=_trigger(departure, joined)))
    return replace(departure, overrides=tuple(overrides))


def _override(row: dict[str, Any], scopes: Sparse) -> Override:
    covered = scopes.indices[scopes.indptr[row["scope"]] : scopes.indptr[row["scope"] + 1]]
    fields = {name: row[name] for name in _VALUES}
    if row["override_id"] or row["action"]:  # a file's overrides keep their fingerprints
        fields |= {name: row[name] for name in _PLACED}
        fields["is_leg_date"] = row["shift"] == 0 or bool(row["leg"] and row["itinerary"])
    if row["action"]:
        fields |= {name: row[name] for name in ("action", "value", "min_load")}
        for name in ("min_days_before", "max_days_before"):
            fields[name] = None if row[name] is None else row[name] + row["shift"]
    scope = describe_scope(row, by_columns=not row["action"])  # part of the fingerprint
    return Override(covered.astype(np.int64), scope=scope, **fields)


def _treatment(each: Override) -> tuple[object, ...]:
    is_leg_date = each.action and each.leg and each.is_leg_date
    return each.key, each.min_days_before, each.max_days_before, is_leg_date


def _trigger(departure: Departure, rule: Override) -> tuple[object, ...]:
    """The booking state that a rule's effect depends on, so that a change makes the date due.

    Empty unless it is a rule that applies on the first selling day.
    """
    if not rule.action or not rule.covers_day(departure.days_before - 1):
        return ()
    uses, booked = departure.network.uses, departure.booked
    covered = uses[:, rule.products]
    own, is_watched = rule.products, np.diff(covered.indptr) > 0
    if rule.min_load is not None:
        is_watched &= seats_below_load(departure, rule, np.ceil(booked)) <= 0
        own = own[covered.T @ is_watched > 0]
    if rule.action == "min_fare":
        own = own[departure.fares.fare[departure.fare_step, own] < rule.value]
    # Limits include the bookings held at the solve, so a cancellation would reopen a closed
    # product.
    held = 0.0 if rule.action == "open" else booked[own].sum()
    # An authorization counts the other classes' bookings too.
    load = (uses @ booked)[is_watched].sum() if rule.action == "max_seats" else 0.0
    return own, float(held), float(load)
