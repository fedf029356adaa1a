"""Public holidays as events."""

import datetime as dt
import re
from functools import cache

import numpy as np

from yieldtree.tasks.domain.arrays import Codes, Dates

# A lunar holiday must keep its name from the years that are estimated to those that are past.
_ESTIMATED = re.compile(r" \(estimated\)|, estimated(?=\))")


def holidays_on(dates: Dates, places: tuple[str, ...]) -> Codes:
    """(D,) each date's holiday in the first of the places that has one, or else ""."""
    events = np.full(len(dates), "", dtype=object)
    for place in reversed(places):
        for row, date in enumerate(dates.tolist()):
            events[row] = _holidays(place, date.year).get(date, events[row])
    return events


@cache
def _holidays(place: str, year: int) -> dict[dt.date, str]:
    import holidays  # slow to import, and seldom needed

    country, _, region = place.partition("-")
    calendar = holidays.country_holidays(country, region or None, years=year, language="en_US")
    # Swedish law counts every Sunday.
    names = {date: set(calendar.get_list(date)) - {"Sunday"} for date in calendar}
    return {date: f"{_ESTIMATED.sub('', min(own))} ({place})" for date, own in names.items() if own}
