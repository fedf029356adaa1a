"""Chaining the segments of a PNR into trips: bookings on whole itineraries.

The segments held at the end of each day on which the PNR changed are chained afresh. A trip that is
no longer among them was cancelled on that day, and a new one was booked. So on any as-of day, the
trips hold just the seats that the segments held.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, TypeAlias

from yieldtree.tasks.warehouse.services import Route, Service, Timetable

Place: TypeAlias = tuple[str | None, ...]  # an itinerary's code, or an origin and a destination


class Segment(NamedTuple):
    """Days count from 1970."""

    day: int
    service: Service
    fare_class: str
    pos: str
    booked_on: int
    cancelled_on: int | None
    seats: int
    no_show: bool
    fare_paid: float | None


class Trip(NamedTuple):
    day: int
    itinerary: str
    fare_class: str
    pos: str
    no_show: bool
    fare_paid: float | None


class Booking(NamedTuple):
    trip: Trip
    booked_on: int
    cancelled_on: int | None
    seats: int


class _Sale(NamedTuple):
    """How the first `segments` of a chain are sold as one."""

    segments: int
    route: Route
    fare_class: str
    findings: tuple[tuple[str, str], ...]  # kind and example


@dataclass(eq=False)
class Chainer:
    timetable: Timetable
    most_wait: float  # minutes
    listed: dict[Route, str]  # the user's itineraries
    taken: set[str]  # their codes
    legs: set[str]
    fares: dict[Place, set[tuple[str, str]]]  # the classes and points of sale with a fare
    compartments: dict[tuple[str, str], str]  # by class and leg; the leg "" is the default
    built: dict[Route, str] = field(default_factory=dict)
    findings: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    _sales: dict[object, _Sale] = field(default_factory=dict)

    def itinerary(self, route: Route) -> str:
        """The code of the route's itinerary. One is built if the user has listed none."""
        route = _from_first_day(route)
        if route not in self.listed and route not in self.built:
            self.built[route] = self._code(route)
        return self.listed.get(route) or self.built[route]

    def bookings(self, pnr: str, segments: Sequence[Segment]) -> Iterator[Booking]:
        """Replay the PNR day by day, and turn the changes in its trips into bookings."""
        lasting = [each for each in segments if each.cancelled_on != each.booked_on]
        days = {each.booked_on for each in lasting} | {each.cancelled_on for each in lasting}
        held: dict[Trip, list[tuple[int, int]]] = defaultdict(list)  # day of booking, and seats
        for day in sorted(filter(None, days)):
            live = [g for g in lasting if g.booked_on <= day < (g.cancelled_on or day + 1)]
            now = self._trips(pnr, live)
            for trip in [*held, *(trip for trip in now if trip not in held)]:
                # Once the first leg has flown, a later one can still change.
                when, parties = min(day, trip.day), held[trip]
                if (more := now[trip] - sum(seats for _, seats in parties)) > 0:
                    parties.append((when, more))
                while more < 0:
                    booked_on, seats = parties.pop()
                    yield Booking(trip, booked_on, when, min(seats, -more))
                    if (more := more + seats) > 0:
                        parties.append((booked_on, more))
        for trip, parties in held.items():
            yield from (Booking(trip, booked_on, None, seats) for booked_on, seats in parties)

        same_day = [each for each in segments if each.cancelled_on == each.booked_on]
        for day in sorted({each.booked_on for each in same_day}):
            trips = self._trips(pnr, [each for each in same_day if each.booked_on == day])
            yield from (Booking(trip, day, day, seats) for trip, seats in trips.items())

    def _trips(self, pnr: str, segments: list[Segment]) -> Counter[Trip]:
        """Seats by trip. If two segments differ in seats, the smaller number connects."""
        if len(segments) > 1:
            self._sort_as_flown(pnr, segments)
        left, trips = [each.seats for each in segments], Counter[Trip]()
        for start in range(len(segments)):
            while left[start]:
                places = self._chain(pnr, segments, left, start)
                chain = [segments[n] for n in places]
                sale = self._sale(chain)
                chain, places = chain[: sale.segments], places[: sale.segments]
                seats = min(left[n] for n in places)
                for n in places:
                    left[n] -= seats
                for kind, example in sale.findings:
                    self.findings[kind][pnr] = example
                paid = [each.fare_paid for each in chain if each.fare_paid is not None]
                trip = Trip(
                    chain[0].day + min(offset for _, offset in sale.route),
                    self.itinerary(sale.route),
                    sale.fare_class,
                    chain[0].pos,
                    all(each.no_show for each in chain),
                    sum(paid) if paid else None,
                )
                trips[trip] += seats
        return trips

    def _sort_as_flown(self, pnr: str, segments: list[Segment]) -> None:
        landings = {(each.day, each.service.stations[-1]) for each in segments}
        segments.sort(
            key=lambda g: (
                g.day,
                g.service.departs or 0,
                (g.day, g.service.market[0]) in landings,
            )
        )
        # Over the date line, a flight may leave earlier on the clock than the one before it.
        if any((g.service.arrives or 0) < (g.service.departs or 0) for g in segments):
            onward = {g for g in segments if any(self._connects(pnr, f, g) for f in segments)}
            segments.sort(key=onward.__contains__)

    def _chain(self, pnr: str, segments: list[Segment], left: list[int], start: int) -> list[int]:
        """The positions of the segments with seats `left` that connect, from `start` on."""
        chain, visited = [start], set(segments[start].service.stations)
        while True:
            last = segments[chain[-1]]
            onward = [
                n
                for n, each in enumerate(segments)
                if left[n]
                and visited.isdisjoint(each.service.stations[1:])
                and self._connects(pnr, last, each)
            ]
            if not onward:
                return chain
            chain.append(min(onward, key=lambda n: segments[n].fare_class != last.fare_class))
            visited.update(segments[chain[-1]].service.stations)

    def _connects(self, pnr: str, last: Segment, other: Segment) -> bool:
        if other.service.stations[0] != last.service.stations[-1]:
            return False
        later = other.day - last.day
        wait = self.timetable.wait(last.service, other.service, later, last.day)
        connects = later == 0 if wait is None else 0 <= wait <= self.most_wait
        is_sure = wait is not None and (last.service.is_timed or connects or wait < 0)
        if not is_sure and later in (0, 1):
            legs = last.service.route[-1][0], other.service.route[0][0]
            self.findings["untimed_connections"][pnr] = " to ".join(legs)
        return connects

    def _sale(self, chain: list[Segment]) -> _Sale:
        key = tuple(
            (g.service, g.day - chain[0].day, g.fare_class, g.pos, g.fare_paid is None)
            for g in chain
        )
        if key not in self._sales:
            self._sales[key] = self._longest_sale(chain)
        return self._sales[key]

    def _longest_sale(self, chain: list[Segment]) -> _Sale:
        """The longest prefix of the chain that has a fare, and a class for the booked cabins."""
        first = chain[0]
        if len(chain) == 1:
            return _Sale(1, first.service.route, first.fare_class, ())
        whole = reduce(lambda s, g: s.then(g.service, g.day - first.day), chain[1:], first.service)
        route = _from_first_day(whole.route)
        code = self.listed.get(route) or self._code(route)
        fares = self.fares.get((code,), set()) | self.fares.get(whole.market, set())
        longest_first = sorted(
            chain, key=lambda g: (g.service.departs or 0) - (g.service.arrives or 0)
        )
        classes = [
            each.fare_class for each in longest_first if self._keeps_cabins(each.fare_class, chain)
        ]
        booked = f"{code} in {'/'.join(each.fare_class for each in chain)}"
        if classes and (fares or any(each.fare_paid is not None for each in chain)):
            fare_class = min(classes, key=lambda name: (name, first.pos) not in fares)
            is_mixed = any(each.fare_class != fare_class for each in chain)
            return _Sale(
                len(chain), whole.route, fare_class, (("mixed_classes", booked),) * is_mixed
            )
        market = f"{'-'.join(map(str, whole.market))} on {code}"
        reason = ("no_through_fare", market) if classes else ("mixed_cabins", booked)
        shorter = self._longest_sale(chain[:-1])
        return shorter._replace(findings=(*shorter.findings, reason))

    def _keeps_cabins(self, fare_class: str, chain: list[Segment]) -> bool:
        """Whether the class books into the same compartment as the booked class, on every leg."""
        return all(
            self._compartment(fare_class, leg) == self._compartment(each.fare_class, leg)
            for each in chain
            for leg, _ in each.service.route
        )

    def _compartment(self, fare_class: str, leg: str) -> str | None:
        return self.compartments.get((fare_class, leg)) or self.compartments.get((fare_class, ""))

    def _code(self, route: Route) -> str:
        """The legs with their offsets. A further leg of one flight adds only its destination."""
        parts, onward = [], None
        for leg, offset in route:
            flight, *stations = leg.rsplit("-", 2)
            is_through = len(stations) == 2 and onward == (flight, stations[0])
            parts.append((stations[1] if is_through else leg) + f"+{offset}" * bool(offset))
            onward = (flight, stations[1]) if len(stations) == 2 else None
        code = "-".join(parts)
        while code in self.taken or (len(route) > 1 and code in self.legs):
            code += "*"
        return code


def _from_first_day(route: Route) -> Route:
    """Over the date line a later leg may fly a day earlier. That day is the itinerary's date."""
    first = min(offset for _, offset in route)
    return tuple((leg, offset - first) for leg, offset in route) if first else route
