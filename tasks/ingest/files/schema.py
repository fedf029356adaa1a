"""The input tables: their columns, and the names by which files may call them."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import pyarrow as pa

from yieldtree.tasks.domain.spelling import plain


class Kind(Enum):
    CODE = auto()
    ID = auto()  # a code that seldom repeats
    TEXT = auto()
    DATE = auto()
    WHOLE = auto()
    NUMBER = auto()
    RATIO = auto()  # may be written as a percentage
    MONEY = auto()  # may carry a currency sign
    FLAG = auto()
    WEEKDAYS = auto()
    TIME = auto()
    ACTION = auto()

    @property
    def is_text(self) -> bool:
        return self in (Kind.CODE, Kind.ID, Kind.TEXT, Kind.WEEKDAYS, Kind.TIME, Kind.ACTION)

    @property
    def is_number(self) -> bool:
        return self in (Kind.WHOLE, Kind.NUMBER, Kind.RATIO, Kind.MONEY)

    @property
    def arrow(self) -> pa.DataType:
        types = {Kind.DATE: pa.date32(), Kind.WHOLE: pa.int32(), Kind.FLAG: pa.bool_()}
        return types.get(self, pa.string() if self.is_text else pa.float64())


_KINDS = {
    Kind.ID: "booking_id pnr",
    Kind.TEXT: "event reason",
    Kind.DATE: "departure_date booked_on cancelled_on closed_from closed_until until observed_on "
    "first_date last_date",
    Kind.WHOLE: "capacity days_before from_days_before seats bookings min_level max_level "
    "day_offset min_days_before max_days_before",
    Kind.NUMBER: "demand cancellations",
    Kind.RATIO: "probability demand_factor min_load",
    Kind.MONEY: "fare refund denied_boarding_cost fare_paid value",
    Kind.FLAG: "exclude no_show",
    Kind.WEEKDAYS: "weekdays",
    Kind.TIME: "departs arrives",
    Kind.ACTION: "action",
}
DEFAULTS = {"seats": 1, "no_show": False}
CURRENCY = "currency"  # a column that files with money may have; it is checked, not stored


def kind_of(column: str) -> Kind:
    return next((kind for kind, names in _KINDS.items() if column in names.split()), Kind.CODE)


@dataclass(frozen=True)
class Table:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def file_columns(self) -> tuple[str, ...]:
        has_money = any(kind_of(column) is Kind.MONEY for column in self.columns)
        return (*self.columns, CURRENCY) if has_money else self.columns

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([(column, kind_of(column).arrow) for column in self.columns])


TABLES = {
    name: Table(name, tuple(required.split()), tuple(optional.split()))
    for name, required, optional in [
        (
            "legs",
            "leg compartment capacity",
            "departure_date origin destination denied_boarding_cost",
        ),
        (
            "flights",
            "leg first_date last_date compartment capacity",
            "weekdays origin destination departs arrives denied_boarding_cost succeeds",
        ),
        ("itineraries", "itinerary leg", "day_offset"),
        ("fare_classes", "fare_class compartment", "leg replaced_by family"),
        ("fares", "itinerary fare_class pos fare", "refund from_days_before departure_date"),
        (
            "market_fares",
            "origin destination fare_class pos fare",
            "refund from_days_before departure_date",
        ),
        ("dcps", "days_before", ""),
        ("departures", "departure_date", "leg event exclude"),
        (
            "bookings",
            "departure_date itinerary fare_class pos booked_on",
            "cancelled_on seats no_show booking_id status fare_paid",
        ),
        (
            "segments",
            "pnr departure_date leg fare_class pos booked_on",
            "cancelled_on seats no_show status fare_paid origin destination",
        ),
        (
            "snapshots",
            "departure_date days_before itinerary fare_class pos bookings",
            "cancellations",
        ),
        ("closures", "departure_date fare_class closed_from closed_until", "itinerary pos leg"),
        ("availability", "departure_date observed_on fare_class seats", "leg itinerary pos"),
        (
            "scenarios",
            "scenario probability days_before itinerary fare_class pos demand",
            "cancellations departure_date",
        ),
        (
            "overrides",
            "departure_date",
            "until itinerary fare_class pos demand_factor min_level max_level reason",
        ),
        (
            "rules",
            "action",
            "value itinerary leg fare_class pos first_date last_date weekdays min_days_before "
            "max_days_before min_load reason",
        ),
    ]
}
# With the one that loads fill by themselves.
STORED = TABLES | {"built_itineraries": replace(TABLES["itineraries"], name="built_itineraries")}
# The table that a file of each name may plainly hold in place of its own.
STAND_INS = {"legs": "flights", "fares": "market_fares", "bookings": "segments"}


def table_named(name: str) -> Table | None:
    return next((table for table in TABLES.values() if plain(table.name) == plain(name)), None)
