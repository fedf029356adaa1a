"""The days on which a flight or train may not carry some traffic between two of its stations."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import Any, Literal

from yieldtree.tasks.warehouse.services import Market, Route, Timetable, days_between, earlier
from yieldtree.tasks.warehouse.timetable import EVERY_DAY, weekdays_in


class Restrictions:
    def __init__(self, rows: Iterable[tuple[Any, ...]]) -> None:
        """`rows` come from the query `read/restrictions`."""
        self._barred: dict[tuple[str | None, ...], int] = defaultdict(int)
        for number, allowed, origin, destination, first, last, weekdays in rows:
            days = days_between(first, last, weekdays_in(weekdays or "daily") or EVERY_DAY)
            for traffic in {"local", "connecting"} - {allowed}:
                self._barred[traffic, number, origin or None, destination or None] |= days

    def __bool__(self) -> bool:
        return bool(self._barred)

    def barred(self, traffic: Literal["local", "connecting"], number: str, market: Market) -> int:
        """The days of boarding on which the service may not carry this traffic in this market."""
        days = 0
        for origin in {market[0], None}:
            for destination in {market[1], None}:
                days |= self._barred.get((traffic, number, origin, destination), 0)
        return days

    def barred_on(self, route: Route, timetable: Timetable) -> int:
        """The itinerary's dates on which a restriction bars any of its flights."""
        known = [(leg, offset) for leg, offset in route if leg in timetable.legs]
        rides = [(n, list(own)) for n, own in groupby(known, lambda g: timetable.number_of[g[0]])]
        days = 0
        for number, legs in rides:
            (first, offset), (last, _) = legs[0], legs[-1]
            market = timetable.legs[first][0].stations[0], timetable.legs[last][0].stations[-1]
            own = self.barred("local" if len(rides) == 1 else "connecting", number, market)
            days |= earlier(own, offset)
        return days
