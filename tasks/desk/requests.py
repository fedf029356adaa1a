"""What an analyst may ask for, checked alike from a form, the command line and Python."""

import datetime as dt
import difflib
import getpass
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import PydanticCustomError

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.instructions import KEY_NAMES, RuleAction
from yieldtree.tasks.warehouse.timetable import weekdays_in, written_weekdays

Day = Annotated[dt.date, Field(ge=dt.date(1900, 1, 1), le=dt.date(2999, 12, 31))]
Days = Annotated[int, Field(ge=0, le=10_000)]
Seats = Annotated[int, Field(ge=0, le=1_000_000)]
Factor = Annotated[float, Field(ge=0, le=1000)]

_REVERSED = "The last date lies before the first."
_FAULTS = {  # by the start of pydantic's name for them
    "missing": "This is needed.",
    "int_": "Enter a whole number.",
    "float_": "Enter a number.",
    "finite_number": "Enter a number.",
    "date_": "Enter a date, such as 2027-03-05.",
    "greater_than_equal": "Enter {ge} or more.",
    "greater_than": "Enter more than {gt}.",
    "less_than_equal": "Enter {le} or less.",
    "literal_error": "Choose {expected}.",
    "extra_forbidden": "There is no such option.",
}


class FieldError(InputError):
    """A form shows each of the `faults` beside its field."""

    def __init__(self, faults: Mapping[str, str], message: str = "") -> None:
        super().__init__(faults, message)
        self.faults, self.message = faults, message or " ".join(faults.values())

    def __str__(self) -> str:
        return self.message


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, **given: object) -> Self:
        """A blank counts as not given."""
        try:
            return cls.model_validate({k: v for k, v in given.items() if v not in (None, "")})
        except ValidationError as error:
            faults = {":".join(map(str, e["loc"])): _in_words(e) for e in error.errors()}
            message = " ".join(f"{name.rstrip(':')}: {fault}" for name, fault in faults.items())
            raise FieldError(faults, message) from None


def _in_words(error: Mapping[str, Any]) -> str:
    text = next((text for kind, text in _FAULTS.items() if error["type"].startswith(kind)), None)
    bounds = {
        name: f"{value:,.0f}" if isinstance(value, int | float) else value
        for name, value in error.get("ctx", {}).items()
    }
    return text.format_map(bounds) if text else f"{error['msg']}."


class Dates(Request):
    first: Day | None = None
    last: Day | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        _refuse(("last", self.first and self.last and self.last < self.first, _REVERSED))
        return self


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


class Signed(Request):
    author: str = Field(default_factory=login_name)
    reason: str = ""


class Ending(Signed):
    override_id: int


class Instruction(Signed):
    """One override. The dates are the leg's if one is named, and else the itinerary's."""

    departure: Day
    until: Day | None = None
    leg: str | None = None
    compartment: str | None = None
    itinerary: str | None = None
    fare_class: str | None = None
    pos: str | None = None
    demand_factor: Factor | None = None
    min_level: Seats | None = None
    max_level: Seats | None = None
    authorized: Seats | None = None

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        values = {self.demand_factor, self.min_level, self.max_level} - {None}
        authorizes = self.authorized is not None
        is_crossed = self.max_level is not None and (self.min_level or 0) > self.max_level
        _refuse(
            (
                "value",
                not (values or authorizes),
                "Give a demand factor, a minimum or maximum level, or the seats authorised.",
            ),
            ("until", self.until and self.until < self.departure, _REVERSED),
            ("min_level", is_crossed, "The minimum level is above the maximum."),
            ("itinerary", self.leg and self.itinerary, "Name a leg or an itinerary, not both."),
            ("leg", authorizes and not self.leg, "Seats are authorised on a leg: name one."),
            (
                "authorized",
                authorizes and (values or self.pos),
                "An authorization goes with no point of sale, demand factor or level.",
            ),
            (
                "compartment",
                self.compartment and (self.fare_class or not authorizes),
                "A compartment goes only with an authorised capacity, and without a class.",
            ),
        )
        return self


