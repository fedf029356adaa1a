"""The time of day and the time zone that may follow a date."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.ingest.files.values import has_any

NO_INSTANT = -(1 << 15)

_TIME_OF_DAY = (
    r"(?i)(?:T|,?\s+|:)(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    r"(?:[\s\x{202f}]*[ap]\.?m\.?)?\s*(?:Z|UTC|GMT|[A-Z]{2,3}T)?\s*(?:[+-]\d\d(?::?\d\d)?)?$"
)
_CLOCK = (
    r"(?i)(?:T|,?\s+|:)(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)[\d:.,]*"
    r"[\s\x{202f}]*(?P<half>(?:[ap]\.?m\b)?)"
)
_ZONE = r"(?i)(?:Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>(?:\d\d)?))$"
_LONGEST_ZONE = len("+01:00")


class Stamps:
    def __init__(self, texts: pa.Array) -> None:
        if pc.any(pc.ends_with(texts, "Z")).as_py():
            texts = pc.replace_substring_regex(texts, r"^(\d{8})T?(\d\d)(\d\d)\d\dZ$", r"\1T\2:\3Z")
        self.dates = pc.replace_substring_regex(texts, _TIME_OF_DAY, "")
        is_timed = pc.not_equal(texts, self.dates)
        self._timed = texts.filter(is_timed)
        self._places = np.flatnonzero(is_timed.to_numpy(zero_copy_only=False))

    @cached_property
    def minutes(self) -> Ints:
        """Of the day as written; -1 where there is no time."""
        minutes = np.full(len(self.dates), -1, np.int16)
        clocks = self._clocks().dictionary_encode()
        clock = pc.extract_regex(clocks.dictionary, _CLOCK)
        hour, minute = (_whole(clock.field(name)) for name in ("hour", "minute"))
        half = pc.utf8_lower(pc.utf8_slice_codeunits(clock.field("half"), 0, 1))
        am, pm = (pc.equal(half, letter).to_numpy(zero_copy_only=False) for letter in "ap")
        distinct = 60 * np.where(am | pm, hour % 12 + 12 * pm, hour) + minute
        minutes[self._places] = distinct[clocks.indices.to_numpy()]
        return minutes

    def instants(self, with_offsets: bool) -> Ints | None:
        """For stamps in UTC, minutes from 00:00 UTC on the date written. None if there are none.

        `with_offsets` includes stamps such as 07:00+01:00, except at midnight, which is only a
        date.
        """
        ends = pc.utf8_slice_codeunits(self._timed, -_LONGEST_ZONE).dictionary_encode()
        zones = pc.extract_regex(ends.dictionary, _ZONE)
        if zones.null_count == len(zones):
            return None
        sign, hours, minutes = (pc.struct_field(zones, n).fill_null("") for n in range(3))
        ahead = 60 * _whole(pc.utf8_lpad(hours, 1, "0")) + _whole(pc.utf8_lpad(minutes, 1, "0"))
        ahead = np.where(pc.equal(sign, "-").to_numpy(zero_copy_only=False), -ahead, ahead)
        end, written = ends.indices.to_numpy(), self.minutes[self._places]
        is_instant = zones.is_valid().to_numpy(zero_copy_only=False)[end]
        is_instant &= (ahead[end] == 0) | (with_offsets & (written != 0))
        instants = np.full(len(self.dates), NO_INSTANT, np.int16)
        instants[self._places[is_instant]] = (written - ahead[end])[is_instant]
        return instants if is_instant.any() else None

    def _clocks(self) -> pa.Array:
        """The timed texts, cut to hours and minutes where possible: few distinct ones remain."""
        widths = pc.unique(pc.utf8_length(self.dates.take(self._places))).to_pylist()
        if len(widths) == 1 and not has_any(self._timed, b"Mm"):
            short = pc.utf8_slice_codeunits(self._timed, widths[0], widths[0] + len("T07:05"))
            if pc.all(pc.match_substring_regex(pc.unique(short), _CLOCK)).as_py():
                return short
        return self._timed


def _whole(digits: pa.Array) -> Ints:
    return digits.cast(pa.int16()).to_numpy()
