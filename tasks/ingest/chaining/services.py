"""The timetable as services: a leg, a flight of several legs, or a connection."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from yieldtree.tasks.ingest.files.ssim import flight_number
from yieldtree.tasks.warehouse.timetable import DAY, EVERY_DAY

Route: TypeAlias = tuple[tuple[str, int], ...]  # each leg with its day offset
Market: TypeAlias = tuple[str | None, str | None]  # origin and destination

_EPOCH = dt.date(1970, 1, 1)
_FIRST_MONDAY = 4
_ALWAYS = -1  # every bit is set


class Line(NamedTuple):
    """Of `flights`; a leg that has none has no period."""

    leg: str
    origin: str | None
    destination: str | None
    departs: int | None
    arrives: int | None
    first_date: dt.date | None
    last_date: dt.date | None
    weekdays: int | None

    @property
    def days(self) -> int:
        if not (self.first_date and self.last_date and self.weekdays):
            return _ALWAYS
        first, last = (self.first_date - _EPOCH).days, (self.last_date - _EPOCH).days
        mondays = ((1 << 7 * (last // 7 + 1)) - 1) // EVERY_DAY << _FIRST_MONDAY
        return mondays * self.weekdays & (1 << last + 1) - (1 << first)


@dataclass(frozen=True, eq=False)
class Service:
    """Legs flown in turn. Times are local, in minutes from the midnight that starts its day."""

    route: Route
    stations: tuple[str | None, ...]
    departs: int | None
    arrives: int | None  # the last departure, where the timetable has no arrival
    is_timed: bool  # it has both
    days: int  # bit n is set if it runs n days after 1 January 1970

    @property
    def market(self) -> Market:
        return self.stations[0], self.stations[-1]

    def wait(self, other: "Service", later: int) -> int | None:
        """Minutes until the other leaves, so many days after this one; None without times."""
        if self.arrives is None or other.departs is None:
            return None
        return other.departs + later * DAY - self.arrives

    def leads_to(self, other: "Service") -> bool:
        """In place, and without coming back to a station."""
        here = self.stations[-1]
        return here == other.stations[0] and not {None, *self.stations} & {*other.stations[1:]}

    def then(self, other: "Service", later: int) -> "Service":
        return Service(
            route=self.route + tuple((leg, offset + later) for leg, offset in other.route),
            stations=self.stations + other.stations[1:],
            departs=self.departs,
            arrives=None if other.arrives is None else other.arrives + later * DAY,
            is_timed=self.is_timed and other.is_timed,
            days=self.days & other.days >> later,
        )

    def days_until(self, other: "Service", least_wait: int = 0) -> int:
        """Until the other's first departure that can be caught."""
        wait = self.wait(other, 0)
        return max(self.route[-1][1], 0 if wait is None else -((wait - least_wait) // DAY))

    def distance(self, day: int) -> int:
        """From that day to the nearest on which it runs."""
        after, before = self.days >> day, self.days & (1 << day) - 1
        gaps = [(after & -after).bit_length() - 1] * bool(after)
        return min(gaps + [day + 1 - before.bit_length()] * bool(before))


class Timetable:
    def __init__(self, lines: Iterable[Line]) -> None:
        """Where lines overlap, the earlier one holds."""
        days: dict[Line, int] = defaultdict(int)
        taken: dict[str, int] = defaultdict(int)
        for line in lines:
            own = line.days
            days[line._replace(first_date=None, last_date=None, weekdays=None)] |= (
                own & ~taken[line.leg]
            )
            taken[line.leg] |= own
        self._by_code: dict[str, list[Service]] = defaultdict(list)  # of a leg or a flight
        flights = defaultdict(list)
        for (leg, origin, destination, departs, arrives, *_), own in days.items():
            if own:
                lands = departs if arrives is None else arrives
                stations, is_timed = (origin, destination), arrives is not None
                service = Service(((leg, 0),), stations, departs, lands, is_timed, own)
                flights[flight_number(leg, origin, destination)].append(service)
                self._by_code[leg].append(service)
        self._direct: list[Service] = []
        for number, legs in flights.items():
            self._by_code[number] = list(_through(legs, legs))
            self._direct += self._by_code[number]
        self._found: dict[tuple[str, Market, int], Service | str] = {}

    def find(self, code: str, market: Market, day: int) -> Service | str:
        """A segment's service, as on the nearest day that it runs; or else what is wrong."""
        if (key := (code, market, day)) not in self._found:
            self._found[key] = self._find(code, market, day)
        return self._found[key]

    def _find(self, code: str, market: Market, day: int) -> Service | str:
        if not (services := self._by_code.get(code)):
            return "is an unknown leg: it is not in legs or flights"
        if any(None in service.market for service in services):
            return "has no origin and destination in legs or flights, so it cannot be chained"
        fitting = [
            service
            for service in services
            if market[0] in (None, service.market[0]) and market[1] in (None, service.market[1])
        ]
        if not fitting:
            return "does not fly between the origin and destination of this segment"
        nearest = min(service.distance(day) for service in fitting)
        fitting = [service for service in fitting if service.distance(day) == nearest]
        if len({service.route for service in fitting}) > 1:
            return "is a flight of several legs; give the segment's origin and destination"
        return fitting[0]

    def routes(self, markets: Set[Market], least_wait: int, most_wait: float) -> Iterator[Route]:
        """Of these markets: the direct flights, and those with one change."""
        leaving = defaultdict(list)
        for service in self._direct:
            leaving[service.stations[0]].append(service)
        for first in self._direct:
            if first.market in markets:
                yield first.route
            for second in leaving[first.stations[-1]]:
                if (first.stations[0], second.stations[-1]) in markets and first.leads_to(second):
                    later = first.days_until(second, least_wait)
                    wait = first.wait(second, later)
                    if wait is not None and wait <= most_wait:
                        both = first.then(second, later)
                        yield from [both.route] * bool(both.days)


def _through(services: list[Service], legs: list[Service]) -> Iterator[Service]:
    """These services, and all that go on from them over further legs of the same flight."""
    for service in services:
        yield service
        onward = (service.then(g, service.days_until(g)) for g in legs if service.leads_to(g))
        yield from _through([longer for longer in onward if longer.days], legs)
