"""The timetable as services: a leg, a flight of several legs, or a connection.

A set of days is an integer, whose bit n stands for the day n days after 1 January 1970.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self, TypeAlias

from yieldtree.tasks.warehouse.clocks import DAY, EPOCH, Clocks
from yieldtree.tasks.warehouse.timetable import EVERY_DAY, NO_END, Rows, read_clocks

Route: TypeAlias = tuple[tuple[str, int], ...]  # each leg with its day offset
Market: TypeAlias = tuple[str | None, str | None]  # origin and destination

ALWAYS = -1  # every bit is set
_FIRST_MONDAY = 4


def leg_code(service: str, origin: str, destination: str, turn: int = 1) -> str:
    """For a service of several legs. `turn` counts its runs over the same stretch."""
    return f"{service}-{origin}-{destination}" + (f"#{turn}" if turn > 1 else "")


def service_code(leg: str, origin: str | None, destination: str | None) -> str:
    """The flight or train number of a leg."""
    stretch = re.sub(r"#\d+$", "", leg) if "#" in leg else leg
    ends = f"-{origin}-{destination}"
    return stretch.removesuffix(ends) if stretch.endswith(ends) else leg


def days_between(first: dt.date | None, last: dt.date | None, weekdays: int = EVERY_DAY) -> int:
    """Both included; None leaves an end open."""
    since, until = (max((d - EPOCH).days, 0) for d in (first or EPOCH, min(last or NO_END, NO_END)))
    return _every_week(weekdays) & (1 << until + 1) - (1 << since) if since <= until else 0


def each_day(days: int) -> Iterator[int]:
    """The days of a set, in order."""
    while days:
        yield (days & -days).bit_length() - 1
        days &= days - 1


def earlier(days: int, by: int) -> int:
    """The set of days, each moved `by` days earlier."""
    return days >> by if by >= 0 else days << -by


@cache
def _every_week(weekdays: int) -> int:
    weeks = (NO_END - EPOCH).days // 7 + 1
    return ((1 << 7 * weeks) - 1) // EVERY_DAY * weekdays << _FIRST_MONDAY


class Line(NamedTuple):
    """A line of `flights`. A leg that is not in `flights` gets one without a period."""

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
            return ALWAYS
        return days_between(self.first_date, self.last_date, self.weekdays)


@dataclass(frozen=True, eq=False)
class Service:
    """Legs flown in turn. Times are local, in minutes from the midnight that starts its day."""

    route: Route  # over the date line, an offset may be negative
    stations: tuple[str | None, ...]
    departs: int | None
    arrives: int | None  # the last departure, where the timetable has no arrival
    is_timed: bool  # both times are in the timetable
    days: int  # on which it starts

    @property
    def market(self) -> Market:
        return self.stations[0], self.stations[-1]

    def leads_to(self, other: "Service") -> bool:
        """Whether the other starts where this one ends, and revisits none of its stations."""
        here = self.stations[-1]
        return here == other.stations[0] and not {None, *self.stations} & {*other.stations[1:]}

    def then(self, other: "Service", later: int, days: int = ALWAYS) -> "Service":
        """This service followed by the other, which starts `later` days after this one does."""
        return Service(
            route=self.route + tuple((leg, offset + later) for leg, offset in other.route),
            stations=self.stations + other.stations[1:],
            departs=self.departs,
            arrives=None if other.arrives is None else other.arrives + later * DAY,
            is_timed=self.is_timed and other.is_timed,
            days=self.days & earlier(other.days, later) & days,
        )

    def days_until(self, other: "Service", least_wait: int = 0) -> int:
        """Days until the other's first departure that can be caught, ignoring clock changes."""
        if self.arrives is None or other.departs is None:
            return self.route[-1][1]
        return -((other.departs - self.arrives - least_wait) // DAY)

    def distance(self, day: int) -> int:
        """The number of days from `day` to the nearest on which it runs."""
        after, before = self.days >> day, self.days & (1 << day) - 1
        gaps = [(after & -after).bit_length() - 1] if after else []
        return min([*gaps, day + 1 - before.bit_length()] if before else gaps)


class Change(NamedTuple):
    """A connection to a service that starts `later` days after the first."""

    later: int
    wait: int | None  # elapsed minutes; None without times
    days: int  # on which the first one starts


class Timetable:
    def __init__(self, lines: Iterable[Line], clocks: Clocks) -> None:
        """Where lines overlap, the earlier one holds."""
        self.clocks = clocks
        days: dict[Line, int] = defaultdict(int)
        taken: dict[str, int] = defaultdict(int)
        for line in lines:
            own = line.days
            timeless = line._replace(first_date=None, last_date=None, weekdays=None)
            days[timeless] |= own & ~taken[line.leg]
            taken[line.leg] |= own
        self.legs: dict[str, list[Service]] = {}  # one for each set of times
        self.numbers: dict[str, list[Service]] = {}  # the same, by flight or train number
        self.number_of: dict[str, str] = {}
        for (leg, origin, destination, departs, arrives, *_), own in days.items():
            if own:
                lands = departs if arrives is None else arrives
                stations, is_timed = (origin, destination), arrives is not None
                service = Service(((leg, 0),), stations, departs, lands, is_timed, own)
                self.legs.setdefault(leg, []).append(service)
                self.number_of[leg] = number = service_code(leg, *stations)
                self.numbers.setdefault(number, []).append(service)
        self._runs: dict[str, list[Service]] = {}
        self._found: dict[tuple[str, Market, int], Service | str] = {}

    @classmethod
    def read(cls, rows: Rows) -> Self:
        return cls(
            (Line(*line) for line in rows("queries/warehouse/read/lines")), read_clocks(rows)
        )

    def wait(self, first: Service, second: Service, later: int, day: int) -> int | None:
        """Minutes until the second leaves, if the first starts on that day. None without times."""
        if first.arrives is None or second.departs is None:
            return None
        departs = second.departs + later * DAY
        return self.clocks.wait(first.stations[-1], day, first.arrives, departs)

    def changes(self, first: Service, second: Service, later: int) -> list[Change]:
        """The waits for the second, so many days later, on the days when both run."""
        days = first.days & earlier(second.days, later)
        if first.arrives is None or second.departs is None or not days:
            return [Change(later, None, days)] if days else []
        waits = defaultdict(int, {second.departs + later * DAY - first.arrives: days})
        (usual,) = waits
        night = first.arrives // DAY
        nights = self.clocks.change_days(first.stations[-1])
        for day in each_day(days & (earlier(nights, night) | earlier(nights, night + 1))):
            waits[usual] ^= 1 << day
            waits[self.wait(first, second, later, day) or 0] |= 1 << day
        return [Change(later, wait, own) for wait, own in waits.items() if own]

    def first_changes(self, first: Service, second: Service, least_wait: int = 0) -> list[Change]:
        """Connections to the first departure that can be caught, on the days when both run."""
        usual = first.days_until(second, least_wait)
        if first.arrives is None or second.departs is None:
            return self.changes(first, second, usual)
        # Only a wait within an hour of its limit can move to another day when clocks change.
        spare = second.departs + usual * DAY - first.arrives - least_wait
        days = [usual - 1, usual] if spare >= DAY - 60 else [usual]
        found, left = [], ALWAYS
        for change in (each for later in days for each in self.changes(first, second, later)):
            if (change.wait or 0) >= least_wait and (own := change.days & left):
                found.append(change._replace(days=own))
                left &= ~own
        return found

    def runs(self, number: str) -> list[Service]:
        """Each stretch of a flight or train number, from any of its calls to a later one."""
        if number not in self._runs:
            leaving = defaultdict(list)
            for leg in self.numbers[number]:
                leaving[leg.stations[0]].append(leg)
            self._runs[number] = runs = list(self.numbers[number])
            for run in runs:  # the loop also visits the runs that it appends
                runs += self._onward(run, leaving[run.stations[-1]])
        return self._runs[number]

    def direct(self, number: str) -> Iterator[Service]:
        """The runs that a passenger would take: those that call only once at each of their ends."""
        for run in self.runs(number):
            if len(run.route) == 1 or all(run.stations.count(end) == 1 for end in run.market):
                yield run

    def find(self, code: str, market: Market, day: int) -> Service | str:
        """A segment's service, as on the nearest day that it runs; or else what is wrong."""
        if (key := (code, market, day)) not in self._found:
            self._found[key] = self._find(code, market, day)
        return self._found[key]

    def _onward(self, run: Service, legs: list[Service]) -> Iterator[Service]:
        """The run extended by its next leg. At a stop served twice, only the times tell which."""
        if run.stations[-1] is None:
            return
        flown = {leg for leg, _ in run.route}
        choices = [
            (change, leg)
            for leg in legs
            if leg.route[0][0] not in flown
            for change in self.first_changes(run, leg)
            if change.wait is not None or run.leads_to(leg)
        ]
        left = ALWAYS
        for change, leg in sorted(choices, key=lambda choice: choice[0].wait or 0):
            if change.days & left:
                yield run.then(leg, change.later, change.days & left)
            if change.wait is not None:
                left &= ~change.days

    def _find(self, code: str, market: Market, day: int) -> Service | str:
        services = list(self.direct(code)) if code in self.numbers else self.legs.get(code)
        if not services:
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
        if len({service.market for service in fitting}) > 1:
            return "is a flight of several legs; give the segment's origin and destination"
        quickest = min(fitting, key=lambda each: (each.arrives or 0) - (each.departs or 0))
        if not quickest.is_timed and len({service.route for service in fitting}) > 1:
            return "has several ways between these stations; give its times, or a row for each leg"
        return quickest
