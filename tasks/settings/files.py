"""Settings that say how to read the user's files."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from yieldtree.tasks.settings.section import Section


class LoadSettings(Section):
    mode: Literal["auto", "replace", "append"] = "auto"
    """Whether rows without ids replace their flight dates or are changes; `auto` must be sure."""

    booking_ids: Literal["auto", "booking", "pnr"] = "auto"
    """Whether an id names one booking, or a PNR of several; `auto` refuses what looks like PNRs."""

    whole_pnrs: bool = False
    """Whether a file of segments holds all that is left of each PNR in it, so that a stored segment
    which it lacks was cancelled."""

    max_connection_hours: float = Field(default=6, gt=0, le=72)
    """The longest wait between two flights of one itinerary. A longer one is a stopover."""

    min_connection_minutes: int = Field(default=30, ge=0)
    """The shortest wait in a connection that is built from the timetable alone."""

    holidays: tuple[str, ...] = ()
    """Countries or regions whose public holidays are events, by ISO code: `["NO", "DE-BY"]`."""

    max_bad_rows: int = Field(default=0, ge=0, le=1_000_000)
    """How many impossible records a load may set aside and list, in place of failing."""

    columns: dict[str, str | dict[str, str]] = Field(default={})
    """Your column names with ours: `{Flight = "leg"}`, or for one table `{legs = {No = "leg"}}`."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 03/04/2027. Unset, the other dates in the file must settle it."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark in a number such as 1,234. Unset, the other numbers must settle it."""

    language: str | None = None
    """That of the months' names, such as `pl`. Needed only where languages disagree on one."""

    currency: str | None = None
    """The ISO code of the warehouse's money, into which `exchange_rates` convert all other."""

    like_rows: Literal["auto", "each", "once"] = "auto"
    """Whether equal rows with one `booking_id` each count; `auto`: if no row has two seats."""

    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `cp1250`. Unset, it is guessed."""

    status_codes: dict[str, Literal["live", "cancelled", "no_show", "ignored"]] = Field(default={})
    """What your statuses and passenger types mean, beside the usual ones: `{ZZ = "cancelled"}`."""

    silent_days: int = Field(default=3, ge=1)
    """Days without records after which a feed may be taken to have stopped."""

    max_rows: int = Field(default=100_000_000, ge=1)
    """Most rows in one file."""

    max_megabytes: float = Field(default=8000, gt=0)
    """Largest file, once unpacked. A workbook may have a tenth of this."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode("utf-8" if name is None else name, "ignore")
        except LookupError:
            raise ValueError("no such code page; try one like cp1252") from None
        return name

    @field_validator("language")
    @classmethod
    def _known_language(cls, code: str | None) -> str | None:
        if code is None:
            return None
        from babel import Locale, UnknownLocaleError

        try:
            return str(Locale.parse(code.replace("-", "_")))
        except (UnknownLocaleError, ValueError):
            raise ValueError("no such language; give its ISO code, such as it or pl") from None

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str | None) -> str | None:
        if code is not None and not (len(code) == 3 and code.isascii() and code.isalpha()):
            raise ValueError("give its ISO code of three letters, such as EUR")
        return code and code.upper()

    @field_validator("holidays", mode="before")
    @classmethod
    def _split_places(cls, places: object) -> object:
        return places.replace(",", " ").split() if isinstance(places, str) else places

    @field_validator("holidays")
    @classmethod
    def _known_places(cls, places: tuple[str, ...]) -> tuple[str, ...]:
        for place in places:
            import holidays  # slow to import, and seldom needed

            country, _, region = place.upper().partition("-")
            try:
                holidays.country_holidays(country, region or None)
            except (NotImplementedError, TypeError):
                raise ValueError(
                    f"no holidays are known for {place!r}; give an ISO code, such as NO or DE-BY"
                ) from None
        return tuple(place.upper() for place in places)

    @model_validator(mode="after")
    def _connections_are_possible(self) -> Self:
        if self.min_connection_minutes > 60 * self.max_connection_hours:
            raise ValueError("min_connection_minutes is longer than max_connection_hours")
        return self
