"""The input tables: their columns, and the names by which files may call them.

A new input table takes an entry here, a migration that creates it, a line in
sql/definitions/stored_rows.sql, and its checks in sql/checks/rows/NAME.sql. Reading, merging, undo
and the template then follow.
"""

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
    WORD = auto()  # one of a few, in `WORDS`
    ZONE = auto()

    @property
    def is_text(self) -> bool:
        return not (self.is_number or self in (Kind.DATE, Kind.FLAG))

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
    "first_date last_date from_date",
    Kind.WHOLE: "capacity days_before from_days_before seats bookings min_level max_level "
    "day_offset min_days_before max_days_before",
    Kind.NUMBER: "demand cancellations rate",
    Kind.RATIO: "probability demand_factor min_load",
    Kind.MONEY: "fare refund denied_boarding_cost fare_paid value",
    Kind.FLAG: "exclude no_show",
    Kind.WEEKDAYS: "weekdays",
    Kind.TIME: "departs arrives",
    Kind.WORD: "action traffic",
    Kind.ZONE: "timezone",
}
WORDS = {
    "action": ("close", "open", "max_seats", "min_fare"),
    "traffic": ("none", "local", "connecting"),
}
DEFAULTS = {"seats": 1, "no_show": False}
# Columns that tell how to read a row, and are not stored.
CURRENCY, PASSENGER_TYPE = "currency", "passenger_type"


def kind_of(column: str) -> Kind:
    return next((kind for kind, names in _KINDS.items() if column in names.split()), Kind.CODE)


@dataclass(frozen=True)
class Table:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    key: tuple[str, ...]  # what makes a row the same one, though its other values differ

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def file_columns(self) -> tuple[str, ...]:
        has_money = any(kind_of(column) is Kind.MONEY for column in self.columns)
        columns = (*self.columns, CURRENCY) if has_money else self.columns
        return (*columns, PASSENGER_TYPE) if "status" in columns else columns

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([(column, kind_of(column).arrow) for column in self.columns])


def _table(name: str, key: str, required: str, optional: str = "") -> Table:
    return Table(name, *(tuple(names.split()) for names in (required, optional, key)))


# In the order of loading: each may refer to those before it.
_TABLES = (
    _table("stations", key="station", required="station timezone"),
    _table(
        "exchange_rates", key="currency from_date", required="currency rate", optional="from_date"
    ),
    _table(
        "seats",
        key="compartment route service",
        required="compartment capacity",
        optional="route service denied_boarding_cost",
    ),
    _table(
        "legs",
        key="leg compartment departure_date",
        required="leg compartment capacity",
        optional="departure_date origin destination denied_boarding_cost",
    ),
    _table(
        "restrictions",
        key="service origin destination first_date last_date weekdays",
        required="service traffic",
        optional="origin destination first_date last_date weekdays",
    ),
    _table(
        "flights",
        key="leg compartment first_date last_date weekdays",
        required="leg first_date last_date compartment capacity",
        optional="weekdays origin destination departs arrives denied_boarding_cost succeeds",
    ),
    _table("itineraries", key="itinerary", required="itinerary leg", optional="day_offset"),
    _table(
        "fare_classes",
        key="fare_class leg",
        required="fare_class compartment",
        optional="leg replaced_by family",
    ),
    _table(
        "fares",
        key="itinerary fare_class pos from_days_before departure_date",
        required="itinerary fare_class pos fare",
        optional="refund from_days_before departure_date",
    ),
    _table(
        "market_fares",
        key="origin destination fare_class pos from_days_before departure_date",
        required="origin destination fare_class pos fare",
        optional="refund from_days_before departure_date",
    ),
    _table("dcps", key="days_before", required="days_before"),
    _table(
        "departures",
        key="departure_date leg",
        required="departure_date",
        optional="leg event exclude",
    ),
    _table(
        "bookings",
        key="departure_date itinerary fare_class pos booked_on",
        required="departure_date itinerary fare_class pos booked_on",
        optional="cancelled_on seats no_show booking_id status fare_paid",
    ),
    _table(
        "segments",
        key="pnr departure_date leg origin",
        required="pnr departure_date leg fare_class pos booked_on",
        optional="cancelled_on seats no_show status fare_paid origin destination",
    ),
    _table(
        "snapshots",
        key="departure_date days_before itinerary fare_class pos",
        required="departure_date days_before itinerary fare_class pos bookings",
        optional="cancellations",
    ),
    _table(
        "closures",
        key="departure_date fare_class closed_from itinerary pos leg",
        required="departure_date fare_class closed_from closed_until",
        optional="itinerary pos leg",
    ),
    _table(
        "availability",
        key="departure_date observed_on fare_class leg itinerary pos",
        required="departure_date observed_on fare_class seats",
        optional="leg itinerary pos",
    ),
    _table(
        "scenarios",
        key="scenario days_before itinerary fare_class pos departure_date",
        required="scenario probability days_before itinerary fare_class pos demand",
        optional="cancellations departure_date",
    ),
    _table(
        "overrides",
        key="departure_date until itinerary fare_class pos",
        required="departure_date",
        optional="until itinerary fare_class pos demand_factor min_level max_level reason",
    ),
    _table(
        "rules",
        key="action itinerary leg fare_class pos first_date last_date weekdays "
        "min_days_before max_days_before min_load",
        required="action",
        optional="value itinerary leg fare_class pos first_date last_date weekdays "
        "min_days_before max_days_before min_load reason",
    ),
)
TABLES = {table.name: table for table in _TABLES}
# The input tables, and the one that a load derives from them.
STORED = TABLES | {"built_itineraries": replace(TABLES["itineraries"], name="built_itineraries")}
# A file named after a key may hold the other table instead, if its columns say so.
STAND_INS = {"legs": "flights", "fares": "market_fares", "bookings": "segments"}


def table_named(name: str) -> Table | None:
    return next((table for table in TABLES.values() if plain(table.name) == plain(name)), None)
