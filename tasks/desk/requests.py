"""What an analyst may ask for, checked alike from a form, the command line and Python."""

import datetime as dt
import difflib
import getpass
from collections.abc import Collection
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from yieldtree.tasks.domain.errors import InputError

Day = Annotated[dt.date, Field(ge=dt.date(1900, 1, 1), le=dt.date(2999, 12, 31))]
Seats = Annotated[int, Field(ge=0, le=1_000_000)]
Factor = Annotated[float, Field(ge=0, le=1000)]


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, **given: object) -> Self:
        """A blank counts as not given."""
        try:
            return cls.model_validate({k: v for k, v in given.items() if v not in (None, "")})
        except ValidationError as error:
            faults = [
                f"{each['loc'][0]}: {each['msg']}." if each["loc"] else str(each["ctx"]["error"])
                for each in error.errors()
            ]
            raise InputError(" ".join(faults)) from None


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
                not (values or authorizes),
                "Give a demand factor, a minimum or maximum level, or the seats authorised.",
            ),
            (self.until and self.until < self.departure, "The last date lies before the first."),
            (is_crossed, "The minimum level is above the maximum."),
            (self.leg and self.itinerary, "Name a leg or an itinerary, not both."),
            (authorizes and not self.leg, "Seats are authorised on a leg: name one."),
            (
                authorizes and (values or self.pos),
                "An authorization goes with no point of sale, demand factor or level.",
            ),
            (
                self.compartment and (self.fare_class or not authorizes),
                "A compartment goes only with an authorised capacity, and without a class.",
            ),
        )
        return self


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

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        of_products = {self.fare, self.fare_factor, self.demand_factor} - {None}
        _refuse(
            (
                not (self.capacity or of_products),
                "Give a capacity, a fare, a fare factor or a demand factor to try.",
            ),
            (self.capacity and not self.legs, "A capacity needs a leg."),
            (self.fare and self.fare_factor, "Give a fare or a fare factor, not both."),
            (
                self.fare and not (self.itinerary and self.fare_class),
                "A fare needs an itinerary and a class. A fare factor moves many at once.",
            ),
            (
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


def require_code(what: str, code: str | None, known: Collection[str]) -> None:
    if code and code not in known:
        nearest = difflib.get_close_matches(code, set(known), n=8, cutoff=0)
        hint = f" The nearest: {', '.join(nearest)}." if nearest else ""
        raise InputError(f"There is no {what} {code!r} here.{hint}")


def the_compartment(leg: str, known: Collection[str]) -> str:
    """For a request that names none."""
    if len(known) != 1:
        raise InputError(f"Name one of the compartments of {leg}: {', '.join(sorted(known))}.")
    return next(iter(known))


def _refuse(*faults: tuple[object, str]) -> None:
    for applies, message in faults:
        if applies:
            raise ValueError(message)
