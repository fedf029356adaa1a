"""Settings that say how to read the user's files."""

from typing import Literal

from pydantic import Field, field_validator

from yieldtree.tasks.settings.section import Section


class LoadSettings(Section):
    mode: Literal["auto", "replace", "append"] = "auto"
    """Whether rows without ids replace their flight dates or are changes; `auto` must be sure."""

    booking_ids: Literal["auto", "booking", "pnr"] = "auto"
    """Whether an id names one booking, or a PNR of several; `auto` refuses what looks like PNRs."""

    max_bad_rows: int = Field(default=0, ge=0, le=1_000_000)
    """How many impossible records a load may set aside and list, in place of failing."""

    columns: dict[str, str | dict[str, str]] = Field(default={})
    """Your column names with ours: `{Flight = "leg"}`, or for one table `{legs = {No = "leg"}}`."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 03/04/2027. Unset, the other dates in the file must settle it."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark in a number such as 1,234. Unset, the other numbers must settle it."""

    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `cp1250`. Unset, it is guessed."""

    status_codes: dict[str, Literal["live", "cancelled", "no_show", "ignored"]] = Field(default={})
    """What your codes in `bookings.status` mean, beside the usual ones: `{ZZ = "cancelled"}`."""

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
