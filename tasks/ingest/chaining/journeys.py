"""The journeys that a timetable offers, for markets that have a fare and no listed itinerary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from typing import Any

from yieldtree.tasks.warehouse.clocks import DAY
from yieldtree.tasks.warehouse.services import (
    Market,
    Route,
    Service,
    Timetable,
    days_between,
    earlier,
)
from yieldtree.tasks.warehouse.timetable import EVERY_DAY, weekdays_in

_Stretch = tuple[str, str | None, str | None]  # a service's number, origin and destination


class Journeys:
    def __init__(self, timetable: Timetable, restrictions: Iterable[tuple[Any, ...]]) -> None:
        """`restrictions` are the rows of that table."""
        self._timetable = timetable
        self._barred: dict[tuple[str, _Stretch], int] = defaultdict(int)  # days, by kind of traffic
        for number, traffic, origin, destination, first, last, weekdays in restrictions:
            days = days_between(first, last, weekdays_in(weekdays or "daily") or EVERY_DAY)
            for kind in {"local", "connecting"} - {traffic}:
                self._barred[kind, (number, origin or None, destination or None)] |= days

    def routes(self, markets: Set[Market], least_wait: int, most_wait: float) -> Iterator[Route]:
        """The direct services, and those with one change that no direct one beats."""
        direct: dict[Market, list[tuple[Service, int]]] = defaultdict(list)
        leaving: dict[str | None, dict[str | None, list[tuple[Service, int]]]] = {}
        for number in self._timetable.numbers:
            for run in self._timetable.direct(number):
                origin, destination = run.market
                if run.market in markets and (days := self._open_days("local", number, run)):
                    direct[run.market].append((run, days))
                    yield run.route
                if days := self._open_days("connecting", number, run):
                    leaving.setdefault(origin, {}).setdefault(destination, []).append((run, days))
        for market in sorted(markets, key=str):
            for stop, firsts in leaving.get(market[0], {}).items():
                seconds = leaving.get(stop, {}).get(market[1], ())
                for both in self._connections(firsts, seconds, least_wait, most_wait):
                    if both.days & ~_beaten_days(both, direct[market]):
                        yield both.route

    def _connections(
        self,
        firsts: Iterable[tuple[Service, int]],
        seconds: Iterable[tuple[Service, int]],
        least_wait: int,
        most_wait: float,
    ) -> Iterator[Service]:
        for first, first_days in firsts:
            for second, second_days in seconds:
                if not first.leads_to(second):
                    continue
                for later, wait, days in self._timetable.first_changes(first, second, least_wait):
                    if wait is not None and wait <= most_wait:
                        allowed = first_days & earlier(second_days, later)
                        yield first.then(second, later, days & allowed)

    def _open_days(self, kind: str, number: str, run: Service) -> int:
        days = run.days
        for origin in {run.stations[0], None}:
            for destination in {run.stations[-1], None}:
                days &= ~self._barred.get((kind, (number, origin, destination)), 0)
        return days


def _beaten_days(journey: Service, direct: list[tuple[Service, int]]) -> int:
    """Those on which a direct service leaves no earlier, and arrives no later."""
    beaten = 0
    for run, days in direct:
        if (
            journey.departs is None
            or run.departs is None
            or not (run.is_timed and journey.is_timed)
        ):
            continue
        later = -((run.departs - journey.departs) // DAY)
        if (run.arrives or 0) + later * DAY <= (journey.arrives or 0):
            beaten |= earlier(days, later)
    return beaten