class Rule(Signed):
    """One standing rule, with the columns of the input table `rules`."""

    action: RuleAction
    value: float | None = Field(default=None, ge=0, le=1e12)
    itinerary: str | None = None
    leg: str | None = None
    fare_class: str | None = None
    pos: str | None = None
    first_date: Day | None = None
    last_date: Day | None = None
    weekdays: str | None = None
    min_days_before: Days | None = None
    max_days_before: Days | None = None
    min_load: float | None = None

    @field_validator("weekdays", mode="before")
    @classmethod
    def _as_digits(cls, text: object) -> str:
        if not (days := weekdays_in(str(text))):
            raise PydanticCustomError("weekdays", "Name weekdays like Fri, Mon-Thu or 135")
        return written_weekdays(days)

    @field_validator("min_load", mode="before")
    @classmethod
    def _as_share(cls, load: object) -> object:
        try:
            return float(load[:-1]) / 100 if isinstance(load, str) and load.endswith("%") else load
        except ValueError:
            return load

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        needs = {"max_seats": "the most seats", "min_fare": "the lowest fare"}.get(self.action)
        first, last, most = self.first_date, self.last_date, self.max_days_before
        _refuse(
            ("value", needs and self.value is None, f"Give {needs} as the rule's value."),
            (
                "value",
                not needs and self.value is not None,
                f"A rule to {self.action} has no value.",
            ),
            (
                "value",
                self.action == "max_seats" and (self.value or 0) % 1,
                "Give a whole number of seats.",
            ),
            ("last_date", first and last and last < first, _REVERSED),
            (
                "min_days_before",
                most is not None and (self.min_days_before or 0) > most,
                f"The rule would end before it begins, {most} days before departure.",
            ),
            (
                "min_load",
                not 0 <= (self.min_load or 0) <= 2,
                "Give a load from 0% to 200% of the capacity, such as 80%.",
            ),
        )
        return self


class Standing(Request):
    """An override or rule that stands already, to be priced."""

    key: str


class Change(Request):
    """What `whatif` tries. Fares and demand change for the products that match all keys given."""

    departure: Day
    legs: tuple[str, ...] = ()
    itinerary: str | None = None
    fare_class: str | None = None
    pos: str | None = None
    capacity: dict[str, Seats] = Field(default_factory=dict)  # by compartment; "" for the only one
    fare: float | None = Field(default=None, gt=0, le=1e12)
    fare_factor: float | None = Field(default=None, gt=0, le=1000)
    demand_factor: Factor | None = None
    cancel: bool = False
    add: dt.time | None = None  # a departure like that of the legs, at this time

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        of_timetable = self.cancel + (self.add is not None)
        of_products = {self.fare, self.fare_factor, self.demand_factor} - {None}
        _refuse(
            (
                "",
                not (self.capacity or of_products or of_timetable),
                "Give a capacity, a fare, a fare factor or a demand factor to try, or a departure "
                "to add or cancel.",
            ),
            (
                "legs",
                of_timetable and not self.legs,
                "To add or cancel a departure, name its legs.",
            ),
            (
                "",
                of_timetable + bool(self.capacity or of_products) > 1,
                "Add or cancel a departure in a trial of its own.",
            ),
            ("legs", self.capacity and not self.legs, "A capacity needs a leg."),
            ("fare", self.fare and self.fare_factor, "Give a fare or a fare factor, not both."),
            (
                "fare",
                self.fare and not (self.itinerary and self.fare_class),
                "A fare needs an itinerary and a class. A fare factor moves many at once.",
            ),
            (
                "fare_class",
                not of_products and (self.itinerary or self.fare_class or self.pos),
                "An itinerary, class or point of sale goes with a change of fare or demand.",
            ),
        )
        return self


class Group(Request):
    """What `quote` prices."""

    departure: Day
    itinerary: str
    seats: Seats = Field(gt=0)
    share: float = Field(default=1.0, gt=0, le=1)  # who travel and pay
    compartment: str | None = None


def require_code(key: str, code: str | None, known: Collection[str]) -> None:
    if code and code not in known:
        nearest = difflib.get_close_matches(code, set(known), n=8, cutoff=0)
        hint = f" The nearest: {', '.join(nearest)}." if nearest else ""
        raise FieldError({key: f"There is no {KEY_NAMES[key]} {code!r} here.{hint}"})


def the_compartment(leg: str, known: Collection[str]) -> str:
    """For a request that names none."""
    if len(known) != 1:
        raise InputError(f"Name one of the compartments of {leg}: {', '.join(sorted(known))}.")
    return next(iter(known))


def _refuse(*checks: tuple[str, object, str]) -> None:
    """Each is a field, whether it is at fault, and why. A field shows its first fault."""
    faults: dict[str, str] = {}
    for field, applies, message in checks:
        if applies:
            faults.setdefault(field, message)
    if faults:
        raise FieldError(faults)
